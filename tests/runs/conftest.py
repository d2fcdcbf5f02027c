import pytest

from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.job import Job
from gpusim.pipeline import caveats, collecting


@pytest.fixture
def eager_saves(monkeypatch):
    """Batches of 5 replicas, and a save after each."""
    monkeypatch.setattr(collecting, "SECONDS_BETWEEN_SAVES", (0, 0))
    for backend in (CpuBackend, NumpyBackend):
        monkeypatch.setattr(backend, "batch_size", lambda *_: 5)


@pytest.fixture
def replicas_run(monkeypatch):
    """The range of every batch that is run from here on, without the check for unseen outbreaks."""
    monkeypatch.setattr(caveats, "warn_if_unseen", lambda *_: None)
    seen, run_batch = [], Job._run_batch

    def watched(*arguments):
        seen.extend(each for each in arguments if isinstance(each, range))
        return run_batch(*arguments)

    monkeypatch.setattr(Job, "_run_batch", watched)
    return seen
