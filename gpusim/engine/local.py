"""Run units on this machine: one thread for each of a back end's slots."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from gpusim.engine.backends.base import Backend, Watch
from gpusim.engine.backends.choice import choose_backend
from gpusim.engine.units import Batcher, OnProgress, OnTally, Unit, Work, work_of

_POLL_SECONDS = 0.1
_LEAST_NANOSECONDS = 1e7  # A batch shorter than this is not worth splitting among threads.


@dataclass
class _Running:
    unit: Unit
    slot: int
    work: float
    fraction_done: float = 0.0


def _batches(
    jobs: Sequence[Work], todo: Sequence[Unit], backend: Backend
) -> Iterator[tuple[Unit, Batcher]]:
    """Batches shrink toward the end, so that all slots finish together."""
    left = work_of(jobs, todo)
    for unit in todo:
        job, rest = jobs[unit.job], unit.replicas
        cost = job.nanoseconds[unit.pack]
        slots = min(backend.slots, math.ceil(left / cost))
        batcher = job.batcher(unit.pack, backend, len(rest), slots)
        while rest:
            share = max(
                left / (2 * backend.slots - 1),
                _LEAST_NANOSECONDS,
                backend.least_batch * cost,
            )
            size = min(batcher.most, len(rest), math.ceil(share / cost))
            yield unit._replace(replicas=rest[:size]), batcher
            rest, left = rest[size:], left - size * cost


class LocalExecutor:
    def __init__(self, backend: str | Backend = "auto", threads: int | None = None) -> None:
        self._backend, self._threads = backend, threads
        self.backends: list[str] = []

    def run(
        self, jobs: Sequence[Work], todo: Sequence[Unit], on_tally: OnTally, on_progress: OnProgress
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
    jobs: Sequence[Work],
    todo: Sequence[Unit],
    backend: Backend,
    on_tally: OnTally,
    on_work: OnProgress,
) -> None:
    batches = _batches(jobs, todo, backend)
    running: dict[Future[Any], _Running] = {}
    watch, done = Watch(), 0.0

    def start(slot: int) -> None:
        for unit, batcher in islice(batches, 1):
            entry = _Running(unit, slot, work_of(jobs, [unit]))
            own_watch = Watch(watch.stop_flag, partial(setattr, entry, "fraction_done"))
            running[pool.submit(batcher.run, unit.replicas, slot, own_watch)] = entry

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
