"""`show`: a saved run, finished or not."""

from os import PathLike

from gpusim.errors import InputError
from gpusim.output.plots import check_plot_path, save_plot
from gpusim.results.simulation import Simulation
from gpusim.results.sweep import Sweep
from gpusim.runs.loading import load


def show(
    directory: str | PathLike[str], *, plot: str | PathLike[str] | None = None
) -> Simulation | Sweep:
    """What `load` gives, after saving its picture if `plot` names a file."""
    if plot is None:
        return load(directory)
    check_plot_path(plot)
    result = load(directory)
    outcomes = result.outcomes if isinstance(result, Sweep) else [result.outcome]
    if not any(outcome.replicas.any() for outcome in outcomes):
        raise InputError("No replica has been saved yet, so there is nothing to plot.")
    save_plot(result, plot)
    return result
