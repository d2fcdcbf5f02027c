"""Run chunks on this machine: one thread for each of a back end's slots."""

import math
from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

from gpusim.engine.backends.base import Backend, Watch
from gpusim.engine.backends.choice import CardBackend, TooLargeForCard, choose_backend, note
from gpusim.engine.work import Batcher, Chunk, OnTally, Work, work_of
from gpusim.progress import OnProgress

_POLL_SECONDS = 0.1
_LEAST_NANOSECONDS = 1e7  # A batch shorter than this is not worth splitting among threads.


@dataclass
class _Running:
    chunk: Chunk
    slot: int
    work: float
    fraction_done: float = 0.0


def _shrinking(backend: Backend, total: float) -> Callable[[float, int], int]:
    """For threads: batches shrink toward the end, so that all finish together."""
    left = total

    def size(cost: float, most: int) -> int:
        nonlocal left
        share = max(left / (2 * backend.slots - 1), _LEAST_NANOSECONDS, backend.least_batch * cost)
        replicas = min(most, math.ceil(share / cost))
        left -= replicas * cost
        return replicas

    return size


def _even(backend: CardBackend, total: float) -> Callable[[float, int], int]:
    """For cards, which a small batch leaves part idle: equal shares, each in few batches."""
    shares = [total / backend.card_count] * backend.card_count

    def size(cost: float, most: int) -> int:
        shares.sort()
        replicas = min(most, max(backend.least_batch, math.ceil(shares[-1] / cost - 1e-3)))
        shares[-1] -= replicas * cost
        return replicas

    return size


def _batches(
    jobs: Sequence[Work],
    todo: Sequence[Chunk],
    backend: Backend,
    refused: Container[tuple[int, int]] = (),
) -> Iterator[tuple[Chunk, Batcher | None]]:
    """Once a job's pack is among the `refused`, the rest of it comes whole, with no batcher."""
    left = work_of(jobs, todo)
    size = _even(backend, left) if isinstance(backend, CardBackend) else _shrinking(backend, left)
    for chunk in todo:
        job, rest = jobs[chunk.job], chunk.replicas
        cost = job.nanoseconds[chunk.pack]
        slots = min(backend.slots, math.ceil(left / cost))
        batcher = job.batcher(chunk.pack, backend, len(rest), slots)
        left -= len(rest) * cost
        while rest and (chunk.job, chunk.pack) not in refused:
            replicas = size(cost, min(batcher.most, len(rest)))
            yield chunk._replace(replicas=rest[:replicas]), batcher
            rest = rest[replicas:]
        if rest:
            yield chunk._replace(replicas=rest), None


class LocalExecutor:
    def __init__(self, backend: str | Backend = "auto", threads: int | None = None) -> None:
        self._backend, self._threads = backend, threads
        self.backends: list[str] = []

    def run(
        self,
        jobs: Sequence[Work],
        todo: Sequence[Chunk],
        on_tally: OnTally,
        on_progress: OnProgress,
    ) -> None:
        by_method: dict[str, list[Chunk]] = {}
        for chunk in todo:
            by_method.setdefault(jobs[chunk.job].packs[chunk.pack].method, []).append(chunk)
        total, done = work_of(jobs, todo), 0.0

        def on_work(more: float) -> None:
            on_progress(min(1.0, (done + more) / total))

        def hand_over(name: str, chunk: Chunk, tally: Any) -> None:
            if name not in self.backends:
                self.backends.append(name)
            on_tally(chunk, tally)

        for method, chunks in by_method.items():
            work, backend = work_of(jobs, chunks), self._backend
            if isinstance(backend, str):
                replicas = max(len(chunk.replicas) for chunk in chunks)
                backend = choose_backend(backend, self._threads, method, work, replicas)
            while chunks:
                on_its_tally = partial(hand_over, backend.name)
                too_large = _run_batches(jobs, chunks, backend, on_its_tally, on_work)
                done += work_of(jobs, chunks) - work_of(jobs, too_large)
                chunks, backend = too_large, _fallback(backend) or backend


def _fallback(backend: Backend) -> Backend | None:
    return backend.fallback if isinstance(backend, CardBackend) else None


def _run_batches(
    jobs: Sequence[Work],
    todo: Sequence[Chunk],
    backend: Backend,
    on_tally: OnTally,
    on_work: OnProgress,
) -> list[Chunk]:
    """Returns what is left to the back end's fallback."""
    refused: set[tuple[int, int]] = set()
    too_large: list[Chunk] = []
    batches = _batches(jobs, todo, backend, refused)
    running: dict[Future[Any], _Running] = {}
    watch, done = Watch(), 0.0

    def start(slot: int) -> None:
        for chunk, batcher in batches:
            if batcher is None:
                too_large.append(chunk)
                continue
            entry = _Running(chunk, slot, work_of(jobs, [chunk]))
            own_watch = Watch(watch.stop_flag, partial(setattr, entry, "fraction_done"))
            running[pool.submit(batcher.run, chunk.replicas, slot, own_watch)] = entry
            return

    with ThreadPoolExecutor(backend.slots, "gpusim") as pool:
        try:
            for slot in range(backend.slots):
                start(slot)
            while running:
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    entry, error = running.pop(future), future.exception()
                    if isinstance(error, TooLargeForCard) and _fallback(backend):
                        note(f"Running on the CPU. {error.cause}")
                        refused.add(entry.chunk[:2])
                        too_large.append(entry.chunk)
                        start(entry.slot)
                        continue
                    tally = future.result()
                    start(entry.slot)
                    on_tally(entry.chunk, tally)
                    done += entry.work
                on_work(done + sum(entry.work * entry.fraction_done for entry in running.values()))
        finally:
            watch.stop()
    return too_large
