"""Put several graphs on one set of nodes, by label."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpusim.arrays import Indices
from gpusim.graphs.graph import Graph, from_edges
from gpusim.graphs.labels import Labels


def _extended(labels: Labels, other: Labels, new: Indices) -> Labels:
    """The labels, and then those of the other's nodes that are new."""
    aliases = originals = None
    if labels.aliases is not None or other.aliases is not None:
        aliases = Labels([*(labels.aliases or labels), *(other.aliases or other).take(new)])
    if labels.originals is not None:
        originals = [*labels.originals, *map(other.original, new.tolist())]
    return Labels([*labels, *other.take(new)], aliases, originals)


def _moved(graph: Graph, labels: Labels, places: Indices, defaults: Graph | None) -> Graph:
    """The graph with each node at its place among the labels. Other nodes have no link."""
    if (np.diff(places) > 0).all():
        ends = places[graph.sources], places[graph.targets]
        moved = replace(graph, labels=labels, sources=ends[0], targets=ends[1])
    else:
        edges = places[graph.sources], places[graph.targets], graph.weights
        moved = from_edges(
            labels, *edges, directed=graph.directed, name=graph.name, kinds=graph.kinds
        )
    columns = dict(defaults.node_columns) if defaults else {}
    for name, values in graph.node_columns.items():
        columns[name] = columns.get(name, np.ones(len(labels))).copy()
        columns[name][places] = values
    patchable = None
    if graph.patchable is not None:
        patchable = np.ones(len(labels), bool)
        patchable[places] = graph.patchable
    return replace(moved, node_columns=columns, patchable=patchable)


def join(first: Graph, others: Sequence[Graph]) -> list[Graph]:
    """All the graphs, each with every node. The first keeps its order, and new nodes follow.

    What the first's file says about a node holds in the others too, unless theirs says otherwise.
    """
    labels, places = first.labels, []
    for other in others:
        found = labels.find(other.labels)
        if len(new := np.flatnonzero(found < 0).astype(np.int32)):
            found[new] = len(labels) + np.arange(len(new))
            labels = _extended(labels, other.labels, new)
        places.append(found)
    if labels is not first.labels:
        first = _moved(first, labels, np.arange(first.nodes, dtype=np.int32), None)
    moved = (_moved(each, labels, at, first) for each, at in zip(others, places, strict=True))
    return [first, *moved]
