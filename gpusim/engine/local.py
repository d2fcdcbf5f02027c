"""Run units on this machine: one thread for each of a back end's slots."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial

from gpusim.engine.backends.base import Backend, Watch
from gpusim.engine.backends.choice import choose_backend
from gpusim.engine.job import Job
from gpusim.engine.memory import check_batches_fit
from gpusim.engine.tally import Tally
from gpusim.engine.units import OnProgress, OnTally, Unit, batch_size, run_unit

_POLL_SECONDS = 0.1
_LEAST_NANOSECONDS = 1e7  # A batch shorter than this is not worth splitting among threads.


def work_of(jobs: Sequence[Job], units: Sequence[Unit]) -> float:
    return sum(jobs[unit.job].nanoseconds[unit.pack] * len(unit.replicas) for unit in units)


@dataclass
class _Running:
    unit: Unit
    slot: int
    work: float
    fraction_done: float = 0.0


def _batches(jobs: Sequence[Job], todo: Sequence[Unit], backend: Backend) -> Iterator[Unit]:
    """Batches shrink toward the end, so that all slots finish together."""
    left = work_of(jobs, todo)
    for unit in todo:
        job, rest = jobs[unit.job], unit.replicas
        plan = job.plan(unit.pack)
        most = min(batch_size(backend, plan), len(rest))
        slots = min(backend.slots, math.ceil(left / plan.nanoseconds))
        check_batches_fit(job, plan.points, slots, most, backend.host_bytes(plan, most))
        while rest:
            share = max(
                left / (2 * backend.slots - 1),
                _LEAST_NANOSECONDS,
                backend.least_batch * plan.nanoseconds,
            )
            size = min(most, len(rest), math.ceil(share / plan.nanoseconds))
            yield unit._replace(replicas=rest[:size])
            rest, left = rest[size:], left - size * plan.nanoseconds


class LocalExecutor:
    def __init__(self, backend: str | Backend = "auto", threads: int | None = None) -> None:
        self._backend, self._threads = backend, threads
        self.backends: list[str] = []

    def run(
        self, jobs: Sequence[Job], todo: Sequence[Unit], on_tally: OnTally, on_progress: OnProgress
    ) -> None:
        by_method: dict[str, list[Unit]] = {}
        for unit in todo:
            by_method.setdefault(jobs[unit.job].packs[unit.pack].method, []).append(unit)
        total, done = work_of(jobs, todo), 0.0

        def on_work(more: float) -> None:
            on_progress(min(1.0, (done + more) / total))

        for method, units in by_method.items():
            work, backend = work_of(jobs, units), self._backend
            if isinstance(backend, str):
                replicas = max(len(unit.replicas) for unit in units)
                backend = choose_backend(backend, self._threads, method, work, replicas)
            if backend.name not in self.backends:
                self.backends.append(backend.name)
            _run_batches(jobs, units, backend, on_tally, on_work)
            done += work


def _run_batches(
    jobs: Sequence[Job],
    todo: Sequence[Unit],
    backend: Backend,
    on_tally: OnTally,
    on_work: OnProgress,
) -> None:
    batches = _batches(jobs, todo, backend)
    running: dict[Future[Tally], _Running] = {}
    watch, done = Watch(), 0.0

    def start(slot: int) -> None:
        if (unit := next(batches, None)) is not None:
            job = jobs[unit.job]
            plan = job.plan(unit.pack)
            entry = _Running(unit, slot, len(unit.replicas) * plan.nanoseconds)
            own_watch = Watch(watch.stop_flag, partial(setattr, entry, "fraction_done"))
            running[pool.submit(run_unit, job, unit, plan, backend, slot, own_watch)] = entry

    with ThreadPoolExecutor(backend.slots, "gpusim") as pool:
        try:
            for slot in range(backend.slots):
                start(slot)
            while running:
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    entry, tally = running.pop(future), future.result()
                    start(entry.slot)
                    on_tally(entry.unit, tally)
                    done += entry.work
                on_work(done + sum(entry.work * entry.fraction_done for entry in running.values()))
        finally:
            watch.stop()
