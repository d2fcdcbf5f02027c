"""Which back end a run takes, and what it says about that."""

import logging
import multiprocessing
import os
import subprocess
import sys

import pytest

import gpusim
from gpu.shim.machine import CudaError, Device
from gpu.tools import by_numpy
from gpusim.engine.backends import choice
from gpusim.engine.backends.choice import choose_backend, open_backend
from gpusim.engine.backends.gpu import discovery
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.local import LocalExecutor
from gpusim.engine.plan import Recording
from gpusim.engine.running import run_jobs
from support.engine import make_job, random_network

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


def test_auto_gives_the_cpu_what_is_too_large_for_the_card(install, core, caplog):
    install(device := Device(memory=400_000))
    small, large = (
        make_job(random_network(nodes, nodes), times=(0.1, 0.1, 0), recording=Recording())
        for nodes in (50, 60_000)
    )

    def sums(jobs, executor):
        return [tally.sums.tolist() for (tally,) in run_jobs(jobs, 9, executor)]

    for jobs, names in [([large], ["cpu"]), ([large, small], ["gpu", "cpu"])]:
        executor = LocalExecutor(choose_backend("auto", 2, "uniformized", MINUTE))
        assert sums(jobs, executor) == sums(jobs, LocalExecutor(NumpyBackend()))
        assert executor.backends == names
    assert device.refusals <= 4  # One for each slot, and not one for each replica.
    assert caplog.text.count("Running on the CPU. One replica needs about") == 1
    with pytest.raises(gpusim.ResourceError, match="use --backend cpu"):
        sums([large], LocalExecutor("gpu"))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_is_told_so_and_auto_takes_the_cpu(install, core):
    install(Device())
    backend, job = open_backend("gpu", None), by_numpy("one point")[0]
    context = multiprocessing.get_context("fork")

    def child():
        for attempt in ("gpu", backend):
            with pytest.raises(gpusim.BackendError, match=r'was forked .*get_context\("spawn"\)'):
                run_jobs([job], 1, LocalExecutor(attempt))
        assert choose_backend("auto", 2, "uniformized", MINUTE).name == "cpu"

    process = context.Process(target=child, daemon=True)
    with backend.cards[0].turn, discovery._LOCK:  # As if other threads were at work.
        process.start()
    process.join(60)
    assert process.exitcode == 0
    run_jobs([job], 1, LocalExecutor(backend))


def test_a_fork_after_another_library_used_cuda_is_named_too(install):
    def not_initialised():
        raise CudaError(3)

    install(Device()).cuda.runtime.getDeviceCount = not_initialised
    with pytest.raises(gpusim.BackendError, match=r"forked .*spawn"):
        open_backend("gpu", None)


def test_a_chosen_cache_folder_is_kept_and_without_any_the_variable_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path / "new"))
    discovery._find_a_cache_folder()
    assert os.environ["CUPY_CACHE_DIR"] == str(tmp_path / "new")
    (tmp_path / "file").touch()
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "file"))
    with pytest.raises(gpusim.BackendError, match="Point CUPY_CACHE_DIR at a folder"):
        discovery._find_a_cache_folder()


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
