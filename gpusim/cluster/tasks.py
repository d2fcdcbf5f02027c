"""What runs on a worker. Nothing here touches a file."""

import contextlib
import pickle
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from gpusim.engine.backends.base import Backend, Stopped
from gpusim.engine.backends.choice import choose_backend
from gpusim.engine.local import LocalExecutor
from gpusim.engine.work import Chunk, Work
from gpusim.model.network import Network
from gpusim.model.phases import without_labels
from gpusim.options.shared import MAX_REPLICAS
from gpusim.resources import usable_cores

_ENDLESS = 1e18  # Nanoseconds. Judged by one short task, a GPU would never be worth starting.
_TURNS: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)  # By worker.


class Reply(NamedTuple):
    tallies: list[Any]  # One for each chunk.
    backend: str
    seconds: float
    full_load: float  # The work, in nanoseconds, of a whole batch in every slot.


def pack_network(network: Network) -> bytes:
    return pickle.dumps(without_labels(network), 5)


def pack_job(job: Work) -> bytes:
    return pickle.dumps(job.detached(), 5)


def unpack_network(parcel: bytes) -> Network:
    network: Network = pickle.loads(parcel)
    return network


def unpack_job(parcel: bytes, network: Network) -> Work:
    job: Work = pickle.loads(parcel)
    return replace(job, network=network)  # type: ignore[type-var]


def begun_tasks(dask_worker: Any) -> list[str]:
    """The keys of its tasks that are running or have ended. Dask runs this even in a pause."""
    states = ("executing", "memory", "error")
    return [key for key, task in dask_worker.state.tasks.items() if task.state in states]


@cache
def _backend(worker: Any, name: str, threads: int, method: str) -> Backend:
    """Kept between tasks, with whatever it has compiled and uploaded."""
    # dask-cuda shows each of its workers every card, with the worker's own first.
    of_dask_cuda = any(preload.name == "dask_cuda.initialize" for preload in worker.preloads)
    return choose_backend(name, threads, method, _ENDLESS, most_cards=1 if of_dask_cuda else None)


def run_chunks(
    job: Work, work: Sequence[Sequence[int]], backend_name: str, most_threads: int | None
) -> Reply | None:
    """`work` lists (pack, first replica, end), all of one method. None means it was cancelled.

    One task uses all the worker's threads or devices, so its tasks take turns.
    """
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    threads = min(worker.state.nthreads, usable_cores(), most_threads or usable_cores())
    chunks = [Chunk(0, pack, range(first, end)) for pack, first, end in work]
    parts: dict[Chunk, Any] = {}

    def add(part: Chunk, tally: Any) -> None:
        chunk = next(u for u in chunks if u.pack == part.pack and part.replicas[0] in u.replicas)
        parts[chunk] = parts[chunk] + tally if chunk in parts else tally

    def stop_if_unwanted(_: float = 0) -> None:
        # Dask marks a running task as cancelled, but cannot stop its thread.
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise Stopped

    with _TURNS[worker.address], contextlib.suppress(Stopped):
        stop_if_unwanted()
        backend = _backend(worker, backend_name, threads, job.packs[chunks[0].pack].method)
        began = time.perf_counter()
        executor = LocalExecutor(backend)
        executor.run([job], chunks, add, stop_if_unwanted)
        seconds, pack = time.perf_counter() - began, chunks[-1].pack
        most = job.batcher(pack, backend, MAX_REPLICAS, 0).most
        full_load = backend.slots * most * job.nanoseconds[pack]
        return Reply([parts[chunk] for chunk in chunks], executor.backends[-1], seconds, full_load)
    return None
