"""A card works while the host tallies, and several cards finish together."""

import heapq
import threading
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpusim
from gpu.shim.machine import LIMITS, Device, Machine
from gpu.tools import by_numpy
from gpusim.engine.backends.choice import open_backend
from gpusim.engine.backends.gpu.backend import GpuBackend
from gpusim.engine.backends.gpu.card import Card
from gpusim.engine.backends.gpu.estimates import Load, hub_share
from gpusim.engine.histogram import DenseBins
from gpusim.engine.local import _batches
from gpusim.engine.plan import Recording
from gpusim.engine.tally import Tally
from gpusim.engine.work import Batcher, Chunk
from gpusim.model.network import Network
from support.engine import assert_same_bits, make_job, run


@pytest.mark.parametrize(("owner", "stage"), [(DenseBins, "histogram"), (Tally, "of_batch")])
@pytest.mark.parametrize("one_slot", [False, True])
def test_the_next_batch_runs_while_one_is_tallied(install, monkeypatch, owner, stage, one_slot):
    device = Device()
    install(device)
    job, replicas, expected = by_numpy("one point")
    backend = open_backend("gpu", None)
    backend.batch_size = lambda plan: 4
    run(job, replicas, backend)  # Past the first-use check.
    if one_slot:  # The control.
        backend.slots = 1
    device.launches.clear()
    both_began, overlapped, real = threading.Event(), [], getattr(owner, stage)

    def on_advance(*_):
        if device.launches.count("start") == 2:
            both_began.set()

    def held_up(*arguments):
        overlapped.append(both_began.wait(0.2 if one_slot else 60))
        return real(*arguments)

    device.on_advance = on_advance
    monkeypatch.setattr(owner, stage, held_up)
    assert_same_bits(run(job, replicas, backend), expected)
    assert overlapped[0] != one_slot


def a100s(count):
    machine = Machine([Device(80, LIMITS[80], 40 * 10**9) for _ in range(count)])
    return GpuBackend([Card(machine, index) for index in range(count)])


def finishing_time(cards, durations):
    """Each batch goes to the first card that is free."""
    clocks = [0.0] * cards
    for seconds in durations:
        heapq.heapreplace(clocks, clocks[0] + seconds)
    return max(clocks)


def test_two_cards_nearly_halve_a_short_job_by_the_estimates():
    network = Network(gpusim.graph("regular:n=2000,degree=5"))
    job = make_job(network, times=(330, 1, 30), recording=Recording())
    plan = job.plan(0)

    def seconds(backend, replicas):
        load, card = Load(plan, replicas, plan.steps, hub_share(plan)), backend.cards[0]
        return min(load.seconds(it, card.limits) for it in backend.layouts(plan, card))

    def whole(cards):
        backend = a100s(cards)
        batches = _batches([job], [Chunk(0, 0, range(100_000))], backend)
        return finishing_time(cards, [seconds(backend, len(it.replicas)) for it, _ in batches])

    assert whole(2) < 0.6 * whole(1)


@given(
    cards=st.integers(1, 8),
    packs=st.lists(
        st.tuples(st.integers(1, 30_000), st.floats(1e3, 1e7), st.integers(500, 50_000)),
        min_size=1,
        max_size=5,
    ),
)
def test_cards_get_even_shares_in_few_batches(cards, packs):
    replicas, costs, mosts = zip(*packs, strict=True)
    job = SimpleNamespace(nanoseconds=costs, batcher=lambda pack, *_: Batcher(mosts[pack], None))
    todo, backend = [Chunk(0, pack, range(n)) for pack, n in enumerate(replicas)], a100s(cards)
    batches = [chunk for chunk, _ in _batches([job], todo, backend)]
    for pack, count in enumerate(replicas):
        spans = [chunk.replicas for chunk in batches if chunk.pack == pack]
        assert [span.start for span in spans] + [count] == [0] + [span.stop for span in spans]
        assert max(map(len, spans)) <= mosts[pack]
    durations = [len(chunk.replicas) * costs[chunk.pack] for chunk in batches]
    slack = backend.least_batch * max(costs)
    assert finishing_time(cards, durations) <= sum(durations) / cards + slack
    assert len(batches) <= sum(-(-n // most) for n, _, most in packs) + cards
