"""What runs on a worker. Nothing here touches a file."""

import contextlib
import pickle
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from gpusim.engine.backends.base import Backend, Stopped
from gpusim.engine.backends.choice import choose_backend
from gpusim.engine.job import Job
from gpusim.engine.local import LocalExecutor
from gpusim.engine.tally import Tally
from gpusim.engine.units import Unit, batch_size
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.resources import usable_cores

_ENDLESS = 1e18  # Nanoseconds. Judged by one short task, a GPU would never be worth starting.
_TURNS: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)  # By worker.


class Reply(NamedTuple):
    tallies: list[Tally]  # One for each unit.
    backend: str
    seconds: float
    full_load: float  # The work, in nanoseconds, of a whole batch in every slot.


def pack_network(network: Network) -> bytes:
    """The labels stay with the client: the engine needs none."""
    graph = replace(network.graph, labels=Labels(range(network.nodes)))
    return pickle.dumps(replace(network, graph=graph), 5)


def pack_job(job: Job) -> bytes:
    return pickle.dumps(replace(job, network=None, stored_packs=job.packs), 5)  # type: ignore[arg-type]


def unpack_network(parcel: bytes) -> Network:
    network: Network = pickle.loads(parcel)
    return network


def unpack_job(parcel: bytes, network: Network) -> Job:
    job: Job = pickle.loads(parcel)
    return replace(job, network=network)


@cache
def _backend(worker: str, name: str, threads: int, method: str) -> Backend:
    """Kept between tasks, with whatever it has compiled and uploaded."""
    return choose_backend(name, threads, method, _ENDLESS)


def run_units(
    job: Job, work: Sequence[Sequence[int]], backend_name: str, most_threads: int | None
) -> Reply | None:
    """`work` lists (pack, first replica, end), all of one method. None means it was cancelled.

    One task uses all the worker's threads or devices, so its tasks take turns.
    """
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    threads = min(worker.state.nthreads, usable_cores(), most_threads or usable_cores())
    units = [Unit(0, pack, range(first, end)) for pack, first, end in work]
    parts: dict[Unit, Tally] = {}

    def add(part: Unit, tally: Tally) -> None:
        unit = next(u for u in units if u.pack == part.pack and part.replicas[0] in u.replicas)
        parts[unit] = parts[unit] + tally if unit in parts else tally

    def stop_if_unwanted(_: float = 0) -> None:
        # Dask marks a running task as cancelled, but cannot stop its thread.
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise Stopped

    with _TURNS[worker.address], contextlib.suppress(Stopped):
        stop_if_unwanted()
        backend = _backend(worker.address, backend_name, threads, job.packs[units[0].pack].method)
        began = time.perf_counter()
        LocalExecutor(backend).run([job], units, add, stop_if_unwanted)
        seconds, plan = time.perf_counter() - began, job.plan(units[-1].pack)
        full_load = backend.slots * batch_size(backend, plan) * plan.nanoseconds
        return Reply([parts[unit] for unit in units], backend.name, seconds, full_load)
    return None
