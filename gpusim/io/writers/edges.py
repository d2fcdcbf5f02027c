"""What every writer needs: the edges as text, a block at a time."""

from collections.abc import Callable, Iterator
from itertools import repeat

from gpusim.graphs.graph import Graph
from gpusim.graphs.labels import Labels

_BLOCK = 1 << 16


def edge_texts(
    graph: Graph, names: Labels, weight: str = " {!r}"
) -> Iterator[tuple[str, str, str]]:
    """The names of each edge's ends, and its weight in the form given ('' without weights)."""
    for start in range(0, graph.edges, _BLOCK):
        part = slice(start, start + _BLOCK)
        weights = (
            repeat("")
            if graph.weights is None
            else map(weight.format, graph.weights[part].tolist())
        )
        yield from zip(
            names.take(graph.sources[part]), names.take(graph.targets[part]), weights, strict=False
        )


def escaped(labels: Labels, escape: Callable[[str], str]) -> Labels:
    """Numbers need no escaping, and stay numbers."""
    return labels if labels.numbers is not None else Labels(list(map(escape, labels)))


def from_one(graph: Graph) -> Labels:
    return Labels(range(1, graph.nodes + 1))
