"""A network's clocks: one to recover and one to attack each node, and one for each slot."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Indices, Ints, Words32
from gpusim.engine.alias import AliasTable, alias_table, ordered_sum
from gpusim.errors import InputError
from gpusim.model.network import Network

MAX_CLOCKS = 2**31
# Wider rows name their node less often, but padding ticks in vain, so little of it pays.
_MAX_PADDING = 0.03
_MAX_ROW_SHIFT = 3  # A row then spans at most two cache lines.


@dataclass(frozen=True, eq=False)
class ClockKind:
    count: int
    total: float  # The sum of the multipliers. Times a rate, it is how often the kind ticks.
    table: AliasTable | None


class AliasEntries(NamedTuple):
    """The kinds' alias tables with a word for each clock: see Aliases in kernels/plan.h."""

    entries: Words32
    first: int


@dataclass(frozen=True, eq=False)
class Clocks:
    """`rows` holds padded neighbour lists: a node, then 2^row_shift slots for in-neighbours.

    A hub takes several rows, and padding repeats the row's own node. With `two_way`, an edge has
    one slot, whose clock carries attacks in both directions.
    """

    recovery: ClockKind
    attack: ClockKind
    spread: ClockKind
    rows: Words32
    row_shift: int
    two_way: bool

    @property
    def nodes(self) -> int:
        return self.recovery.count

    @property
    def kinds(self) -> tuple[ClockKind, ClockKind, ClockKind]:
        return self.recovery, self.attack, self.spread

    @property
    def count(self) -> int:
        return sum(kind.count for kind in self.kinds)

    @property
    def weighted(self) -> bool:
        return any(kind.table for kind in self.kinds)

    @property
    def alias_bits(self) -> int:
        return (self.count - 1).bit_length()

    @cached_property
    def alias_entries(self) -> AliasEntries:
        """From the first kind that has weights to the last."""
        tables = {i * self.nodes: kind.table for i, kind in enumerate(self.kinds) if kind.table}
        first, last = min(tables), max(tables)
        entries = np.zeros(last + len(tables[last].cuts) - first + 1, np.uint32)
        for start, (cuts, aliases) in tables.items():
            jumps = np.arange(start, start + len(cuts), dtype=np.uint32) ^ (aliases + start)
            leads = (cuts >> 32 + self.alias_bits).astype(np.uint32) << self.alias_bits
            entries[start - first :][: len(cuts)] = np.where(jumps, leads | jumps, 0)
        return AliasEntries(entries, first)


def is_even(scales: Floats) -> bool:
    return bool((scales == scales[0]).all())


def clock_kind(count: int, scales: Floats | None) -> ClockKind:
    if scales is None or is_even(scales):
        return ClockKind(count, count * (1.0 if scales is None else float(scales[0])), None)
    with np.errstate(over="ignore"):
        total = ordered_sum(scales)
    return ClockKind(count, total, alias_table(scales / scales.max()))


def _is_two_way(network: Network) -> bool:
    scales = network.gamma_scale
    return not network.graph.directed and (scales is None or is_even(scales))


def _links(network: Network) -> tuple[Indices, Indices, Floats | None]:
    """Sources, targets and multipliers of the spread clocks, sorted by target."""
    graph = network.graph
    if _is_two_way(network):
        if network.gamma_scale is None:
            return graph.sources, graph.targets, graph.weights
        weights = np.ones(graph.edges) if graph.weights is None else graph.weights
        return graph.sources, graph.targets, weights * network.gamma_scale[0]
    sources, targets, scales = network.arc_scales()
    order = slice(None) if graph.directed else np.argsort(targets, kind="stable")
    return sources[order], targets[order], None if scales is None else scales[order]


def _row_shift(degrees: Ints) -> int:
    for shift in range(_MAX_ROW_SHIFT, 0, -1):
        if (-degrees % (1 << shift)).sum() <= _MAX_PADDING * degrees.sum():
            return shift
    return 0


def build_clocks(network: Network) -> Clocks:
    nodes = network.nodes
    sources, targets, scales = _links(network)
    if not len(sources):  # Kernels always read slot 0.
        sources, targets, scales = np.zeros(1, np.int32), np.zeros(1, np.int32), np.zeros(1)
    degrees = np.diff(np.searchsorted(targets, np.arange(nodes + 1, dtype=np.int32)))
    shift = _row_shift(degrees)
    width = 1 << shift
    if shift == 0:
        rows = np.column_stack([targets, sources])
    else:
        row_counts = -(-degrees // width)
        rows = np.arange(nodes, dtype=np.int32).repeat(row_counts)[:, None].repeat(width + 1, 1)
        padding = row_counts * width - degrees
        slots = np.arange(len(sources)) + (np.cumsum(padding) - padding).repeat(degrees)
        rows[slots >> shift, slots % width + 1] = sources
        if scales is not None and not is_even(scales):
            scales = np.bincount(slots, scales, len(rows) * width).astype(np.float64)
    if 2 * nodes + len(rows) * width >= MAX_CLOCKS:
        raise InputError(f"Twice the nodes plus the arcs must stay under {MAX_CLOCKS:,}.")
    return Clocks(
        clock_kind(nodes, network.recovery_scale),
        clock_kind(nodes, network.alpha_scale),
        clock_kind(len(rows) * width, scales),
        rows.view(np.uint32),
        shift,
        _is_two_way(network),
    )
