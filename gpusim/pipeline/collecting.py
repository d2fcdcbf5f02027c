"""Run what a stopping rule still lacks, and hand the new work over for saving as it comes."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from gpusim.engine.interrupts import Interrupts
from gpusim.engine.work import Chunk, Executor, Work, work_of
from gpusim.progress import OnProgress
from gpusim.runs.ledger import Ledger, Tallied, enter, gaps
from gpusim.runs.stopping import StoppingRule

# Saves come as often as they can while taking a fiftieth of the time, within these limits.
SECONDS_BETWEEN_SAVES = (2.0, 25.0)
_RUNNING_PER_SAVING = 50

Save: TypeAlias = Callable[[Ledger, Sequence[str]], None]
"""Gets new work, which `held` does not yet include, and the back ends that did it."""


ErrorOfPack: TypeAlias = Callable[[int, int, Any], float]
"""From a job's number, a pack's and its tally to the figure that is held against the target."""


class _Collector:
    def __init__(self, held: Ledger, executor: Executor, save: Save | None) -> None:
        self._held, self._executor, self._save = held, executor, save
        self._fresh: Ledger = {}
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES[0]

    def add(self, chunk: Chunk, tally: object) -> None:
        ledger = self._held if self._save is None else self._fresh
        enter(ledger, (chunk.job, chunk.pack), Tallied((chunk.replicas,), tally))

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
            enter(self._held, *saved.popitem())
        now, (least, most) = time.monotonic(), SECONDS_BETWEEN_SAVES
        self._due = now + min(max(least, _RUNNING_PER_SAVING * (now - began)), most)


class Round(NamedTuple):
    """Work is in estimated nanoseconds of one core."""

    todo: list[Chunk]
    done: float
    whole: float  # What the whole run is likely to be.


def next_round(
    jobs: Sequence[Work], rule: StoppingRule, error_of: ErrorOfPack, held: Ledger
) -> Round:
    todo, done, whole = list[Chunk](), 0.0, 0.0
    for index, job in enumerate(jobs):
        for pack, cost in enumerate(job.nanoseconds):
            tallied, error = held.get((index, pack)), partial(error_of, index, pack)
            lacking = gaps(tallied.ranges if tallied else (), rule.wanted(tallied, error))
            todo += [Chunk(index, pack, gap) for gap in lacking]
            done += cost * (tallied.replicas if tallied else 0)
            whole += cost * rule.expected(tallied, error)
    return Round(todo, done, whole)


def run_round(
    jobs: Sequence[Work],
    planned: Round,
    held: Ledger,
    executor: Executor,
    on_progress: OnProgress,
    save: Save | None = None,
) -> None:
    """Add the round to `held`. Whatever ends it, finished work is saved."""
    collector, work = _Collector(held, executor, save), work_of(jobs, planned.todo)

    def on_round_progress(fraction: float) -> None:
        if collector.save_is_due:
            with interrupts.shielded():
                collector.save()
        interrupts.deliver()
        on_progress(min(1.0, (planned.done + fraction * work) / planned.whole))

    with Interrupts() as interrupts:
        try:
            executor.run(jobs, planned.todo, collector.add, on_round_progress)
        finally:
            with interrupts.shielded():
                collector.save()
