"""The Executor for a Dask cluster.

Each task is pinned to a worker, which lets it be sized to that worker's measured speed and keeps
the graph where it is. A lost task is simply given out again: its tally depends on its unit alone.
"""

import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, wait

from gpusim.cluster.backlog import Backlog
from gpusim.cluster.connection import connect, disconnect
from gpusim.cluster.remote import Parcels, RemoteWorker
from gpusim.cluster.roster import Roster, is_loss
from gpusim.cluster.tasks import Reply
from gpusim.engine.units import OnProgress, OnTally, Unit, Work, work_of
from gpusim.errors import BackendError, GpusimError

TASKS_PER_WORKER = 2  # One runs, and one waits to hide the round trip.
_POLL_SECONDS = 0.1


def _failure(worker: RemoteWorker, error: object) -> GpusimError:
    if isinstance(error, GpusimError):
        return type(error)(f"Worker {worker.address}: {error}")
    return BackendError(f"Worker {worker.address} failed with {error!r}. Its log may say more.")


class ClusterExecutor:
    def __init__(self, scheduler: object, backend: str, threads: int | None) -> None:
        self._client = connect(scheduler)
        self._owns_client = self._client is not scheduler
        self._backend, self._threads = backend, threads
        self._roster, self._parcels = Roster(self._client, threads), Parcels(self._client)
        self.backends: list[str] = []

    def run(
        self, jobs: Sequence[Work], todo: Sequence[Unit], on_tally: OnTally, on_progress: OnProgress
    ) -> None:
        backlog, done = Backlog(jobs, todo), 0.0
        workers = self._roster.workers
        try:
            while backlog or any(worker.calls for worker in workers.values()):
                for units in self._roster.refresh():
                    backlog.give_back(units)
                self._give_out(jobs, backlog)
                self._wait()
                for worker in list(workers.values()):
                    done += self._collect(worker, jobs, backlog, on_tally)
                on_progress(min(1.0, done / backlog.total))
        finally:
            self._parcels.forget_jobs()
            for worker in workers.values():
                worker.cancel_calls()
                worker.jobs.clear()

    def _give_out(self, jobs: Sequence[Work], backlog: Backlog) -> None:
        ready = self._roster.ready
        for depth in range(TASKS_PER_WORKER):
            for worker in ready:
                if not backlog or len(worker.calls) > depth:
                    continue
                method = backlog.next_method
                pace = worker.pace(method)
                share = pace.task_work / sum(other.pace(method).task_work for other in ready)
                units = backlog.take(pace, share, worker.threads)
                try:
                    worker.start(
                        jobs[units[0].job], units, self._parcels, self._backend, self._threads
                    )
                except (OSError, KeyError, CancelledError):  # It went while data was on its way.
                    backlog.give_back(units)
                    self._lose(worker, backlog)
                    return

    def _wait(self) -> None:
        workers = self._roster.workers.values()
        calls = [call for worker in workers for call in (*worker.calls, worker.probe) if call]
        if calls:
            wait([call.answer for call in calls], _POLL_SECONDS, FIRST_COMPLETED)
        else:
            time.sleep(_POLL_SECONDS)

    def _collect(
        self, worker: RemoteWorker, jobs: Sequence[Work], backlog: Backlog, on_tally: OnTally
    ) -> float:
        """Hand over what a worker has finished, and return how much work that was."""
        done = 0.0
        for call in [call for call in worker.calls if call.answer.done()]:
            reply = call.answer.result()
            if is_loss(reply):
                self._lose(worker, backlog)
                break
            if not isinstance(reply, Reply):
                self._roster.check_scheduler()
                raise _failure(worker, reply)
            units = worker.calls.pop(call)
            if reply.backend not in self.backends:
                self.backends.append(reply.backend)
            work, method = work_of(jobs, units), jobs[units[0].job].packs[units[0].pack].method
            worker.pace(method).learn(work, reply.seconds, reply.full_load)
            for unit, tally in zip(units, reply.tallies, strict=True):
                on_tally(unit, tally)
            done += work
        return done

    def _lose(self, worker: RemoteWorker, backlog: Backlog) -> None:
        self._roster.check_scheduler()
        for units in self._roster.drop(worker):
            backlog.give_back(units)

    def close(self) -> None:
        self._roster.close()
        self._parcels = Parcels(self._client)
        if self._owns_client:
            disconnect(self._client)
