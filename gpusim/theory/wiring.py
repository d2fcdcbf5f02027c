"""A network as pairs of neighbours, each with the strength of attack in both directions."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from gpusim.arrays import Flags, Floats, Indices, Ints
from gpusim.graphs import edge_keys
from gpusim.model.network import Network
from gpusim.model.reach import reachable

_FEW_CYCLES = 4000
_MOST_FLAT_NODES = 300_000


@dataclass(frozen=True, eq=False)
class Wiring:
    """Pair i joins low[i] < high[i]. Pairs are sorted by `high`, then by `low`."""

    nodes: int
    low: Indices
    high: Indices
    up: Floats
    """The factor on gamma from low to high; `down` is the other way."""
    down: Floats
    pair_of_edge: Ints | None
    """For a directed graph. An undirected graph's edges are its pairs."""

    @cached_property
    def _row_starts(self) -> Indices:
        starts = np.searchsorted(self.high, np.arange(self.nodes + 1, dtype=np.int32))
        return starts.astype(np.int32)

    @cached_property
    def factors_sparsely(self) -> bool:
        """Whether this is nearly a tree or nearly flat, so that elimination stays cheap."""
        if len(self.low) - self.nodes <= _FEW_CYCLES:
            return True
        if self.nodes > _MOST_FLAT_NODES:
            return False
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        place = np.argsort(reverse_cuthill_mckee(self.matrix(np.ones(len(self.low)))))
        return int(np.abs(place[self.low] - place[self.high]).max()) ** 2 <= 25 * self.nodes

    def matrix(self, values: Floats) -> "csr_array[np.float64, tuple[int, int]]":
        """values[i] at row high[i] and column low[i]. Nothing is copied."""
        return csr_array((values, self.low, self._row_starts), shape=(self.nodes, self.nodes))

    def gather(self, at_high: Floats, at_low: Floats) -> Floats:
        """For each node, the sum of what its pairs hold at its end."""
        total = np.bincount(self.high, at_high, self.nodes).astype(np.float64, copy=False)
        return total + np.bincount(self.low, at_low, self.nodes)


_KNOWN: WeakKeyDictionary[Network, tuple[Wiring, Flags]] = WeakKeyDictionary()


def wiring_and_reach(network: Network) -> tuple[Wiring, Flags]:
    """The wiring, and the nodes that attacks reach if alpha and gamma are above 0. Cached."""
    if network not in _KNOWN:
        _KNOWN[network] = _pair_up(network), reachable(network)
    return _KNOWN[network]


def _pair_up(network: Network) -> Wiring:
    graph = network.graph
    scales = network.arc_scales()[2]
    if not graph.directed:
        ones = np.ones(graph.edges)
        up, down = (ones, ones) if scales is None else np.split(scales, 2)
        return Wiring(graph.nodes, graph.sources, graph.targets, up, down, None)
    keys, pairs = np.unique(
        edge_keys.pack(graph.sources, graph.targets, directed=False), return_inverse=True
    )
    both = np.zeros((2, len(keys)))
    both[(graph.sources > graph.targets).astype(int), pairs] = 1 if scales is None else scales
    low, high = map(np.ascontiguousarray, edge_keys.ends(keys))
    return Wiring(graph.nodes, low, high, both[0], both[1], pairs)
