"""Where an analysis runs its jobs, and how it shows progress."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from os import PathLike
from typing import TYPE_CHECKING, Self, TypeAlias

from gpusim.analyses.arguments import check_whole
from gpusim.engine.backends.choice import check_backend
from gpusim.engine.job import Job
from gpusim.engine.local import LocalExecutor
from gpusim.engine.running import run_jobs
from gpusim.engine.units import Executor, OnProgress
from gpusim.output.progress import ProgressDisplay
from gpusim.results.outcome import Outcome

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | PathLike[str] | Client | None"
"""A Dask scheduler's address, its scheduler file, or a Client. None means this machine."""

ProgressOption: TypeAlias = bool | Callable[[float], None]
"""True shows progress on stderr. A function gets the fraction that is done."""

_MAX_THREADS = 4096


class Runner:
    """Use it in a `with` block. Its runs share one progress display and one cluster session."""

    def __init__(
        self,
        backend: str,
        threads: int | None,
        progress: ProgressOption,
        scheduler: Scheduler = None,
    ) -> None:
        check_backend(backend)
        if threads is not None:
            threads = check_whole("threads", threads, 1, _MAX_THREADS)
        self.requested_backend, self._to_close = backend, ExitStack()
        self.executor: Executor = LocalExecutor(backend, threads)
        if scheduler is not None:
            from gpusim.cluster.executor import ClusterExecutor

            cluster = ClusterExecutor(scheduler, backend, threads)
            self.executor = self._to_close.enter_context(closing(cluster))
        self._progress = progress
        self._display = self._to_close.enter_context(closing(ProgressDisplay()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Clear the progress display, and let go of the cluster."""
        self._to_close.close()

    @property
    def backend(self) -> str:
        """What has run the jobs so far."""
        return "+".join(sorted(self.executor.backends))

    def reporter(self, label: str, span: tuple[float, float] = (0, 1)) -> OnProgress:
        """`span` is the part of the whole analysis that this stage takes."""

        def report(fraction: float) -> None:
            overall = span[0] + fraction * (span[1] - span[0])
            if callable(self._progress):
                self._progress(overall)
            elif self._progress:
                self._display.update(label, overall)

        return report

    def run(
        self,
        jobs: Sequence[Job],
        replicas: int,
        label: str = "Simulating",
        span: tuple[float, float] = (0, 1),
    ) -> list[Outcome]:
        tallies = run_jobs(jobs, replicas, self.executor, self.reporter(label, span))
        return [Outcome.of(job, each) for job, each in zip(jobs, tallies, strict=True)]
