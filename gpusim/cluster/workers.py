"""The client's view of the workers: which can take work, and what each holds and runs."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any, TypeAlias

from gpusim.cluster import tasks
from gpusim.cluster.connection import Connection
from gpusim.engine.work import Chunk, Work
from gpusim.errors import BackendError, warn

if TYPE_CHECKING:
    from distributed import Client, Future

TASK_SECONDS = 2.0  # Long beside Dask's overhead, short beside what a run may lose.
_FIRST_TASK_NANOSECONDS = 5e7
_MOST_GROWTH = 8
_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_BETWEEN_REMINDERS = 600
_FOUNDERS_SECONDS = 10  # How long work waits for the first workers to give their versions.
# Dask starts tasks on a running worker only. Every status that is not here is a stage of closing.
_STATES = {"running": "running", "paused": "paused", "closing_gracefully": "retiring"}
_STATES |= dict.fromkeys(["undefined", "created", "init", "starting"], "starting")
_WHY_PAUSED = (
    " Dask pauses a worker that is short of memory: raise its --memory-limit, or keep fewer "
    "outputs."
)
# By name, since older versions of Dask lack the last two.
_LOSSES = {"KilledWorker", "CommClosedError", "NoValidWorkerError", "NoWorkerError"}
_log = logging.getLogger("gpusim")

GiveBack: TypeAlias = Callable[[list[Chunk], bool], None]
"""Gets a task that was taken from a worker, and whether it was lost with that worker."""


def is_loss(answer: object) -> bool:
    """Whether a call ended because a worker or its data went away, and not by its own fault."""
    stopped = isinstance(answer, BaseException) and not isinstance(answer, Exception)
    cancelled = answer is None or isinstance(answer, futures.CancelledError)
    return stopped or cancelled or type(answer).__name__ in _LOSSES


@dataclass
class Pace:
    """What one worker gets through by one method. Work is in the engine's nanoseconds."""

    task_work: float
    full_load: float = 0.0

    def learn(self, work: float, seconds: float, full_load: float) -> None:
        measured = work * TASK_SECONDS / max(seconds, 1e-6)
        self.task_work = min(measured, _MOST_GROWTH * max(work, self.task_work))
        self.full_load = full_load


class Call:
    """A task, and its `answer`: what it returned, or else the exception that ended it."""

    def __init__(self, connection: Connection, future: "Future[Any]") -> None:
        self.future = future
        self.answer = connection.in_background(
            lambda: connection.client.gather(future, asynchronous=True)
        )


