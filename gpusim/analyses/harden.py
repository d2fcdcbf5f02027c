"""`harden`: which hosts to patch, or links to cut, for a given budget."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpusim.analyses.hardening import evaluation
from gpusim.analyses.hardening.evaluation import Curve
from gpusim.analyses.hardening.rules import RANDOM, Market, simple_rules
from gpusim.analyses.hardening.search import Search
from gpusim.analyses.survey import Survey
from gpusim.arrays import Ints
from gpusim.errors import InputError
from gpusim.io.inputs import load_node_column
from gpusim.io.subsets import load_link_set, load_node_set
from gpusim.options import defence
from gpusim.pipeline.caveats import warn_if_stuck_at_zero
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import Part
from gpusim.results.drops import CERTAIN_ZERO, Figure
from gpusim.results.hardening import Baseline, Hardening, Item, Pick
from gpusim.results.provenance import GraphInfo

_UNKNOWN = Figure(math.nan, math.nan, (math.nan, math.nan))


@command(defence.HardenRequest)
def harden(request: defence.HardenRequest) -> Hardening:
    """The hosts to patch or, with `links`, the links to cut, in order, within the `budget`.

    They lower the objective: the expected number of compromised hosts, or their expected value if
    `nodes` has a `value` column, among the `to` hosts if there are any. After Ctrl-C, the
    KeyboardInterrupt's `result` holds the picks so far.
    """
    with Survey(request) as survey:
        warn_if_stuck_at_zero(survey.job)
        search = Search(survey, market := _market(survey, request))
        try:
            first = search.greedy(Part(0, 0.55))
            rules = simple_rules(market, survey.seed())
            fixed = {name: orders[0] for name, orders in rules.items() if name != RANDOM}
            choice = search.improved(first, fixed, Part(0.55, 0.8))
            return _measured(search, choice, rules)
        except KeyboardInterrupt as stop:
            if search.steps:
                stop.result = _so_far(search)  # type: ignore[attr-defined]
            raise


def _market(survey: Survey, request: defence.HardenRequest) -> Market:
    graph, links, budget = survey.graph, request.links, request.budget
    if request.candidates is not None:
        load = load_link_set if links else load_node_set
        allowed = np.asarray(
            load(graph, request.candidates, "the candidates", request.encoding), np.int64
        )
    elif links or graph.patchable is None:
        allowed = np.arange(graph.edges if links else graph.nodes)
    else:
        allowed = np.flatnonzero(graph.patchable)
    prices = None
    if request.cost is not None and len(allowed):
        prices = load_node_column(graph, request.nodes, request.cost, request)[allowed]
        if (cheapest := prices.min()) > budget:
            raise InputError(
                f"The budget is {budget:g}, but the cheapest host costs {cheapest:g}. Raise it."
            )
    elif budget > len(allowed):
        raise InputError(
            f"The budget is {budget:,}, but only {len(allowed):,} "
            f"{'links may be cut' if links else 'hosts may be patched'}. Lower it."
        )
    return Market(graph, links, allowed, budget, prices)


def _measured(search: Search, choice: Ints, rules: dict[str, list[Ints]]) -> Hardening:
    survey, market, items = search.survey, search.market, search.market.items[choice]
    found = hosts = evaluation.curve(search, survey.setting, items, Part(0.8, 0.88), precise=True)
    if survey.setting.values is not None:
        counting = replace(survey.setting, values=None)
        hosts = evaluation.curve(search, counting, items, Part(0.88, 0.92), precise=False)
    baselines = [
        Baseline(
            name,
            None if name == RANDOM else _named(market, rules[name][0]),
            evaluation.baseline_budgets(market),
            rival.levels.tolist(),
            rival.errors.tolist(),
            rival.excess.mean,
            rival.excess.interval,
        )
        for name, rival in evaluation.rivals(search, choice, found, rules, Part(0.92, 1)).items()
    ]
    survey.warn_of(found.runs, found.estimates)
    return _result(search, choice, found, hosts, baselines)


def _so_far(search: Search) -> Hardening:
    """With the search's own figures, since there is no time for others."""
    choice, drops = np.array([x.place for x in search.steps]), [x.drop for x in search.steps]
    runs = [search.first_run] if search.first_run else []
    levels = [runs[0].figures(runs[0].objective)[0] if runs else CERTAIN_ZERO]
    for drop in drops:
        left = max(levels[-1].mean - drop.mean, 0)
        levels.append(_UNKNOWN._replace(mean=left, se=math.hypot(levels[-1].se, drop.se)))
    found = Curve(levels, drops, evaluation.added(drops), runs, [], (0.0, 0.0))
    counted = search.survey.setting.values is None
    hosts = found if counted else found._replace(levels=[_UNKNOWN] * len(levels))
    return _result(search, choice, found, hosts, [], finished=False)


def _ends(market: Market, choice: Ints) -> list[tuple[int, ...]]:
    graph, chosen = market.graph, market.candidates[choice]
    columns = (graph.sources[chosen], graph.targets[chosen]) if market.links else (chosen,)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _named(market: Market, choice: Ints) -> list[Item]:
    labels = market.graph.labels
    names = ([labels[node] for node in nodes] for nodes in _ends(market, choice))
    return [(each[0], each[1]) if market.links else each[0] for each in names]


def _result(
    search: Search,
    choice: Ints,
    found: Curve,
    hosts: Curve,
    baselines: Sequence[Baseline],
    finished: bool = True,
) -> Hardening:
    survey, market, graph = search.survey, search.market, search.market.graph
    q = [(level.mean / graph.nodes, level.se / graph.nodes) for level in hosts.levels]
    caption = graph.link_caption if market.links else graph.labels.caption
    picks = [
        Pick(
            item,
            *found.drops[at],
            *found.levels[at + 1][:2],
            *q[at + 1],
            cost=float(market.costs[place]),
            caption=caption(int(market.candidates[place])),
        )
        for at, (place, item) in enumerate(zip(choice, _named(market, choice), strict=True))
    ]
    ends = _ends(market, choice)
    targets = None if survey.targets is None else survey.targets.tolist()
    named = sorted({node for nodes in ends for node in nodes}.union(targets or ()))
    return Hardening(
        graph=GraphInfo.of(survey.setting.network),
        rates=survey.setting.rates,
        links=market.links,
        by_value=survey.by_value,
        picks=picks,
        baselines=list(baselines),
        q_before=q[0][0],
        q_before_se=q[0][1],
        objective_before=found.levels[0].mean,
        total_drop=found.total.mean,
        total_drop_interval=found.total.interval,
        picked_by=search.picked_by if finished else "greedy",
        q_before_upper=min(q[0][0] + hosts.doubts[0] / graph.nodes, 1.0),
        q_after_upper=min(q[-1][0] + hosts.doubts[1] / graph.nodes, 1.0),
        sampling=survey.sampling(found.runs, finished),
        captions={graph.labels[node]: graph.labels.caption(node) for node in named},
        objective_before_se=found.levels[0].se,
        to=None if targets is None else [graph.labels[node] for node in targets],
        budget=market.budget,
        spent=None if market.prices is None else float(market.costs[choice].sum()),
        swaps=search.swaps * finished,
        chosen_nodes=ends,
    )
