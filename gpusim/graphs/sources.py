"""Turn whatever the user calls a graph into a Graph."""

from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np

from gpusim.graphs.graph import Graph, from_edges
from gpusim.graphs.labels import Labels

if TYPE_CHECKING:
    import networkx
    import scipy.sparse

GraphSource: TypeAlias = "Graph | str | PathLike[str] | networkx.Graph[Any] | scipy.sparse.sparray | scipy.sparse.spmatrix"


class ReadOptions(TypedDict, total=False):
    """How to read a graph. Every public function that takes a graph takes these keywords."""

    directed: bool | None
    weight: str | int | None
    format: str | None
    source: str | int | None
    target: str | int | None
    encoding: str | None


def graph(graph: GraphSource, *, directed: bool | None = None, weight: Any = None) -> Graph:
    if isinstance(graph, Graph):
        return graph
    network: Any = graph
    index = {node: i for i, node in enumerate(network)}
    ends = np.array([(index[u], index[v]) for u, v in network.edges()], np.int32).reshape(-1, 2)
    weights = np.array([w for *_, w in network.edges(data=weight)], float) if weight else None
    labels = Labels([str(node) for node in network])
    return from_edges(labels, ends[:, 0], ends[:, 1], weights, directed=network.is_directed())
