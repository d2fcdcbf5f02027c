"""Run whole jobs, and add up their tallies."""

from collections.abc import Sequence

from gpusim.engine.interrupts import Interrupts
from gpusim.engine.job import Job
from gpusim.engine.memory import check_results_fit
from gpusim.engine.tally import Tally
from gpusim.engine.work import Chunk, Executor
from gpusim.progress import OnProgress


def run_jobs(
    jobs: Sequence[Job], replicas: int, executor: Executor, on_progress: OnProgress | None = None
) -> list[list[Tally]]:
    """[job][pack], over replicas 0 to `replicas` - 1."""
    check_results_fit(jobs, replicas)
    tallies: dict[tuple[int, int], Tally] = {}

    def add(chunk: Chunk, tally: Tally) -> None:
        key = chunk.job, chunk.pack
        tallies[key] = tallies[key] + tally if key in tallies else tally

    def report(fraction: float) -> None:
        interrupts.deliver()
        if on_progress is not None:
            on_progress(fraction)

    packs = [[(j, p) for p in range(len(job.packs))] for j, job in enumerate(jobs)]
    todo = [Chunk(*key, range(replicas)) for keys in packs for key in keys]
    with Interrupts() as interrupts:
        executor.run(jobs, todo, add, report)
    return [[tallies[key] for key in keys] for keys in packs]
