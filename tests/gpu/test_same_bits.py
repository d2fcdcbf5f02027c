"""Every kernel, in every layout, gives numpy's bits: emulated, and on a card if there is one."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpusim
from gpu.shim.machine import LIMITS, Device
from gpu.tools import CHECKER, UNIFORMIZED_CASES, Forced, by_numpy, in_block_rounds_only
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.choice import open_backend
from gpusim.engine.backends.gpu import reducing
from gpusim.engine.backends.gpu.backend import GpuBackend
from gpusim.engine.backends.gpu.first_use import differences
from gpusim.engine.backends.gpu.layout import layouts
from gpusim.engine.backends.gpu.simulation import LaunchSize
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.plan import Recording
from gpusim.model.network import Network
from support.engine import assert_same_bits, make_job, random_network, random_points, run
from support.states import STATE_CASES, batch_with_states


def kind_of(layout):
    return layout.variant._replace(threads=0)


def kinds_of_layout(job, limits):
    """Each variant, of any size of block, that can run all of the job's packs."""
    each = (layouts(job.plan(pack), limits) for pack in range(len(job.packs)))
    return sorted(set.intersection(*(set(map(kind_of, found)) for found in each)))


def forced_to(cards, job, kind, number):
    """Blocks of one warp and of two by turns, where two fit."""
    sizes = {it.threads for it in layouts(job.plan(0), cards[0].limits) if kind_of(it) == kind}
    threads = 64 if number % 2 == 0 and 64 in sizes else 32
    return Forced(
        cards, lambda it: it.variant == kind._replace(threads=threads), LaunchSize(23, 23)
    )


def assert_batch_equals_numpy(backend, plan, replicas, look_backs=0):
    replicas = np.array(replicas, np.uint32)
    batch = Batch(replicas, np.zeros(len(replicas), np.uint64) + np.array(look_backs, np.uint64))
    actual, expected = (each.run(plan, batch, 0, Watch()) for each in (backend, NumpyBackend()))
    assert differences(actual, expected) == []


@pytest.mark.parametrize("name", UNIFORMIZED_CASES)
def test_the_chosen_layout_equals_numpy(cards, name):
    job, replicas, expected = by_numpy(name)
    assert_same_bits(run(job, replicas, GpuBackend(cards)), expected)


@pytest.mark.parametrize("name", UNIFORMIZED_CASES)
def test_every_variant_equals_numpy_over_several_launches(cards, name):
    job, replicas, expected = by_numpy(name)
    for number, kind in enumerate(kinds_of_layout(job, cards[0].limits)):
        assert_same_bits(run(job, replicas, forced_to(cards, job, kind, number)), expected)


def assert_states_equal_numpy(backend, plan, batch):
    mine, twin = (batch._replace(states=batch.states.copy()) for _ in range(2))
    actual, expected = (
        backend.run(plan, mine, 0, Watch()),
        NumpyBackend().run(plan, twin, 0, Watch()),
    )
    assert differences(actual, expected) == []
    np.testing.assert_array_equal(mine.states, twin.states)


@pytest.mark.parametrize("name", [name for name in STATE_CASES if name != "state in bits"])
def test_every_variant_starts_from_and_hands_back_states(cards, name):
    plan, batch = batch_with_states(name)
    job = by_numpy(name)[0]
    for number, kind in enumerate(kinds_of_layout(job, cards[0].limits)):
        assert_states_equal_numpy(forced_to(cards, job, kind, number), plan, batch)


@pytest.mark.parametrize("solo", [False, True])
def test_bits_that_are_no_lane_come_back_clear(cards, solo):
    _, batch = batch_with_states("3 points")
    plan = make_job(random_network(70, 160), [[0.3, 0.2, 0.1, 0]] * 3).plan(0)
    backend = Forced(cards, lambda it: it.is_solo == solo and not it.variant.levels)
    assert_states_equal_numpy(backend, plan, batch)


@pytest.mark.parametrize(
    ("name", "kernel", "threads"), [("padded rows", "solo", 64), ("257 points", "team", 128)]
)
def test_numbers_compiled_in_as_constants_give_the_same_bits(install, name, kernel, threads):
    install(Device(), constants=True)
    job, replicas, expected = by_numpy(name)
    cards = open_backend("gpu", None).cards
    backend = Forced(cards, lambda it: (it.variant.kernel, it.threads) == (kernel, threads))
    assert_same_bits(run(job, replicas, backend), expected)


