"""Rank hosts or links without simulating: by the solver for a shortlist, and by the usual rules."""

from dataclasses import replace

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.graphs.graph import Graph
from gpusim.model.network import Network
from gpusim.model.rates import Rates

_DAMPING, _PAGERANK_STEPS = 0.85, 100


def best_first(candidates: Indices, scores: Floats) -> Indices:
    # Rounding lets equal scores tie on every machine; graph order then decides.
    scaled = np.round(scores[candidates] / (scores.max(initial=0) or 1), 9)
    return candidates[np.argsort(-scaled, kind="stable")]


def _for_items(graph: Graph, by_node: Floats, links: bool) -> Floats:
    """A link scores the product of its two ends."""
    return by_node[graph.sources] * by_node[graph.targets] if links else by_node


def degree_scores(graph: Graph, links: bool) -> Floats:
    ends = (np.bincount(end, minlength=graph.nodes) for end in (graph.sources, graph.targets))
    return _for_items(graph, np.add(*ends, dtype=np.float64), links)


def pagerank_scores(graph: Graph, links: bool) -> Floats:
    """networkx's definition, without the cost of building its graph."""
    from scipy.sparse import csr_array

    sources, targets, weights = graph.arcs()
    weights = np.ones(len(sources)) if weights is None else weights
    outgoing = np.bincount(sources, weights, graph.nodes)
    shares = weights / np.where(outgoing > 0, outgoing, 1)[sources]
    walk = csr_array((_DAMPING * shares, (targets, sources)), shape=(graph.nodes, graph.nodes))
    rank = np.full(graph.nodes, 1 / graph.nodes)
    for _ in range(_PAGERANK_STEPS):
        rank = walk @ rank
        rank += (1 - rank.sum()) / graph.nodes
    return _for_items(graph, rank, links)


def hops_from(graph: Graph, start: Indices, links: bool) -> Floats:
    """How many arcs each host, or each link's nearer end, lies from the hosts in `start`."""
    from scipy.sparse.csgraph import dijkstra

    hops = dijkstra(graph.to_scipy(), indices=start, unweighted=True, min_only=True)
    if links and not graph.directed:
        return np.minimum(hops[graph.sources], hops[graph.targets])
    return np.asarray(hops[graph.sources] if links else hops)


def _without(network: Network, removed: Indices, links: bool) -> Network:
    def zeroed(values: Floats) -> Floats:
        values = values.copy()
        values[removed] = 0
        return values

    graph = network.graph
    if links:
        weights = np.ones(graph.edges) if graph.weights is None else graph.weights
        return replace(network, graph=replace(graph, weights=zeroed(weights)))
    alpha_scale, gamma_scale = (
        zeroed(network.column(name)) for name in ("alpha_scale", "gamma_scale")
    )
    return replace(network, alpha_scale=alpha_scale, gamma_scale=gamma_scale)


def solver_scores(
    network: Network, rates: Rates, removed: Indices, links: bool, endemic: bool
) -> Floats:
    """What the pair approximation expects each further removal to save."""
    from gpusim.theory.sensitivity import sensitivities

    found = sensitivities(_without(network, removed, links), rates, endemic=endemic)
    return found.edge_drop if links else found.node_drop
