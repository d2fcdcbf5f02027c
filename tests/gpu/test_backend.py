"""Cards, memory, launches and the first-use check, on emulated machines."""

import gc
import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu.shim.machine import LIMITS, CudaError, Device
from gpu.tools import Forced, by_numpy
from gpusim import BackendError, GpusimWarning, ResourceError
from gpusim.engine.backends.base import Batch, Stopped, Watch
from gpusim.engine.backends.choice import open_backend
from gpusim.engine.backends.gpu import reducing
from gpusim.engine.backends.gpu.first_use import cases
from gpusim.engine.backends.gpu.layout import layouts
from gpusim.engine.backends.gpu.simulation import LAUNCH_SECONDS, MAX_BUDGET, LaunchSize
from gpusim.engine.backends.gpu.source import Variant
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.plan import Recording
from gpusim.model.phases import Phase, Phases
from gpusim.model.random_start import RandomStart
from support.engine import (
    EVERYTHING,
    assert_same_bits,
    make_job,
    random_network,
    random_points,
    run,
)
from support.states import batch_with_states


def batch_of(size, look_back=0):
    return Batch(np.arange(size, dtype=np.uint32), np.full(size, look_back, np.uint64))


def test_two_unlike_cards_share_a_run(install):
    machine = install(Device(75, LIMITS[75]), Device(90, LIMITS[90]))
    backend = open_backend("gpu", None)
    backend.least_batch, backend.batch_size = 1, lambda plan: 2
    job, replicas, expected = by_numpy("steady grid")
    assert_same_bits(run(job, replicas, backend), expected)
    assert all("add_figures" in device.launches for device in machine.devices)


def test_a_full_first_card_does_not_hold_up_the_second(install):
    install(Device(full=True), Device())
    with pytest.warns(GpusimWarning, match="GPU 0.*memory is full"):
        backend = open_backend("gpu", None)
    job, replicas, expected = by_numpy("one point")
    assert_same_bits(run(job, replicas, backend), expected)


def test_the_callers_current_device_is_put_back(install):
    runtime = install(Device(), Device()).cuda.runtime
    runtime.setDevice(1)
    open_backend("gpu", None).run(by_numpy("one point")[0].plan(0), batch_of(1), 0, Watch())
    assert runtime.getDevice() == 1


def test_threads_of_a_worker_may_share_a_card(install):
    install(Device())
    backend = open_backend("gpu", None)
    cases = [by_numpy(name) for name in ("one point", "9 points", "weighted", "no edges")]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda case: run(*case[:2], backend), cases))
    for result, case in zip(results, cases, strict=True):
        assert_same_bits(result, case[2])


@pytest.fixture(scope="module")
def bulky():
    """About 0.2 MB for each replica, beside 0.1 MB of tables and results."""
    recording = Recording(True, False, True, True, threshold=3)
    job = make_job(random_network(20, 30), random_points(64), (4, 0.01, 1), recording=recording)
    return job, run(job, 11, NumpyBackend())


def test_batches_are_sized_from_free_memory(install, bulky):
    device = Device(memory=2_500_000)
    install(device)
    backend = open_backend("gpu", None)
    assert 1 < backend.batch_size(bulky[0].plan(0)) < 11
    assert_same_bits(run(bulky[0], 11, backend), bulky[1])
    assert device.refusals == 0


def test_a_batch_is_halved_when_memory_runs_out(install, bulky):
    device = Device(memory=10**9, taken=10**9 - 1_500_000)
    install(device)
    assert_same_bits(run(bulky[0], 11, open_backend("gpu", None)), bulky[1])
    assert device.refusals >= 2


def test_every_part_of_a_halved_batch_is_joined(install, monkeypatch):
    device = Device()
    install(device)
    job, replicas, expected = by_numpy("65 points")
    backend = open_backend("gpu", None)
    monkeypatch.setattr("gpusim.engine.backends.gpu.backend._MAX_COUNTS", 3 * job.schedule.samples)
    backend.batch_size = lambda plan: replicas
    assert_same_bits(run(job, replicas, backend), expected)


def test_states_survive_a_batch_that_runs_out_of_memory_at_its_very_end(install):
    device = Device()
    runtime = install(device).cuda.runtime
    backend, (plan, batch) = open_backend("gpu", None), batch_with_states("9 points")
    twin = batch._replace(states=batch.states.copy())
    backend.run(plan, batch._replace(states=batch.states.copy()), 0, Watch())
    device.launches.clear()
    malloc = runtime.malloc

    def refuse_once(size):
        if "finish" not in device.launches:
            return malloc(size)
        runtime.malloc = malloc
        raise CudaError(2)

    runtime.malloc = refuse_once
    backend.run(plan, batch, 0, Watch())
    NumpyBackend().run(plan, twin, 0, Watch())
    assert device.launches.count("finish") == 3  # The whole, and then its halves.
    np.testing.assert_array_equal(batch.states, twin.states)
    with pytest.raises(ValueError, match="states must be"):
        backend.run(plan, batch._replace(states=batch.states[:-1]), 0, Watch())


def test_a_replica_that_cannot_fit_names_the_remedy_and_leaves_nothing(install, bulky):
    device = Device(memory=600_000)
    install(device)
    with pytest.raises(ResourceError, match=r"One replica needs about .* --backend cpu"):
        run(bulky[0], 2, open_backend("gpu", None))
    assert not device.allocations


