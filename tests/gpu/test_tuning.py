"""A long job times its best few layouts and keeps the fastest. The clock is emulated."""

import logging
from dataclasses import replace

import numpy as np
import pytest

import gpusim
from gpu.shim.machine import Device
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.choice import open_backend
from gpusim.engine.backends.gpu import backend as backend_module
from gpusim.engine.backends.gpu import simulation
from gpusim.engine.backends.gpu.first_use import differences
from gpusim.engine.backends.gpu.layout import Layout
from gpusim.engine.backends.gpu.simulation import MAX_BUDGET, LaunchSize
from gpusim.engine.backends.gpu.source import Variant
from gpusim.engine.backends.gpu.tuning import LONG_SECONDS, Tuner, shortlist
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.plan import Recording
from support.engine import make_job, random_network

BATCH = Batch(np.arange(2, dtype=np.uint32), np.zeros(2, np.uint64))


class Bench:
    """A card on which a batch takes `seconds(layout)`, and a record of the layouts that ran."""

    def __init__(self, install, monkeypatch, seconds):
        device, self.now, self.ran = Device(), 0.0, []
        self.machine, self.backend = install(device), open_backend("gpu", None)
        self.backend.pace = LaunchSize(MAX_BUDGET)  # One launch for each batch.

        def on_advance(*_):
            self.now += seconds(self.ran[-1]) if self.ran else 0

        def spy(plan, batch, layout, *more):
            self.ran.append(layout)
            return simulation.simulate(plan, batch, layout, *more)

        device.on_advance = on_advance
        monkeypatch.setattr(simulation, "perf_counter", lambda: self.now)
        monkeypatch.setattr(backend_module, "simulate", spy)

    def run(self, plan):
        return self.backend.run(plan, BATCH, 0, Watch())


def plan_at(scale=1.0, t_end=3.0, seed=0):
    point, times = np.array([[0.05 * scale, 0.2, 0.1 / scale, 0]]), (t_end, 1, 0)
    return make_job(random_network(300, 700, seed), point, times, recording=Recording()).plan(0)


@pytest.mark.parametrize("place", [0, 1, 3])
def test_the_fastest_layout_wins_and_is_named(install, monkeypatch, caplog, place):
    def seconds(layout):
        return 1.0 if list(dict.fromkeys(bench.ran)).index(layout) == place else 1.5

    caplog.set_level(logging.INFO, "gpusim")
    bench, plan = Bench(install, monkeypatch, seconds), plan_at()
    expected = NumpyBackend().run(plan, BATCH, 0, Watch())
    for _ in range(9):
        assert differences(bench.run(plan), expected) == []
    tried = list(dict.fromkeys(bench.ran))
    assert len(tried) == 4
    assert bench.ran[-3:] == [tried[place]] * 3
    verdict = f"Of 4 layouts timed on 300 nodes, the fastest was {tried[place].name}"
    assert caplog.text.count(verdict) == 1
    assert ("1.50 times as fast" in caplog.text) == (place > 0)
    assert verdict in gpusim.devices()[0].cards[0]


def test_a_short_job_tries_nothing(install, monkeypatch):
    bench, plan = Bench(install, monkeypatch, lambda _: LONG_SECONDS / 10), plan_at()
    for _ in range(9):
        bench.run(plan)
    assert len(set(bench.ran)) == 1


def test_phases_share_one_trial_and_then_cost_no_compiling_or_checking(install, monkeypatch):
    bench = Bench(install, monkeypatch, lambda _: 1.0)
    phases = [plan_at(1 + turn / 4, 1 + turn % 3, turn % 2) for turn in range(20)]
    for plan in phases[:10]:
        bench.run(plan)
    card = bench.backend.cards[0]
    before = bench.machine.compiled, set(card.checked)
    bench.backend = open_backend("gpu", None)
    for seed, plan in enumerate(phases[10:]):
        bench.run(replace(plan, seed=seed))
    assert (bench.machine.compiled, card.checked) == before
    assert len(card.tuner.verdicts) == 1


SMALL, LARGE, SOLO = (
    Layout(Variant(kernel, threads=threads))
    for kernel, threads in [("team", 32), ("team", 512), ("solo", 64)]
)


def test_rivals_are_other_kernels_first_and_never_hopeless():
    teams = {Layout(Variant("team", threads=32 << n)): 1 + n / 10 for n in range(5)}
    assert shortlist(teams | {SOLO: 2.0})[:2] == [SMALL, SOLO]
    assert shortlist(teams | {SOLO: 9.0}) == list(teams)[:4]


def test_batches_of_unlike_length_are_compared_by_their_estimates():
    tuner = Tuner(0)
    for work, speed in [(10, 1), (1, 0.5)]:  # The rival's batch is over sooner, yet it is slower.
        estimates = {SMALL: work, SOLO: 1.1 * work}
        tuner.record(5, estimates, tuner.choose(5, estimates), work / speed)
    assert tuner.verdicts
    assert tuner.choose(5, estimates) == SMALL


def test_a_rival_is_neither_tried_nor_kept_on_a_batch_that_it_does_not_suit():
    tuner, full, few = Tuner(0), {SMALL: 5.0, SOLO: 6.0}, {SMALL: 0.1, SOLO: 3.0}
    for layout, seconds in [(SMALL, 5), (SOLO, 4)]:
        assert tuner.choose(5, full) == layout
        assert tuner.choose(5, few) == SMALL
        tuner.record(5, full, layout, seconds)
    assert (tuner.choose(5, full), tuner.choose(5, few)) == (SOLO, SMALL)


def test_another_layout_is_compiled_only_once_it_would_have_paid():
    tuner = Tuner(0)
    assert tuner.choose(5, {SMALL: 1.0, LARGE: 3.0}) == SMALL
    tail = {SMALL: 0.3, LARGE: 0.1}
    assert [tuner.choose(5, tail) for _ in range(4)] == [SMALL, SMALL, LARGE, LARGE]
    assert tuner.choose(5, {SMALL: 1.0, LARGE: 3.0}) == SMALL
