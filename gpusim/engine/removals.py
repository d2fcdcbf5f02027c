"""What-if lanes: every lane runs the same rates, each with its own hosts patched or links cut."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Flags, Indices, Ints, Words32
from gpusim.engine.lanes import pack_masks
from gpusim.engine.uniformized.clocks import Clocks
from gpusim.engine.uniformized.operations import ATTACK, SPREAD, Operations
from gpusim.graphs.graph import Graph


@dataclass(frozen=True, eq=False)
class Removals:
    """For each point, the nodes that are patched or, with `links`, the edges that are cut."""

    removed: tuple[Indices, ...]
    links: bool = False

    def of(self, points: Ints) -> "Removals":
        return Removals(tuple(self.removed[point] for point in points), self.links)

    def table(self) -> tuple[Indices, Flags]:
        """Everything that some lane removes, and [item, lane]: whether that lane does."""
        items = np.unique(np.concatenate(self.removed))
        return items, np.column_stack([np.isin(items, removed) for removed in self.removed])


def _item_numbers(items: Ints | Indices, keys: Ints | Words32) -> Ints:
    """1 + each key's position among the sorted items, or 0 where it is none of them."""
    found = np.searchsorted(items, keys)
    return np.where(np.append(items, -1)[found] == keys, found + 1, 0)


def _edge_keys(graph: Graph, targets: Indices | Words32, sources: Indices | Words32) -> Ints:
    if not graph.directed:
        targets, sources = np.maximum(targets, sources), np.minimum(targets, sources)
    return targets.astype(np.int64) << 32 | sources


def guards(
    graph: Graph, removals: Removals, sources: Indices | Words32, targets: Words32
) -> tuple[Words32, Words32]:
    """A row of masks for each arc if links are cut, or else for each node; and those masks.

    A mask holds the lanes in which attacks along that arc, or on that node, get through.
    """
    items, removed = removals.table()
    masks = pack_masks(~np.vstack([np.zeros(removed.shape[1], bool), removed]))
    if removals.links:
        edges = _edge_keys(graph, graph.targets[items], graph.sources[items])
        rows = _item_numbers(edges, _edge_keys(graph, targets, sources))
    else:
        rows = _item_numbers(items, np.arange(graph.nodes))
    return rows.astype(np.uint32), masks


def clock_operations(
    graph: Graph, clocks: Clocks, operations: Operations, removals: Removals
) -> tuple[Words32, Words32]:
    """Each clock's operation, and the masks of those operations.

    A patched node stays secure once no clock can set it, and it then attacks nobody either.
    """
    items, removed = removals.table()
    blocked = pack_masks(np.vstack([np.zeros(removed.shape[1], bool), removed]))
    targets, sources = clocks.slot_ends()
    if removals.links:
        edges = _edge_keys(graph, graph.targets[items], graph.sources[items])
        at_nodes = np.zeros(clocks.nodes, np.int64)
        at_slots = _item_numbers(edges, _edge_keys(graph, targets, sources))
    else:
        at_nodes = _item_numbers(items, np.arange(clocks.nodes))
        at_slots = at_nodes[targets] * len(blocked) + at_nodes[sources]

    # A kind has one operation here, or none, and then it never ticks and any will do.
    ops, masks = [np.zeros(clocks.nodes, np.int64)], [operations.masks[:1]]
    for kind, pairs in ((ATTACK, at_nodes), (SPREAD, at_slots)):
        distinct, which = np.unique(pairs, return_inverse=True)
        ops.append(which + sum(map(len, masks)))
        narrowed = operations.masks[[operations.kind_ends[kind] - 1] * len(distinct)]
        narrowed[:, 0] &= ~(blocked[distinct // len(blocked)] | blocked[distinct % len(blocked)])
        masks.append(narrowed)
    return np.concatenate(ops).astype(np.uint32), np.concatenate(masks)
