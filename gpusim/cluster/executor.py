"""The Executor for a Dask cluster.

Each task is pinned to a worker, which lets it be sized to that worker's measured speed and keeps
the graph where it is. A lost task is simply given out again: its tally depends on its chunk alone.
"""

import math
import time
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, wait

from gpusim.cluster.connection import POLL_SECONDS, Connection
from gpusim.cluster.tasks import Reply
from gpusim.cluster.workers import Pace, Parcels, RemoteWorker, Roster, is_loss
from gpusim.engine.work import Chunk, OnTally, Work, work_of
from gpusim.errors import BackendError, GpusimError
from gpusim.progress import OnProgress

TASKS_PER_WORKER = 2  # One runs, and one waits to hide the round trip.
_LEAST_TASK_NANOSECONDS = 2e7
_MOST_UNITS = 256
_MOST_LOSSES = 5


class Backlog:
    """The work that no worker has yet, and how much of it to give out at a time."""

    def __init__(self, jobs: Sequence[Work], todo: Sequence[Chunk]) -> None:
        self._jobs = jobs
        self._chunks = deque(sorted(todo, key=lambda chunk: (chunk.job, self._method(chunk))))
        self._losses: Counter[tuple[int, int, int]] = Counter()
        self.total = self._left = work_of(jobs, todo)

    def __bool__(self) -> bool:
        return bool(self._chunks)

    def _method(self, chunk: Chunk) -> str:
        return self._jobs[chunk.job].packs[chunk.pack].method

    @property
    def next_method(self) -> str:
        return self._method(self._chunks[0])

    def take(self, pace: Pace, share: float, threads: int) -> list[Chunk]:
        """One task, of one job and method, for a worker that does `share` of the cluster's work.

        Tasks shrink toward the end, so that all finish together, but not below a full load: a GPU
        takes as long over one replica as over thousands.
        """
        least = max(_LEAST_TASK_NANOSECONDS, min(pace.full_load, self.total * share))
        work = max(least, min(pace.task_work, self._left * share / 3))
        kind, taken = (self._chunks[0].job, self.next_method), list[Chunk]()
        while self._chunks and len(taken) < _MOST_UNITS and (work > 0 or threads > 0):
            chunk = self._chunks[0]
            if (chunk.job, self._method(chunk)) != kind:
                break
            cost = self._jobs[chunk.job].nanoseconds[chunk.pack]
            size = min(len(chunk.replicas), max(threads, math.ceil(work / cost)))
            taken.append(chunk._replace(replicas=chunk.replicas[:size]))
            if size < len(chunk.replicas):
                self._chunks[0] = chunk._replace(replicas=chunk.replicas[size:])
            else:
                self._chunks.popleft()
            work, threads, self._left = work - size * cost, threads - size, self._left - size * cost
        return taken

    def give_back(self, chunks: Sequence[Chunk], lost: bool) -> None:
        """Take back a task that was `lost` with its worker, or else never started."""
        first = chunks[0].job, chunks[0].pack, chunks[0].replicas.start
        self._losses[first] += lost
        if self._losses[first] >= _MOST_LOSSES:
            raise BackendError(
                f"The same work was lost with {_MOST_LOSSES} workers in turn. They may be running "
                "out of memory: see their logs, and raise their limit or keep fewer outputs."
            )
        self._chunks.extendleft(reversed(chunks))
        self._left += work_of(self._jobs, chunks)


def _failure(worker: RemoteWorker, error: object) -> GpusimError:
    if isinstance(error, GpusimError):
        return type(error)(f"Worker {worker.address}: {error}")
    return BackendError(f"Worker {worker.address} failed with {error!r}. Its log may say more.")


class ClusterExecutor:
    def __init__(self, scheduler: object, backend: str, threads: int | None) -> None:
        self._connection = Connection(scheduler)
        self._backend, self._threads = backend, threads
        self._roster = Roster(self._connection, threads)
        self._parcels = Parcels(self._connection.client)
        self.backends: list[str] = []

    def run(
        self,
        jobs: Sequence[Work],
        todo: Sequence[Chunk],
        on_tally: OnTally,
        on_progress: OnProgress,
    ) -> None:
        backlog, done = Backlog(jobs, todo), 0.0
        workers = self._roster.workers
        try:
            while backlog or any(worker.calls for worker in workers.values()):
                self._roster.refresh(backlog.give_back)
                self._give_out(jobs, backlog)
                self._wait()
                for worker in list(workers.values()):
                    done += self._collect(worker, jobs, backlog, on_tally)
                on_progress(min(1.0, done / backlog.total))
        except GpusimError:
            raise
        except Exception:  # Without its scheduler, a Client fails in many ways.
            self._connection.check()
            raise
        finally:
            self._parcels.forget_jobs()
            for worker in workers.values():
                worker.cancel_all()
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
                chunks = backlog.take(pace, share, worker.threads)
                try:
                    worker.start(
                        jobs[chunks[0].job], chunks, self._parcels, self._backend, self._threads
                    )
                except TimeoutError:  # It has paused since the last look.
                    backlog.give_back(chunks, lost=False)
                    return
                except (OSError, KeyError, CancelledError):  # It went while data was on its way.
                    self._roster.drop(worker, backlog.give_back)
                    backlog.give_back(chunks, lost=True)
                    return

    def _wait(self) -> None:
        workers = self._roster.workers.values()
        calls = [call for worker in workers for call in (*worker.calls, worker.probe) if call]
        if calls:
            wait([call.answer for call in calls], POLL_SECONDS, FIRST_COMPLETED)
        else:
            time.sleep(POLL_SECONDS)

    def _collect(
        self, worker: RemoteWorker, jobs: Sequence[Work], backlog: Backlog, on_tally: OnTally
    ) -> float:
        """Hand over what a worker has finished, and return how much work that was."""
        done = 0.0
        for call in [call for call in worker.calls if call.answer.done()]:
            reply = call.answer.result()
            if is_loss(reply):
                self._roster.drop(worker, backlog.give_back)
                break
            if not isinstance(reply, Reply):
                self._connection.check()
                raise _failure(worker, reply)
            chunks = worker.calls.pop(call)
            if reply.backend not in self.backends:
                self.backends.append(reply.backend)
            work, method = work_of(jobs, chunks), jobs[chunks[0].job].packs[chunks[0].pack].method
            worker.pace(method).learn(work, reply.seconds, reply.full_load)
            for chunk, tally in zip(chunks, reply.tallies, strict=True):
                on_tally(chunk, tally)
            done += work
        return done

    def close(self) -> None:
        self._roster.close()
        self._parcels = Parcels(self._connection.client)
        self._connection.close()
