"""Pictures and theory beside a run. Their failure is a warning, since the run's results stand."""

from collections.abc import Sequence
from os import PathLike

import numpy as np

from gpusim.arrays import Floats
from gpusim.engine.job import Job
from gpusim.errors import GpusimError, warn
from gpusim.output import plots


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, GpusimError) else repr(error)


def plot_or_warn(result: object, path: str | PathLike[str]) -> None:
    try:
        plots.save_plot(result, path)
    except Exception as error:
        warn(f"The picture was not saved: {_reason(error)}")


def solve_or_warn(jobs: Sequence[Job]) -> dict[str, Floats]:
    """The solver's columns, with NaN for a graph on which it failed. Empty if it failed on all."""
    from gpusim.theory.evaluate import theory_columns

    solved: list[dict[str, Floats]] = []
    for job in jobs:
        try:
            solved.append(theory_columns(job.network, job.points))
        except Exception as error:
            solved.append({})
            warn(f"Theory is left out for {job.network.graph.name}: {_reason(error)}")
    missing = np.full(len(jobs[0].points), np.nan)
    names = max(solved, key=len)
    return {name: np.concatenate([part.get(name, missing) for part in solved]) for name in names}
