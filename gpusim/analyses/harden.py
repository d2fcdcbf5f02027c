"""`harden`: which hosts to patch, or links to cut, for a given budget."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike

import numpy as np

from gpusim.analyses.hardening.rankings import best_first, degree_scores, pagerank_scores
from gpusim.analyses.hardening.report import better_rule, measure
from gpusim.analyses.hardening.selection import Selection
from gpusim.analyses.hardening.trials import Trials, whole_values
from gpusim.arrays import Indices
from gpusim.engine.job import EVENT_DRIVEN, UNIFORMIZED
from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.io.subsets import load_link_set, load_node_set
from gpusim.model.rates import Rates
from gpusim.options import defence
from gpusim.pipeline.caveats import warn_if_stuck_at_zero
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import Pipeline, derived_seed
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
    random = np.random.default_rng(derived_seed(seed, 0))
    return {
        "degree": [best_first(candidates, degree_scores(graph, links))[:budget]],
        "pagerank": [best_first(candidates, pagerank_scores(graph, links))[:budget]],
        "random": [random.choice(candidates, budget, replace=False) for _ in range(_RANDOM_DRAWS)],
    }


@command(defence.Harden)
def harden(request: defence.Harden) -> Hardening:
    """The `budget` hosts to patch or, with `links`, links to cut, in order.

    Each pick most lowers the expected number of compromised hosts, or their expected value if
    `nodes` has a `value` column.
    """
    budget, links, shortlist = request.budget, request.links, request.shortlist
    request = replace(request, replicas=request.replicas or 1000)
    if request.method == EVENT_DRIVEN:
        raise InputError("harden needs the uniformized method's lanes. Leave the method at auto.")
    with Pipeline(request) as study:
        job = study.job(request.graph, Rates.of(request))
        network = job.network
        allowed = _load_candidates(network.graph, request.candidates, links, request.encoding)
        if budget > len(allowed):
            raise InputError(
                f"The budget is {budget:,}, but only {len(allowed):,} "
                f"{'links may be cut' if links else 'hosts may be patched'}. Lower it."
            )
        warn_if_stuck_at_zero(job)
        values, unit = whole_values(network.value)
        trials = Trials(replace(job, method=UNIFORMIZED, values=values), links, unit)
        selection = Selection(trials, study, request.replicas, shortlist)
        order = selection.choose(allowed, budget, (0, 0.6))

        rules = _simple_rules(network.graph, allowed, budget, links, study.seed)
        rule = better_rule(trials, study, order, rules, (0.6, 0.63))
        if rule is not None:
            order = selection.choose(rules[rule][0], budget, (0.63, 0.7))
        return measure(trials, study, order, rule or "greedy", rules, (0.7, 1))
