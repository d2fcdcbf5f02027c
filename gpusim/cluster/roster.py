"""Which workers there are, and which of them run this version of gpusim."""

import logging
import time
from concurrent.futures import CancelledError
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

from gpusim.cluster.remote import RemoteWorker, cancel
from gpusim.engine.units import Unit
from gpusim.errors import BackendError, warn

if TYPE_CHECKING:
    from distributed import Client, Future

_SECONDS_BETWEEN_LOOKS = 0.5
_SCHEDULER_SILENCE_SECONDS = 60
_FOUNDERS_SECONDS = 10  # How long work waits for the first workers to give their versions.
_log = logging.getLogger("gpusim")


def is_loss(answer: object) -> bool:
    """Whether a call ended because a worker or its data went away, and not by its own fault."""
    from distributed import KilledWorker

    stopped = isinstance(answer, BaseException) and not isinstance(answer, Exception)
    return answer is None or stopped or isinstance(answer, CancelledError | KilledWorker)


class Roster:
    def __init__(self, client: "Client", most_threads: int | None) -> None:
        self._client, self._most_threads = client, most_threads
        self._address = client.scheduler and client.scheduler.address
        self._version = version("gpusim")
        self.workers: dict[str, RemoteWorker] = {}
        self._founders: set[str] = set()
        self._began: float | None = None
        self._next_look = 0.0
        self._demand: Future[Any] | None = None

    @property
    def ready(self) -> list[RemoteWorker]:
        """None until the first workers are checked, so that a refusal comes before any work."""
        unchecked = any(w.probe for w in self.workers.values() if w.address in self._founders)
        if unchecked and time.monotonic() < (self._began or 0) + _FOUNDERS_SECONDS:
            return []
        return [worker for worker in self.workers.values() if worker.accepted]

    def check_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> BackendError:
        return BackendError(
            f"The Dask scheduler at {self._address} stopped answering. Restart it and repeat the "
            "command; a run with --out carries on from its last save."
        )

    def refresh(self) -> list[list[Unit]]:
        """Returns the tasks of workers that have gone."""
        self.check_scheduler()
        lost = []
        if time.monotonic() >= self._next_look:
            lost = self._look()
            self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        for worker in list(self.workers.values()):
            if worker.probe and worker.probe.answer.done():
                answer, worker.probe = worker.probe.answer.result(), None
                self._judge(worker, answer)
        return lost

    def _look(self) -> list[list[Unit]]:
        try:
            present = self._client.nthreads(callback_timeout=_SCHEDULER_SILENCE_SECONDS)
        except OSError:
            raise self._scheduler_lost() from None
        if self._began is None:
            self._began, self._founders = time.monotonic(), set(present)
        lost = []
        for address in self.workers.keys() - present.keys():
            lost += self.drop(self.workers[address])
        for address in present.keys() - self.workers.keys():
            threads = min(present[address], self._most_threads or present[address])
            self.workers[address] = RemoteWorker(self._client, address, threads)
        if any(worker.probe or worker.accepted for worker in self.workers.values()):
            self._demand = None
        elif self._demand is None:
            _log.info("Waiting for workers to join the scheduler at %s.", self._address)
            # An adaptive cluster starts workers only when a task is waiting.
            self._demand = self._client.submit(int, pure=False)
        return lost

    def _judge(self, worker: RemoteWorker, answer: object) -> None:
        if answer == self._version:
            worker.accepted = True
            return
        if is_loss(answer):
            self.drop(worker)
            return
        has = f"gpusim {answer}" if isinstance(answer, str) else "no gpusim"
        if isinstance(answer, Exception) and not isinstance(answer, PackageNotFoundError):
            has = f"a Python that cannot tell its gpusim ({answer!r})"
        refusal = (
            f"Worker {worker.address} is refused: it has {has}, and this is version "
            f"{self._version}. Install gpusim=={self._version} there and restart it."
        )
        if worker.address in self._founders:
            raise BackendError(refusal)
        warn(refusal)  # A newcomer should not end a run that is under way.

    def drop(self, worker: RemoteWorker) -> list[list[Unit]]:
        """Returns its tasks. If it is alive after all, the next look finds it and starts afresh."""
        if worker.calls:
            _log.info("Worker %s has gone. Its unfinished work goes to others.", worker.address)
        return self._release(worker)

    def _release(self, worker: RemoteWorker) -> list[list[Unit]]:
        self.workers.pop(worker.address, None)
        cancel(self._client, [worker.probe.future] if worker.probe else [])
        return worker.cancel_calls()

    def close(self) -> None:
        for worker in list(self.workers.values()):
            self._release(worker)
        self._demand = None
