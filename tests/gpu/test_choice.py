"""Which back end a run takes, and what it says about that."""

import logging
import subprocess
import sys

import pytest

import gpusim
from gpu.shim.machine import Device
from gpu.tools import by_numpy
from gpusim.engine.backends import choice
from gpusim.engine.backends.choice import choose_backend, open_backend

MINUTE = 6e10


@pytest.fixture(autouse=True)
def _notes(caplog):
    caplog.set_level(logging.INFO, "gpusim")


@pytest.mark.parametrize(
    ("threads", "method", "nanoseconds", "replicas", "name"),
    [
        (8, "uniformized", MINUTE, 1000, "gpu"),
        (8, "uniformized", 1e9, 1000, "cpu"),
        (8, "uniformized", 100 * MINUTE, 8, "cpu"),
        (8, "event-driven", 100 * MINUTE, 1000, "cpu"),
        (128, "uniformized", 100 * MINUTE, 1000, "cpu"),
    ],
)
def test_auto_takes_the_gpu_only_where_it_gains(
    install, core, caplog, threads, method, nanoseconds, replicas, name
):
    install(Device())
    assert choose_backend("auto", threads, method, nanoseconds, replicas).name == name
    assert ("Running on the GPU (Emulated)." in caplog.messages) == (name == "gpu")


def test_a_gpu_that_is_already_loaded_takes_smaller_jobs(install, core):
    install(Device())
    open_backend("gpu", None)
    assert choose_backend("auto", 2, "uniformized", 1e9, 1000).name == "gpu"


def test_without_a_compiled_core_the_gpu_beats_numpy_sooner(install, monkeypatch):
    def no_core(_):
        raise gpusim.BackendError("No core.")

    install(Device())
    monkeypatch.setattr(choice, "CpuBackend", no_core)
    with pytest.warns(gpusim.GpusimWarning, match="Running on numpy"):
        assert choose_backend("auto", 8, "uniformized", 1e6, 1).name == "numpy"
    assert choose_backend("auto", 8, "uniformized", 1e9, 1).name == "gpu"


def test_auto_says_once_why_an_installed_cupy_goes_unused(install, core, caplog):
    install(driver=0)
    for _ in range(2):
        assert choose_backend("auto", 2, "uniformized", MINUTE).name == "cpu"
    (message,) = caplog.messages
    assert message.startswith("Running on the CPU. No GPU can be used. No NVIDIA driver")


def test_event_driven_packs_stay_on_the_cpu(install, core, caplog):
    install(Device())
    assert choose_backend("gpu", 2, "event-driven", MINUTE).name == "cpu"
    assert "event-driven points run on the CPU" in caplog.text
    with pytest.raises(gpusim.BackendError, match="uniformized method only"):
        open_backend("gpu", None).batch_size(by_numpy("event-driven")[0].plan(0))


def test_a_card_that_cannot_be_used_is_left_out_with_a_warning(install):
    install(Device(61), Device())
    with pytest.warns(gpusim.GpusimWarning, match="Leaving out GPU 0"):
        assert [card.index for card in open_backend("gpu", None).cards] == [1]


@pytest.mark.parametrize("name", ["auto", "gpu"])
def test_a_worker_can_keep_to_its_first_card(install, core, name):
    install(Device(), Device(full=True))  # Touching the second one would warn.
    backend = choose_backend(name, 2, "uniformized", MINUTE, most_cards=1)
    assert [card.index for card in backend.cards] == [0]


def test_simulate_gives_the_same_answer_on_the_gpu(install):
    install(Device())
    gpu, twin = (
        gpusim.simulate(
            "ring:n=30",
            replicas=40,
            t_end=5,
            initial="steady",
            seed=3,
            backend=name,
            method="uniformized",
        )
        for name in ("gpu", "numpy")
    )
    assert (gpu.q, gpu.q_se) == (twin.q, twin.q_se)
    assert (gpu.std == twin.std).all()


def test_a_small_job_does_not_import_cupy(core):
    code = (
        "import sys, gpusim; gpusim.simulate('ring:n=30', replicas=100);"
        "print(any('cupy' in name or '.gpu.' in name for name in sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip() == "False"
