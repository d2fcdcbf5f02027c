"""`simulate` and `sweep`: ensembles of replicas at one point, or over a grid."""

from collections.abc import Sequence
from os import PathLike
from typing import Unpack

from gpusim.analyses.arguments import Initial
from gpusim.analyses.ensemble_run import Ensemble, Products, make_goal, run_ensemble
from gpusim.analyses.runner import ProgressOption, Runner, Scheduler
from gpusim.engine.plan import Recording
from gpusim.errors import InputError
from gpusim.io.inputs import TableSource, load_points
from gpusim.io.sources import GraphSource, ReadOptions
from gpusim.model.rates import DEFAULT_RATES, Axis, Points, single_point
from gpusim.results.simulation import Simulation
from gpusim.results.sweep import Sweep


def simulate(
    graph: "GraphSource",
    *,
    alpha: float = DEFAULT_RATES.alpha,
    beta: float = DEFAULT_RATES.beta,
    gamma: float = DEFAULT_RATES.gamma,
    eta: float = DEFAULT_RATES.eta,
    replicas: int = 1000,
    target_se: float | None = None,
    max_replicas: int | None = None,
    seed: int | None = None,
    t_end: float = 330.0,
    dt: float = 1.0,
    burn_in: float | None = None,
    initial: Initial = "secure",
    max_look_back: float | None = None,
    nodes: "TableSource | None" = None,
    per_node: bool = False,
    window: float | None = None,
    trajectories: bool = False,
    backend: str = "auto",
    method: str = "auto",
    threads: int | None = None,
    scheduler: Scheduler = None,
    out: str | PathLike[str] | None = None,
    plot: str | PathLike[str] | None = None,
    progress: ProgressOption = False,
    **read: Unpack[ReadOptions],
) -> Simulation:
    """How compromise evolves at these rates.

    The result has q, the mean, spread and quantiles of C over time, and the law of C after the
    burn-in. `per_node` adds each node's probability, `window` splits that by time, and
    `trajectories` keeps every replica's path.

    `target_se` adds replicas, up to `max_replicas` (a million), until q's standard error is under
    it. `out` names a directory in which the run is saved as it goes, and from which the same call
    carries on. `scheduler` runs it on a Dask cluster, and `plot` names a picture to save.
    """
    ensemble = Ensemble(
        command="simulate",
        sources=[graph],
        grid=Points.of([single_point(alpha, beta, gamma, eta)]),
        recording=Recording(True, True, True, trajectories, per_node, window),
        goal=make_goal(replicas, target_se, max_replicas),
        seed=seed,
        times=(t_end, dt, burn_in),
        initial=initial,
        max_look_back=max_look_back,
        nodes=nodes,
        method=method,
        read=read,
    )
    with Runner(backend, threads, progress, scheduler) as runner:
        return run_ensemble(ensemble, runner, Products(out, plot))[0]


def sweep(
    graph: "GraphSource | Sequence[GraphSource]",
    *more_graphs: "GraphSource",
    alpha: Axis | None = None,
    beta: Axis | None = None,
    gamma: Axis | None = None,
    eta: Axis | None = None,
    points: "TableSource | None" = None,
    replicas: int = 1000,
    target_se: float | None = None,
    max_replicas: int | None = None,
    seed: int | None = None,
    t_end: float = 330.0,
    dt: float = 1.0,
    burn_in: float | None = None,
    initial: Initial = "secure",
    max_look_back: float | None = None,
    nodes: "TableSource | None" = None,
    theory: bool = False,
    series: bool = False,
    quantiles: bool = False,
    law: bool = False,
    per_node: bool = False,
    window: float | None = None,
    trajectories: bool = False,
    backend: str = "auto",
    method: str = "auto",
    threads: int | None = None,
    scheduler: Scheduler = None,
    out: str | PathLike[str] | None = None,
    plot: str | PathLike[str] | None = None,
    progress: ProgressOption = False,
    **read: Unpack[ReadOptions],
) -> Sweep:
    """q over a parameter grid, on one graph or several.

    Each rate is a number, a list, or text such as '0.1:0.5:0.1'; `points` gives a table instead.
    Only q and its standard error are kept unless more is asked for, as in `simulate`. `theory`
    adds the columns of `solve`.
    """
    sources = [*(graph if isinstance(graph, list | tuple) else [graph]), *more_graphs]
    if not sources:
        raise InputError("There is no graph to sweep. Give at least one.")
    ensemble = Ensemble(
        command="sweep",
        sources=sources,
        grid=load_points(alpha, beta, gamma, eta, points, **read),
        recording=Recording(series, quantiles, law, trajectories, per_node, window),
        goal=make_goal(replicas, target_se, max_replicas),
        seed=seed,
        times=(t_end, dt, burn_in),
        initial=initial,
        max_look_back=max_look_back,
        nodes=nodes,
        method=method,
        read=read,
    )
    with Runner(backend, threads, progress, scheduler) as runner:
        return run_ensemble(ensemble, runner, Products(out, plot, theory))
