"""`simulate` and `sweep`: ensembles of replicas at one point, or over a grid."""

from collections.abc import Iterator, Sequence
from typing import Unpack

from gpusim.analyses import arguments
from gpusim.analyses.arguments import Initial
from gpusim.analyses.caveats import warn_if_stuck_at_zero, warn_of_results
from gpusim.analyses.runner import ProgressOption, Runner
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.errors import InputError
from gpusim.graphs.sources import GraphSource, ReadOptions
from gpusim.model.inputs import TableSource, load_network, load_points
from gpusim.model.rates import DEFAULT_RATES, Axis, single_point
from gpusim.model.schedule import make_schedule
from gpusim.results.provenance import Provenance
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
    progress: ProgressOption = False,
    **read: Unpack[ReadOptions],
) -> Simulation:
    """How compromise evolves at these rates.

    The result has q, the mean, spread and quantiles of C over time, and the law of C after the
    burn-in. `per_node` adds each node's probability, `window` splits that by time, and
    `trajectories` keeps every replica's path.
    """
    return sweep(
        [graph],
        **single_point(alpha, beta, gamma, eta)._asdict(),
        replicas=replicas,
        seed=seed,
        t_end=t_end,
        dt=dt,
        burn_in=burn_in,
        initial=initial,
        max_look_back=max_look_back,
        nodes=nodes,
        series=True,
        quantiles=True,
        law=True,
        per_node=per_node,
        window=window,
        trajectories=trajectories,
        backend=backend,
        method=method,
        threads=threads,
        progress=progress,
        **read,
    )[0]


def sweep(
    graph: "GraphSource | Sequence[GraphSource]",
    *more_graphs: "GraphSource",
    alpha: Axis | None = None,
    beta: Axis | None = None,
    gamma: Axis | None = None,
    eta: Axis | None = None,
    points: "TableSource | None" = None,
    replicas: int = 1000,
    seed: int | None = None,
    t_end: float = 330.0,
    dt: float = 1.0,
    burn_in: float | None = None,
    initial: Initial = "secure",
    max_look_back: float | None = None,
    nodes: "TableSource | None" = None,
    series: bool = False,
    quantiles: bool = False,
    law: bool = False,
    per_node: bool = False,
    window: float | None = None,
    trajectories: bool = False,
    backend: str = "auto",
    method: str = "auto",
    threads: int | None = None,
    progress: ProgressOption = False,
    **read: Unpack[ReadOptions],
) -> Sweep:
    """q over a parameter grid, on one graph or several.

    Each rate is a number, a list, or text such as '0.1:0.5:0.1'; `points` gives a table instead.
    Only q and its standard error are kept unless more is asked for, as in `simulate`.
    """
    sources = [*(graph if isinstance(graph, list | tuple) else [graph]), *more_graphs]
    if not sources:
        raise InputError("There is no graph to sweep. Give at least one.")
    grid = load_points(alpha, beta, gamma, eta, points, read.get("encoding"))
    replicas, seed = arguments.check_replicas(replicas), arguments.resolve_seed(seed)
    steady = arguments.is_steady(initial)
    schedule = make_schedule(t_end, dt, burn_in, steady=steady)
    window = arguments.check_window(window, schedule)
    recording = Recording(
        series, quantiles, law, trajectories, per_node or window is not None, window
    )
    method = arguments.resolve_method(method, backend, steady)
    max_look_back = arguments.check_look_back(max_look_back)
    if isinstance(initial, Iterator):
        initial = list(initial)  # Every graph reads it.

    with Runner(backend, threads, progress) as runner:
        jobs = []
        for source in sources:
            network = load_network(source, nodes, **read)
            start = arguments.resolve_start(network.graph, initial, read.get("encoding"))
            jobs.append(Job(network, grid, schedule, start, recording, seed, method, max_look_back))
            warn_if_stuck_at_zero(jobs[-1])
        outcomes = runner.run(jobs, replicas)
    warn_of_results(outcomes)
    return Sweep(outcomes, Provenance(seed, runner.backend, arguments.start_name(jobs[0].start)))
