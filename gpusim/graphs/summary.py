"""The figures by which a user can check that a graph is the one they meant."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Ints
from gpusim.graphs.graph import Graph

_HUBS = 5


@dataclass(frozen=True)
class Summary:
    """A degree counts the neighbours that can attack a node. Components ignore direction."""

    graph: str
    format: str
    nodes: int
    edges: int
    directed: bool
    weighted: bool
    self_loops_dropped: int
    duplicates_merged: int
    isolated_nodes: int
    components: int
    largest_component: int
    min_degree: int
    mean_degree: float
    max_degree: int
    hubs: dict[str, int]
    notes: tuple[str, ...]
    fingerprint: str


def summarise(graph: Graph) -> Summary:
    degrees, sizes = graph.in_degrees, _component_sizes(graph)
    least_of_hubs = np.partition(degrees, -min(_HUBS, graph.nodes))[-min(_HUBS, graph.nodes)]
    hubs = np.flatnonzero(degrees >= max(least_of_hubs, 1))
    hubs = hubs[np.argsort(-degrees[hubs], kind="stable")[:_HUBS]]
    return Summary(
        graph=graph.name,
        format=graph.format,
        nodes=graph.nodes,
        edges=graph.edges,
        directed=graph.directed,
        weighted=graph.weights is not None,
        self_loops_dropped=graph.self_loops_dropped,
        duplicates_merged=graph.duplicates_merged,
        isolated_nodes=int((sizes == 1).sum()),
        components=len(sizes),
        largest_component=int(sizes.max()),
        min_degree=int(degrees.min()),
        mean_degree=float(degrees.mean()),
        max_degree=int(degrees.max()),
        hubs=dict(zip(graph.labels.take(hubs), degrees[hubs].tolist(), strict=True)),
        notes=graph.notes,
        fingerprint=graph.fingerprint,
    )


def _component_sizes(graph: Graph) -> Ints:
    """Hook each root to its smallest neighbouring root, until no edge joins two trees.

    scipy's connected_components would need several copies of the edges, with 64-bit values.
    """
    roots = np.arange(graph.nodes, dtype=np.int32)
    ones, others = graph.sources, graph.targets
    while len(ones):
        np.minimum.at(roots, ones, others)
        np.minimum.at(roots, others, ones)
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        ones, others = roots[ones], roots[others]
        apart = ones != others
        ones, others = ones[apart], others[apart]
    sizes = np.bincount(roots)
    return sizes[sizes > 0]
