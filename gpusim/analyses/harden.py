"""`harden`: which hosts to patch, or links to cut, for a given budget."""

from collections.abc import Iterable
from os import PathLike
from typing import Unpack

import numpy as np

from gpusim.analyses import arguments
from gpusim.analyses.caveats import warn_if_stuck_at_zero
from gpusim.analyses.hardening.rankings import best_first, degree_scores, pagerank_scores
from gpusim.analyses.hardening.report import better_rule, measure
from gpusim.analyses.hardening.selection import Selection
from gpusim.analyses.hardening.trials import Trials, whole_values
from gpusim.analyses.runner import ProgressOption, Runner, Scheduler
from gpusim.arrays import Indices
from gpusim.engine.job import EVENT_DRIVEN, Job
from gpusim.engine.plan import Recording
from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.graphs.sources import GraphSource, ReadOptions
from gpusim.model.inputs import TableSource, load_link_set, load_network, load_node_set
from gpusim.model.rates import DEFAULT_RATES, single_point
from gpusim.model.schedule import make_schedule
from gpusim.output.plots import check_plot_path, save_plot
from gpusim.results.hardening import Hardening

_RANDOM_DRAWS = 4


def _load_candidates(
    graph: Graph,
    source: str | PathLike[str] | Iterable[object] | None,
    links: bool,
    encoding: str | None,
) -> Indices:
    if source is None:
        return np.arange(graph.edges if links else graph.nodes, dtype=np.int32)
    load = load_link_set if links else load_node_set
    return np.asarray(load(graph, source, "the candidates", encoding), np.int32)


def _simple_rules(
    graph: Graph, candidates: Indices, budget: int, links: bool, seed: int
) -> dict[str, list[Indices]]:
    random = np.random.default_rng(arguments.derived_seed(seed, 0))
    return {
        "degree": [best_first(candidates, degree_scores(graph, links))[:budget]],
        "pagerank": [best_first(candidates, pagerank_scores(graph, links))[:budget]],
        "random": [random.choice(candidates, budget, replace=False) for _ in range(_RANDOM_DRAWS)],
    }


def harden(
    graph: "GraphSource",
    *,
    budget: int,
    links: bool = False,
    candidates: str | PathLike[str] | Iterable[object] | None = None,
    shortlist: int = 255,
    alpha: float = DEFAULT_RATES.alpha,
    beta: float = DEFAULT_RATES.beta,
    gamma: float = DEFAULT_RATES.gamma,
    eta: float = DEFAULT_RATES.eta,
    replicas: int = 1000,
    seed: int | None = None,
    t_end: float = 330.0,
    dt: float = 1.0,
    burn_in: float | None = None,
    initial: arguments.Initial = "steady",
    max_look_back: float | None = None,
    nodes: "TableSource | None" = None,
    backend: str = "auto",
    method: str = "auto",
    threads: int | None = None,
    scheduler: Scheduler = None,
    plot: str | PathLike[str] | None = None,
    progress: ProgressOption = False,
    **read: Unpack[ReadOptions],
) -> Hardening:
    """The `budget` hosts to patch or, with `links`, links to cut, in order.

    Each pick most lowers the expected number of compromised hosts, or their expected value if
    `nodes` has a `value` column. `candidates` limits what may be touched. Up to `shortlist` of
    them are simulated for each pick.
    """
    if plot is not None:
        check_plot_path(plot)
    point = np.array([single_point(alpha, beta, gamma, eta)])
    budget = arguments.check_whole("The budget", budget, 1, 2**31)
    shortlist = arguments.check_whole("The shortlist", shortlist, 1, 2**31)
    replicas, seed = arguments.check_replicas(replicas), arguments.resolve_seed(seed)
    schedule = make_schedule(t_end, dt, burn_in, steady=arguments.is_steady(initial))
    max_look_back = arguments.check_look_back(max_look_back)
    if arguments.resolve_method(method, backend, steady=False) == EVENT_DRIVEN:
        raise InputError("harden needs the uniformized method's lanes. Leave the method at auto.")

    with Runner(backend, threads, progress, scheduler) as runner:
        network, encoding = load_network(graph, nodes, **read), read.get("encoding")
        allowed = _load_candidates(network.graph, candidates, links, encoding)
        if budget > len(allowed):
            raise InputError(
                f"The budget is {budget:,}, but only {len(allowed):,} "
                f"{'links may be cut' if links else 'hosts may be patched'}. Lower it."
            )
        start = arguments.resolve_start(network.graph, initial, encoding)
        values, unit = whole_values(network.value)
        template = Job(
            network,
            point,
            schedule,
            start,
            Recording(),
            seed,
            max_look_back=max_look_back,
            values=values,
        )
        warn_if_stuck_at_zero(template)
        trials = Trials(template, links, unit)
        selection = Selection(trials, runner, replicas, shortlist)
        order = selection.choose(allowed, budget, (0, 0.6))

        rules = _simple_rules(network.graph, allowed, budget, links, seed)
        rule = better_rule(trials, runner, order, rules, max(64, replicas // 4), (0.6, 0.63))
        if rule is not None:
            order = selection.choose(rules[rule][0], budget, (0.63, 0.7))
        result = measure(trials, runner, order, rule or "greedy", rules, replicas, (0.7, 1))
    if plot is not None:
        save_plot(result, plot)
    return result