def test_one_warp_finishing_saves_most_barriers_on_a_graph_with_hubs(install):
    network = Network(gpusim.graph("star:n=600"))
    job = make_job(network, [[0.05, 0.2, 0.03, 0]], (8, 4, 0), recording=Recording(series=True))
    expected = run(job, 1, NumpyBackend())

    def barriers(edit):
        install(device := Device(), edit=edit)
        cards = open_backend("gpu", None).cards
        backend = Forced(cards, lambda it: it.threads == 256 and not it.is_solo)
        run(job, 1, backend)  # Past the first-use check.
        device.barriers = 0
        assert_same_bits(run(job, 1, backend), expected)
        return device.barriers

    assert barriers(str) < barriers(in_block_rounds_only) / 4


def test_the_cases_reach_every_variant_and_width():
    kinds = {
        kind
        for name in UNIFORMIZED_CASES
        for kind in kinds_of_layout(by_numpy(name)[0], LIMITS[75])
    }
    assert {kind.family for kind in kinds} | {"support"} == {it.family for it in CHECKER["SAMPLE"]}
    assert {kind.cell_bits for kind in kinds} == {2**shift for shift in range(10)}


@pytest.mark.parametrize("threads", [32, 64, 128, 256])
@pytest.mark.parametrize("replicas", [1, 33, 300])
def test_ragged_last_blocks_and_several_stripes(cards, threads, replicas):
    plan = make_job(random_network(9, 14), random_points(3), (2, 1, 0)).plan(0)
    backend = Forced(cards, lambda layout: layout.is_solo and layout.threads == threads)
    assert_batch_equals_numpy(backend, plan, range(replicas))


def test_more_samples_than_one_thread_folds(cards):
    plan = make_job(random_network(9, 14), times=(2 * reducing.FOLD + 4, 1, 1)).plan(0)
    assert_batch_equals_numpy(GpuBackend(cards), plan, [4, 2])


@pytest.mark.parametrize("lanes", [1, 16, 32, 512])
def test_a_full_counter_and_several_stretches(cards, lanes):
    """Every bit is set, and the nodes end just past the second stretch."""
    network = random_network(2 * 248 * 32 * 32 // lanes + 1, 5)
    job = make_job(network, random_points(lanes), (0, 1, 0), "compromised", Recording(series=True))
    backend = Forced(
        cards, lambda it: it.threads == 32 and not it.variant.in_shared, LaunchSize(1, 1)
    )
    assert (run(job, 1, backend).q == 1).all()


def test_squares_past_32_bits(cards):
    recording = Recording(True, False, True, threshold=2**16, susceptibility=True)
    job = make_job(
        random_network(70_000, 3), times=(0.002, 0.001, 0), start="compromised", recording=recording
    )
    assert_batch_equals_numpy(GpuBackend(cards), job.plan(0), [2**32 - 1])


@settings(max_examples=40)
@given(
    shape=st.tuples(st.integers(1, 300), st.integers(0, 400), st.integers(0, 99)),
    flags=st.fixed_dictionaries(dict.fromkeys(["directed", "weighted", "scaled"], st.booleans())),
    lanes=st.sampled_from([1, 2, 3, 7, 13, 32, 50, 100, 130, 400]),
    look_backs=st.lists(st.integers(0, 700), min_size=1, max_size=3),
    seed=st.integers(0, 2**64 - 1),
    budget=st.integers(1, 200),
    data=st.data(),
)
def test_any_layout_of_any_small_job(cards, shape, flags, lanes, look_backs, seed, budget, data):
    network, nodes = random_network(*shape, **flags), np.arange(shape[0], dtype=np.int32)
    job = make_job(network, random_points(lanes), (1.5, 1, 0), nodes[::2], seed=seed)
    assume(job.total_rate(0))  # Without a clock there are no steps to look back over.
    chosen = data.draw(st.sampled_from(layouts(job.plan(0), cards[0].limits)))
    backend = Forced(cards, chosen.__eq__, LaunchSize(budget, budget))
    assert_batch_equals_numpy(backend, job.plan(0), range(len(look_backs)), look_backs)
