"""Preferential attachment, exactly as if nodes arrived one at a time."""

import numpy as np

from gpusim.arrays import Indices, Ints
from gpusim.graphs import edge_keys
from gpusim.graphs.generators.portable import Stream


def _attach(chosen: Indices, rows: Ints, stream: Stream) -> None:
    """Fill these rows. Row r holds the m older nodes that node m + r links to; -1 if unsettled.

    A uniformly random end of an earlier edge is a node drawn in proportion to its degree. A draw
    that lands in an unsettled row waits for it, and one that repeats a neighbour is made again.
    """
    m = chosen.shape[1]
    limits = np.repeat(2 * m * rows[:, None], m, axis=1)
    draws = stream.randint(0, limits, dtype=np.int64)
    while len(rows):
        edges = draws >> 1
        nodes = np.where(draws & 1, chosen.ravel()[edges], m + edges // m)
        order = np.argsort(nodes, axis=1, kind="stable")
        ranked = np.take_along_axis(nodes, order, axis=1)
        repeated = np.zeros(nodes.shape, np.bool_)
        np.put_along_axis(repeated, order[:, 1:], ranked[:, 1:] == ranked[:, :-1], axis=1)
        ready = ranked[:, 0] >= 0
        repeated &= ready[:, None]
        draws[repeated] = stream.randint(0, limits[repeated], dtype=np.int64)
        settled = ready & ~repeated.any(axis=1)
        chosen[rows[settled]] = nodes[settled]
        rows, draws, limits = rows[~settled], draws[~settled], limits[~settled]


def preferential_edges(n: int, m: int, stream: Stream) -> Ints:
    """Start from a star on m + 1 nodes; each later node links to m distinct older ones."""
    chosen = np.full((n - m, m), -1, np.int32)
    chosen[0] = np.arange(m)
    start = 1
    while start < len(chosen):
        # Batches small enough that few draws land inside them.
        stop = min(len(chosen), start + 1 + min(start, 1 << 18) // m)
        _attach(chosen, np.arange(start, stop), stream)
        start = stop
    arrivals = np.repeat(np.arange(m, n, dtype=np.int32), m)
    return edge_keys.pack(chosen.ravel(), arrivals, directed=False)
