"""The work that no worker has yet, and how much of it to give out at a time."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass

from gpusim.engine.units import Unit, Work, work_of
from gpusim.errors import BackendError

TASK_SECONDS = 2.0  # Long beside Dask's overhead, short beside what a run may lose.
_LEAST_TASK_NANOSECONDS = 2e7
_MOST_GROWTH = 8
_MOST_UNITS = 256
_MOST_LOSSES = 5


@dataclass
class Pace:
    """What one worker gets through by one method. Work is in the engine's nanoseconds."""

    task_work: float
    full_load: float = 0.0

    def learn(self, work: float, seconds: float, full_load: float) -> None:
        measured = work * TASK_SECONDS / max(seconds, 1e-6)
        self.task_work = min(measured, _MOST_GROWTH * max(work, self.task_work))
        self.full_load = full_load


class Backlog:
    def __init__(self, jobs: Sequence[Work], todo: Sequence[Unit]) -> None:
        self._jobs = jobs
        self._units = deque(sorted(todo, key=lambda unit: (unit.job, self._method(unit))))
        self._losses: Counter[tuple[int, int, int]] = Counter()
        self.total = self._left = work_of(jobs, todo)

    def __bool__(self) -> bool:
        return bool(self._units)

    def _method(self, unit: Unit) -> str:
        return self._jobs[unit.job].packs[unit.pack].method

    @property
    def next_method(self) -> str:
        return self._method(self._units[0])

    def take(self, pace: Pace, share: float, threads: int) -> list[Unit]:
        """One task, of one job and method, for a worker that does `share` of the cluster's work.

        Tasks shrink toward the end, so that all finish together, but not below a full load: a GPU
        takes as long over one replica as over thousands.
        """
        least = max(_LEAST_TASK_NANOSECONDS, min(pace.full_load, self.total * share))
        work = max(least, min(pace.task_work, self._left * share / 3))
        kind, taken = (self._units[0].job, self.next_method), list[Unit]()
        while self._units and len(taken) < _MOST_UNITS and (work > 0 or threads > 0):
            unit = self._units[0]
            if (unit.job, self._method(unit)) != kind:
                break
            cost = self._jobs[unit.job].nanoseconds[unit.pack]
            size = min(len(unit.replicas), max(threads, math.ceil(work / cost)))
            taken.append(unit._replace(replicas=unit.replicas[:size]))
            if size < len(unit.replicas):
                self._units[0] = unit._replace(replicas=unit.replicas[size:])
            else:
                self._units.popleft()
            work, threads, self._left = work - size * cost, threads - size, self._left - size * cost
        return taken

    def give_back(self, units: Sequence[Unit]) -> None:
        """Take back a task that was lost with its worker."""
        first = units[0].job, units[0].pack, units[0].replicas.start
        self._losses[first] += 1
        if self._losses[first] >= _MOST_LOSSES:
            raise BackendError(
                f"The same work was lost with {_MOST_LOSSES} workers in turn. They may be running "
                "out of memory: see their logs, and raise their limit or keep fewer outputs."
            )
        self._units.extendleft(reversed(units))
        self._left += work_of(self._jobs, units)