def test_tables_are_uploaded_once_and_freed_with_the_back_end(install):
    device = Device()
    install(device)
    backend = open_backend("gpu", None)
    plan, other = (
        make_job(random_network(300, 9000, seed), times=(0, 1, 0)).plan(0) for seed in (0, 1)
    )
    backend.run(plan, batch_of(1), 0, Watch())
    before, held = device.uploaded, len(device.allocations)
    assert before > plan.clocks.rows.nbytes
    backend.run(plan, batch_of(1), 0, Watch())
    assert device.uploaded - before < 1000
    backend.run(other, batch_of(1), 0, Watch())
    assert len(device.allocations) == held > 0
    del backend
    gc.collect()
    assert not device.allocations


@pytest.mark.parametrize("points", [1, 40])
def test_a_huge_look_back_reports_progress_and_stops_between_launches(install, points):
    device = Device()
    install(device)
    backend, seen = open_backend("gpu", None), []
    backend.pace = LaunchSize(50, 50)
    plan = make_job(random_network(70, 160), random_points(points)).plan(0)
    backend.run(plan, batch_of(2), 0, Watch())

    def on_progress(fraction):
        seen.append(fraction)
        if len(seen) == 5:
            watch.stop()

    watch = Watch(on_progress=on_progress)
    with pytest.raises(Stopped):
        backend.run(plan, batch_of(2, 10**12), 0, watch)
    assert seen == sorted(set(seen))
    assert 0 < seen[-1] < 1e-6
    assert not device.allocations


@given(st.integers(1, 2**30), st.integers(1, MAX_BUDGET), st.floats(0, 100))
def test_the_pace_keeps_launches_short(threads, budget, seconds):
    pace = LaunchSize.for_threads(threads, 0)
    budget = max(budget, pace.first)
    after = pace.after(budget, seconds)
    assert 1 <= after <= MAX_BUDGET
    assert after == pace.first or seconds * after / budget <= 4 * LAUNCH_SECONDS * 1.001
    if seconds < LAUNCH_SECONDS / 2:
        assert after >= min(2 * budget, MAX_BUDGET)


def test_a_launch_always_does_more_than_load_its_state():
    pace = LaunchSize.for_threads(2**25, 500)
    assert pace.after(pace.first, 100) >= 1000


def test_histograms_are_binned_on_the_card_unless_that_takes_too_much(install, monkeypatch):
    device = Device()
    install(device)
    job, replicas, expected = by_numpy("one point")
    backend = open_backend("gpu", None)
    run(job, replicas, backend)
    for most, launches in ((reducing.MAX_BINS, 2), (1, 0)):
        monkeypatch.setattr(reducing, "MAX_BINS", most)
        device.launches.clear()
        assert_same_bits(run(job, replicas, backend), expected)
        assert device.launches.count("add_bins") == launches


@pytest.mark.parametrize(
    ("right", "wrong", "part"),
    [
        ("squares += u64(value) * value", "squares += value", "wrong series;"),
        ("PHILOX_ROUNDS = 10", "PHILOX_ROUNDS = 9", "wrong figures, series"),
        ("finished, u64(1)", "finished, u64(0)", "wrong number of launches"),
    ],
)
def test_a_card_that_miscomputes_stops_the_run(install, right, wrong, part):
    install(Device(), edit=lambda code: code.replace(right, wrong))
    with pytest.raises(BackendError, match="please report this: kernel") as raised:
        run(*by_numpy("one point")[:2], open_backend("gpu", None))
    assert part in str(raised.value)
    assert "Emulated, sm_86, driver 13000, NVRTC 13.0" in str(raised.value)


def test_the_first_use_check_runs_the_very_layout_of_the_job(install):
    """This fault shows only in a block's last warp, and only at this size of block."""
    right, seen = "const u32 at = next_ + place;", set()
    wrong = "const u32 at = next_ + place - (threadIdx.x >= 480);"
    device = Device(on_advance=lambda _, *launch: seen.add(launch))
    install(device, edit=lambda code: code.replace(right, wrong))
    cards = open_backend("gpu", None).cards
    plan = make_job(random_network(20_000, 100), times=(0, 1, 0), recording=Recording()).plan(0)

    def teams_of(threads):
        return Forced(cards, lambda it: it.threads == threads and not it.is_solo)

    teams_of(256).run(plan, batch_of(1), 0, Watch())
    assert len(seen) == 1  # The check and the job had the same threads and shared memory.
    with pytest.raises(BackendError, match=r"wrong results on a test case.*threads=512"):
        teams_of(512).run(plan, batch_of(1), 0, Watch())


def test_the_first_use_cases_fit_the_variant_that_they_check():
    for two_way, row_shift, levels in itertools.product((False, True), range(4), (False, True)):
        variant = Variant("team", 2, True, levels, 32, two_way, row_shift)
        for case in cases(variant, 2):
            assert variant in {layout.variant for layout in layouts(case.plan, LIMITS[86])}


def test_a_fault_on_the_card_is_a_backend_error(install):
    runtime = install(Device()).cuda.runtime
    backend = open_backend("gpu", None)

    def fail(*_):
        raise CudaError(700)

    runtime.memcpy = runtime.free = fail
    with pytest.raises(BackendError, match=r"GPU 0 failed: CUDA error 700.*--backend cpu"):
        run(*by_numpy("one point")[:2], backend)


@pytest.mark.parametrize("start", ["steady", RandomStart(9, 2)], ids=["steady", "random"])
def test_phases_and_the_figures_of_an_outbreak_have_the_twins_bits(install, start):
    install(Device())
    rows = Phase(5.0), Phase(0.0, 3.0, network=random_network(9, 12, seed=1))
    recording = replace(EVERYTHING, susceptibility=True)
    job = make_job(random_network(9, 20), random_points(3), (3.5, 1, 0), start, recording)
    job = replace(job, phases=Phases((0.4, 0.7), rows, 2.0))
    assert_same_bits(run(job, 5, open_backend("gpu", None)), run(job, 5, NumpyBackend()))
