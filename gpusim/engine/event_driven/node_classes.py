"""Nodes grouped so that, within a class, rates of spreading and of recovery differ by under 2."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Indices, Ints
from gpusim.model.network import Network

_OCTAVES = 100  # Smaller scales share the last class, which keeps the classes within 16 bits.


@dataclass(frozen=True, eq=False)
class NodeClasses:
    """With `backwards`, every arc is reversed, and keeps its multiplier."""

    network: Network
    backwards: bool
    of_node: NDArray[np.uint16]
    sizes: Ints
    out_weights: Floats  # By node: the sum of its arcs' multipliers.
    top_out_weights: Floats  # By class, like the next.
    top_recovery_scales: Floats

    def means(self, by_node: Floats) -> Floats:
        return np.bincount(self.of_node, by_node) / self.sizes

    @cached_property
    def mixing(self) -> Floats:
        """[source class, target class]: the weight of the arcs into one node of the target's."""
        count = len(self.sizes)
        of_node, totals = self.of_node.astype(np.int32), np.zeros(count * count)
        for sources, targets, scales in _arc_blocks(self.network, self.backwards):
            totals += np.bincount(
                of_node[sources] * count + of_node[targets], scales, count * count
            )
        return totals.reshape(count, count) / self.sizes


def _arc_blocks(
    network: Network, backwards: bool
) -> Iterator[tuple[Indices, Indices, Floats | None]]:
    for sources, targets, scales in network.arc_blocks():
        yield (targets, sources, scales) if backwards else (sources, targets, scales)


def _octaves(values: Floats) -> Ints:
    """How many halvings each value lies below the greatest."""
    exponents = np.frexp(values)[1].astype(np.int64)
    return np.where(
        values > 0, np.minimum(np.frexp(values.max())[1] - exponents, _OCTAVES), _OCTAVES + 1
    )


def classify_nodes(network: Network, *, backwards: bool = False) -> NodeClasses:
    out_weights = np.zeros(network.nodes)
    for sources, _, scales in _arc_blocks(network, backwards):
        out_weights += np.bincount(sources, scales, network.nodes)
    recovery_scales = network.column("recovery_scale")
    keys = _octaves(out_weights) * (_OCTAVES + 2) + _octaves(recovery_scales)
    sizes = np.bincount(keys)
    used = np.flatnonzero(sizes)
    numbers = np.zeros(len(sizes), np.uint16)
    numbers[used] = np.arange(len(used))
    of_node = numbers[keys]
    tops = np.zeros((2, len(used)))
    np.maximum.at(tops[0], of_node, out_weights)
    np.maximum.at(tops[1], of_node, recovery_scales)
    return NodeClasses(network, backwards, of_node, sizes[used], out_weights, *tops)
