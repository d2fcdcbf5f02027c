import pytest

from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.runs import advance


@pytest.fixture
def eager_saves(monkeypatch):
    """Batches of 5 replicas, and a save after each."""
    monkeypatch.setattr(advance, "SECONDS_BETWEEN_SAVES", (0, 0))
    for backend in (CpuBackend, NumpyBackend):
        monkeypatch.setattr(backend, "batch_size", lambda *_: 5)


@pytest.fixture
def replicas_run(monkeypatch):
    """The range of every batch that is run from here on."""
    from gpusim.engine import local

    seen, run_unit = [], local.run_unit

    def watched(job, unit, *rest):
        seen.append(unit.replicas)
        return run_unit(job, unit, *rest)

    monkeypatch.setattr(local, "run_unit", watched)
    return seen
