"""Resolve the side inputs of a command, given as files or as Python values."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, TypeAlias, Unpack

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.graphs import sources
from gpusim.graphs.graph import Graph
from gpusim.model.network import Network
from gpusim.model.rates import Axis, product_grid

TableSource: TypeAlias = str | PathLike[str] | Mapping[str, Any]


def load_network(
    graph: "sources.GraphSource | Network",
    nodes: TableSource | None = None,
    **read: Unpack[sources.ReadOptions],
) -> Network:
    if isinstance(graph, Network):
        return graph
    return Network(sources.graph(graph, **read))


def load_points(
    alpha: Axis | None,
    beta: Axis | None,
    gamma: Axis | None,
    eta: Axis | None,
    points: TableSource | None,
    encoding: str | None = None,
) -> Floats:
    return product_grid(alpha, beta, gamma, eta)


def load_node_set(
    graph: Graph,
    source: str | PathLike[str] | Iterable[object],
    what: str,
    encoding: str | None = None,
) -> Indices:
    return np.unique(graph.labels.positions(source, what))
