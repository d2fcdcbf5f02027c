"""Run what a goal still lacks, and hand the new work over for saving as it comes."""

import time
from collections.abc import Callable, Sequence
from typing import TypeAlias

from gpusim.engine.interrupts import Interrupts
from gpusim.engine.job import Job
from gpusim.engine.memory import check_results_fit
from gpusim.engine.tally import Tally
from gpusim.engine.units import Executor, OnProgress, Unit, work_of
from gpusim.runs.goal import Goal
from gpusim.runs.shares import Share, Shares, add_share, gaps

# Saves come as often as they can while taking a fiftieth of the time, within these limits.
SECONDS_BETWEEN_SAVES = (2.0, 25.0)
_RUNNING_PER_SAVING = 50

Save: TypeAlias = Callable[[Shares, Sequence[str]], None]
"""Gets new work, which `held` does not yet include, and the back ends that did it."""


class _Collector:
    def __init__(self, held: Shares, executor: Executor, save: Save | None) -> None:
        self._held, self._executor, self._save = held, executor, save
        self._fresh: Shares = {}
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES[0]

    def add(self, unit: Unit, tally: Tally) -> None:
        shares = self._held if self._save is None else self._fresh
        add_share(shares, (unit.job, unit.pack), Share((unit.replicas,), tally))

    @property
    def save_is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self) -> None:
        if self._save is None or not self._fresh:
            return
        began = time.monotonic()
        self._save(self._fresh, self._executor.backends)
        saved, self._fresh = self._fresh, {}
        while saved:
            add_share(self._held, *saved.popitem())
        now, (least, most) = time.monotonic(), SECONDS_BETWEEN_SAVES
        self._due = now + min(max(least, _RUNNING_PER_SAVING * (now - began)), most)


def _next_round(jobs: Sequence[Job], goal: Goal, held: Shares) -> tuple[list[Unit], float, float]:
    """What to run now, the work that is done, and the work that the whole run is likely to be."""
    todo, done, whole = list[Unit](), 0.0, 0.0
    for index, job in enumerate(jobs):
        per = job.schedule.kept * job.network.nodes
        for pack, cost in enumerate(job.nanoseconds):
            share, points = held.get((index, pack)), job.points_of(pack)
            lacking = gaps(share.spans if share else (), goal.wanted(share, points, per))
            todo += [Unit(index, pack, gap) for gap in lacking]
            done += cost * (share.tally.replicas if share else 0)
            whole += cost * goal.expected(share, points, per)
    return todo, done, whole


def advance(
    jobs: Sequence[Job],
    goal: Goal,
    held: Shares,
    executor: Executor,
    on_progress: OnProgress,
    save: Save | None = None,
) -> None:
    """Add to `held` until it meets the goal. Whatever ends the run, finished work is saved."""
    collector = _Collector(held, executor, save)

    def on_round_progress(fraction: float) -> None:
        if collector.save_is_due:
            with interrupts.shielded():
                collector.save()
        interrupts.deliver()
        on_progress(min(1.0, (done + fraction * work) / whole))

    while True:
        todo, done, whole = _next_round(jobs, goal, held)
        if not todo:
            return
        if goal.target_se is not None and jobs[0].recording.trajectories:
            check_results_fit(jobs, max(unit.replicas.stop for unit in todo))
        work = work_of(jobs, todo)
        with Interrupts() as interrupts:
            try:
                executor.run(jobs, todo, collector.add, on_round_progress)
            finally:
                with interrupts.shielded():
                    collector.save()
