"""`explain`: through which hosts, links and entries does compromise come?"""

from itertools import pairwise

import numpy as np

from gpusim.analyses.survey import Approach, Survey
from gpusim.arrays import Flags, Ints
from gpusim.engine.blame.job import Culprits, Routes
from gpusim.graphs import edge_keys
from gpusim.graphs.graph import Graph
from gpusim.options import defence
from gpusim.pipeline import caveats
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import WHOLE, Part
from gpusim.results.drops import CERTAIN_ZERO, Figure, Measurement
from gpusim.results.explanation import AttackPath, Explanation, HostDrop, LinkDrop

# For the figures: compromises to see, more for each host, and the most ticks to spend on that.
_WORK = 5e4, 2e3, 2**24
_MOST_PATHS, _MOST_PATH_TICKS = 1000, 2**22


@command(defence.ExplainRequest)
def explain(request: defence.ExplainRequest) -> Explanation:
    """The choke points and the likeliest attack paths, in the steady state unless `initial` is set.

    The objective is the expected number of compromised hosts, or their expected value if `nodes`
    has a `value` column, among the `to` hosts if there are any. A drop is how far it falls if one
    host is patched, one link is cut, or one host's entry (its exposure to the outside) is closed.
    A path's share is the part of the objective whose latest attack from outside came that way.
    """
    with Survey(request) as survey:
        setting, graph, top = survey.setting, survey.graph, request.top
        caveats.warn_if_stuck_at_zero(survey.job)
        matters = setting.matters()
        offered = _offered(survey) & (matters | (top == 0))
        if reachable := bool(setting.stakes.any()):
            approach = survey.approach(setting, WHOLE)
            ticks = approach.ticks(*_WORK)
            ranking = survey.rank(
                setting, Culprits(), approach.design, ticks, "Ranking", Part(0, 0.3)
            )
            items = _best(graph, offered, ranking, top)
            found = survey.measure(
                setting, Culprits(), approach, ticks, Part(0.3, 0.7), np.sort(items)
            )
            estimate = found.estimate(items, zero=~matters[items])
            survey.warn_of([found], [estimate])
            drops = found.figures(estimate)
            (objective,) = found.figures(found.objective)
            paths, runs = (
                _paths(survey, approach, found, min(ticks, _MOST_PATH_TICKS), top),
                [found],
            )
        else:
            items = np.flatnonzero(offered)
            objective, drops, paths, runs = CERTAIN_ZERO, [CERTAIN_ZERO] * len(items), [], []
        return Explanation(
            setting.network,
            setting.rates,
            None if survey.targets is None else tuple(survey.targets.tolist()),
            survey.by_value,
            *objective,
            *_listed(graph, items, drops, objective.mean),
            paths,
            reachable,
            survey.sampling(runs),
        )


def _offered(survey: Survey) -> Flags:
    """By item: whether there is such a thing to remove."""
    graph = survey.graph
    hosts = np.ones(graph.nodes, bool) if graph.patchable is None else graph.patchable
    entries = survey.setting.network.column("alpha_scale") > 0
    return np.concatenate([hosts, entries, np.ones(graph.edges, bool)])


def _best(graph: Graph, offered: Flags, ranking: Measurement, top: int) -> Ints:
    """The hosts, then the entries and then the links, each best first. The unseen come last."""
    scores = np.zeros(len(offered))
    seen = ranking.tally.seen[ranking.tally.seen >= 0]
    scores[seen] = ranking.tally.means(seen)
    items = np.flatnonzero(offered & ((scores > 0) | (top == 0)))
    kinds = np.split(items, np.searchsorted(items, [graph.nodes, 2 * graph.nodes]))
    return np.concatenate([x[np.argsort(-scores[x], kind="stable")][: top or None] for x in kinds])


def _listed(
    graph: Graph, items: Ints, drops: list[Figure], objective: float
) -> tuple[list[HostDrop], list[LinkDrop], list[HostDrop]]:
    hosts, links, entries = list[HostDrop](), list[LinkDrop](), list[HostDrop]()
    for item, drop in zip(items.tolist(), drops, strict=True):
        figures = *drop, drop.mean / objective if objective else 0.0
        if (edge := item - 2 * graph.nodes) < 0:
            is_entry, node = divmod(item, graph.nodes)
            (entries if is_entry else hosts).append(HostDrop(*figures, graph.labels[node], node))
        else:
            ends = int(graph.sources[edge]), int(graph.targets[edge])
            names = graph.labels[ends[0]], graph.labels[ends[1]]
            links.append(LinkDrop(*figures, *names, graph.link_kind(edge), ends, edge))
    return hosts, links, entries


def _paths(
    survey: Survey, approach: Approach, whole: Measurement, ticks: float, top: int
) -> list[AttackPath]:
    setting, graph = survey.setting, survey.graph
    if setting.outbreak is None and len(setting.started):
        approach = survey.approach(setting, Part(0.7, 1), Routes())
    elif whole.design.backwards:
        approach = approach._replace(design=approach.backward)
    ranking = survey.rank(setting, Routes(), approach.design, ticks, "Tracing", Part(0.7, 0.85))
    keys = ranking.tally.seen[ranking.tally.seen >= 0]
    if survey.targets is None and (keys & 1).any():
        keys = keys[keys & 1 > 0]  # Or else every host's own entry would fill the list.
    best = np.argsort(-ranking.tally.means(keys), kind="stable")
    if not len(keys := keys[best[: top or _MOST_PATHS]]):
        return []
    found = survey.measure(
        setting, Routes(), approach, ticks, Part(0.85, 1), np.sort(keys), precise=False
    )
    total = (whole if found.tally.unmet else found).value or np.inf
    known = edge_keys.pack(graph.sources, graph.targets, directed=True)
    paths = []
    for key, figure in zip(keys.tolist(), found.figures(found.estimate(keys)), strict=True):
        if (nodes := found.tally.routes.get(key)) is not None:
            tails, heads = np.array(list(pairwise(nodes)), np.int64).reshape(-1, 2).T
            edges = edge_keys.locate(known, edge_keys.pack(tails, heads, directed=graph.directed))
            share, low, high = (min(x / total, 1.0) for x in (figure.mean, *figure.interval))
            hosts = tuple(graph.labels[node] for node in nodes)
            paths.append(
                AttackPath(hosts, share, (low, high), *figure[:2], nodes, tuple(edges.tolist()))
            )
    return paths