class Parcels:
    """What the client has put on the cluster. Workers fetch each from one another."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._sent: dict[Hashable, Future[bytes]] = {}

    def get(self, key: Hashable, pack: Callable[[], bytes], worker: str) -> "Future[bytes]":
        # A parcel is lost if every worker that held it is.
        if key not in self._sent or self._sent[key].status != "finished":
            # The timeout is for a worker that has just paused, and not for the transfer.
            sent = self._client.scatter([pack()], workers=[worker], hash=False, timeout=1)
            self._sent[key] = sent[0]
        return self._sent[key]

    def forget_jobs(self) -> None:
        self._sent = {key: sent for key, sent in self._sent.items() if isinstance(key, str)}


@dataclass(eq=False)
class RemoteWorker:
    """What it holds are results of tasks, which Dask frees even if the client is killed."""

    connection: Connection
    address: str
    threads: int
    state: str = "starting"
    accepted: bool = False
    calls: dict[Call, list[Chunk]] = field(default_factory=dict)
    jobs: dict[Work, "Future[Work]"] = field(default_factory=dict)
    _networks: dict[str, "Future[Any]"] = field(default_factory=dict)
    _paces: dict[str, Pace] = field(default_factory=dict)
    _begun: futures.Future[Any] | None = None
    _joined: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        # A function of the standard library, which runs whatever gpusim the worker has, or none.
        self.probe: Call | None = Call(self.connection, self._submit(version, "gpusim"))

    @property
    def awaited(self) -> bool:
        """Whether it should give its version at any moment."""
        fresh = time.monotonic() < self._joined + _FOUNDERS_SECONDS
        return fresh and self.probe is not None and self.state in ("starting", "running")

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        client = self.connection.client
        return client.submit(function, *arguments, workers=[self.address], pure=False)

    def pace(self, method: str) -> Pace:
        return self._paces.setdefault(method, Pace(self.threads * _FIRST_TASK_NANOSECONDS))

    def _job(self, job: Work, parcels: Parcels) -> "Future[Work]":
        network = job.network.fingerprint
        if network not in self._networks:
            parcel = parcels.get(network, lambda: tasks.pack_network(job.network), self.address)
            self._networks[network] = self._submit(tasks.unpack_network, parcel)
        if job not in self.jobs:
            parcel = parcels.get(job, lambda: tasks.pack_job(job), self.address)
            self.jobs[job] = self._submit(tasks.unpack_job, parcel, self._networks[network])
        return self.jobs[job]

    def start(
        self, job: Work, chunks: list[Chunk], parcels: Parcels, backend: str, threads: int | None
    ) -> None:
        work = [(chunk.pack, chunk.replicas.start, chunk.replicas.stop) for chunk in chunks]
        future = self._submit(tasks.run_chunks, self._job(job, parcels), work, backend, threads)
        self.calls[Call(self.connection, future)] = chunks

    def observe(self, status: str) -> None:
        was, self.state = self.state, _STATES.get(status, "closing")
        if self.state == "running":
            self._begun = None
        elif was == "running" and self.calls:
            self._begun = self.connection.in_background(
                lambda: self.connection.client.run(tasks.begun_tasks, workers=[self.address])
            )

    def cancel_stranded(self) -> list[list[Chunk]]:
        """Returns the tasks that it will not start, as it has paused or is leaving.

        One that has begun runs on. If its own memory caused the pause, then moving it would only
        pause worker after worker, and it would never finish.
        """
        if not (self._begun and self._begun.done()):
            return []
        answer, self._begun = self._begun.result(), None
        begun = answer.get(self.address, []) if isinstance(answer, dict) else []
        return self._cancel([call for call in self.calls if call.future.key not in begun])

    def cancel_all(self) -> list[list[Chunk]]:
        """Returns the work that is now with nobody."""
        self._begun = None
        return self._cancel(list(self.calls))

    def _cancel(self, calls: list[Call]) -> list[list[Chunk]]:
        client = self.connection.client
        if calls and client.status == "running":
            with suppress(Exception):  # It fails only if the scheduler is lost, and the tasks too.
                client.cancel([call.future for call in calls])
        return [self.calls.pop(call) for call in calls if call in self.calls]

    def release(self) -> list[list[Chunk]]:
        self._cancel([self.probe] if self.probe else [])
        return self.cancel_all()


class Roster:
    def __init__(self, connection: Connection, most_threads: int | None) -> None:
        self._connection, self._most_threads = connection, most_threads
        self._version = version("gpusim")
        self.workers: dict[str, RemoteWorker] = {}
        self._founders: set[str] | None = None
        self._next_look = 0.0
        self._demand: Future[Any] | None = None
        self._said: dict[str, float] = {}

    @property
    def ready(self) -> list[RemoteWorker]:
        """None until the first workers are checked, so that a refusal comes before any work."""
        if any(w.awaited and w.address in (self._founders or ()) for w in self.workers.values()):
            return []
        return [w for w in self.workers.values() if w.accepted and w.state == "running"]

    def refresh(self, give_back: GiveBack) -> None:
        if time.monotonic() >= self._next_look:
            self._look(give_back)
            self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        for worker in list(self.workers.values()):
            if stranded := worker.cancel_stranded():
                why = _WHY_PAUSED if worker.state == "paused" else ""
                self._say(
                    f"Worker {worker.address} is {worker.state}. Its waiting work goes to "
                    f"others.{why}"
                )
                for chunks in stranded:
                    give_back(chunks, False)
            if worker.probe and worker.probe.answer.done():
                answer, worker.probe = worker.probe.answer.result(), None
                self._judge(worker, answer, give_back)

    def _look(self, give_back: GiveBack) -> None:
        present = self._connection.workers()
        for address in self.workers.keys() - present.keys():
            self.drop(self.workers[address], give_back)
        for address, facts in present.items():
            if address not in self.workers:
                threads = min(facts["nthreads"], self._most_threads or facts["nthreads"])
                self.workers[address] = RemoteWorker(self._connection, address, threads)
            self.workers[address].observe(facts["status"])
        if self._founders is None:
            self._founders = {w.address for w in self.workers.values() if w.awaited}
        if self.ready or any(w.calls or w.awaited for w in self.workers.values()):
            self._demand = None
        else:
            self._say(self._why_waiting())
            # An adaptive cluster starts workers only when a task is waiting.
            self._demand = self._demand or self._connection.client.submit(int, pure=False)

    def _why_waiting(self) -> str:
        address = self._connection.address
        states = Counter(
            "busy with other work" if worker.state == "running" else worker.state
            for worker in self.workers.values()
            if worker.accepted or worker.probe
        )
        if not states:
            return f"Waiting for workers to join the scheduler at {address}."
        counts = ", ".join(f"{count} {state}" for state, count in sorted(states.items()))
        why = _WHY_PAUSED if "paused" in states else ""
        return f"Waiting, as no worker at {address} can take work: {counts}.{why}"

    def _say(self, message: str) -> None:
        """At the level that Python shows even where logging is not set up."""
        if time.monotonic() >= self._said.get(message, 0):
            self._said[message] = time.monotonic() + _SECONDS_BETWEEN_REMINDERS
            _log.warning(message)

    def _judge(self, worker: RemoteWorker, answer: object, give_back: GiveBack) -> None:
        if answer == self._version:
            worker.accepted = True
            return
        if is_loss(answer):
            self.drop(worker, give_back)
            return
        self._connection.check()
        has = f"gpusim {answer}" if isinstance(answer, str) else "no gpusim"
        if isinstance(answer, Exception) and not isinstance(answer, PackageNotFoundError):
            has = f"a Python that cannot tell its gpusim ({answer!r})"
        refusal = (
            f"Worker {worker.address} is refused: it has {has}, and this is version "
            f"{self._version}. Install gpusim=={self._version} there and restart it."
        )
        if worker.address in (self._founders or ()):
            raise BackendError(refusal)
        warn(refusal)  # A newcomer should not end a run that is under way.

    def drop(self, worker: RemoteWorker, give_back: GiveBack) -> None:
        """If it is alive after all, the next look finds it and starts afresh."""
        self._connection.check()
        if worker.calls:
            _log.info("Worker %s has gone. Its unfinished work goes to others.", worker.address)
        for chunks in self.workers.pop(worker.address).release():
            give_back(chunks, True)

    def close(self) -> None:
        while self.workers:
            self.workers.popitem()[1].release()
        self._demand = None
