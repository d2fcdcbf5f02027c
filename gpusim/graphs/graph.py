"""The graph that every other part works on."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gpusim.arrays import Flags, Floats, Indices, Ints
from gpusim.errors import InputError, warn
from gpusim.graphs import edge_keys
from gpusim.graphs.kinds import Kinds
from gpusim.graphs.labels import Labels
from gpusim.wording import counted

if TYPE_CHECKING:
    import networkx
    from scipy import sparse
else:
    from gpusim.lazy import networkx, sparse


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """What `gpusim.graph` returns. It converts with `to_networkx` and `to_scipy`.

    The edges are distinct, without loops, and sorted by target and then by source.

    An undirected edge is stored once, with source < target. Make one with `gpusim.graph`.
    `format` says what it came from, and `notes` what else was ignored or assumed on the way.

    Some files say more: `patchable` flags the nodes that a defender can patch (None for all),
    and `node_columns` holds defaults for the columns of a node table.
    """

    labels: Labels
    sources: Indices
    targets: Indices
    weights: Floats | None
    directed: bool
    name: str = "graph"
    self_loops_dropped: int = 0
    duplicates_merged: int = 0
    format: str = "arrays"
    notes: tuple[str, ...] = ()
    kinds: Kinds | None = None
    patchable: Flags | None = None
    node_columns: dict[str, Floats] = field(default_factory=dict)

    @property
    def nodes(self) -> int:
        return len(self.labels)

    @property
    def edges(self) -> int:
        return len(self.sources)

    def describe(self) -> str:
        """Size and direction in words."""
        size = f"{counted(self.nodes, 'node')}, {counted(self.edges, 'edge')}"
        direction = "directed" if self.directed else "undirected"
        return f"{size}, {direction}{', weighted' * (self.weights is not None)}"

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}: {self.describe()}>"

    def link_kind(self, edge: int) -> str | None:
        """Such as 'AdminTo', or 'Owns/WriteDacl' for several. None if the source gives none."""
        return None if self.kinds is None else self.kinds.names[self.kinds.codes[edge]]

    def link_caption(self, edge: int) -> str:
        """For people to read: both ends, and between them the direction and any kind."""
        source, target = (self.labels.caption(end[edge]) for end in (self.sources, self.targets))
        kind, tip = self.link_kind(edge), "→" if self.directed else "\N{EN DASH}"
        return f"{source} \N{EN DASH}{kind}{tip} {target}" if kind else f"{source} {tip} {target}"

    def redirected(self, directed: bool | None) -> "Graph":
        """An undirected edge becomes both of its arcs; an arc becomes an edge."""
        if directed is None or directed == self.directed:
            return self
        kinds = self.kinds
        if kinds is not None and directed:
            kinds = kinds.take(np.tile(np.arange(self.edges), 2))
        new = from_edges(self.labels, *self.arcs(), directed=directed, name=self.name, kinds=kinds)
        return replace(
            self,
            sources=new.sources,
            targets=new.targets,
            weights=new.weights,
            kinds=new.kinds,
            directed=directed,
            duplicates_merged=self.duplicates_merged + new.duplicates_merged,
        )

    def arcs(self) -> tuple[Indices, Indices, Floats | None]:
        """Sources, targets and weights. Undirected edge e gives arcs e and e + edges."""
        if self.directed:
            return self.sources, self.targets, self.weights
        return (
            np.concatenate([self.sources, self.targets]),
            np.concatenate([self.targets, self.sources]),
            None if self.weights is None else np.tile(self.weights, 2),
        )

    @cached_property
    def in_degrees(self) -> Ints:
        degrees = np.zeros(self.nodes, np.int64)
        # Unlike bincount, this makes no 64-bit copy of the edges.
        np.add.at(degrees, self.targets, 1)
        if not self.directed:
            np.add.at(degrees, self.sources, 1)
        return degrees

    @property
    def isolated(self) -> Indices:
        """The nodes that no edge touches."""
        touched = np.zeros(self.nodes, np.bool_)
        touched[self.sources] = touched[self.targets] = True
        return np.flatnonzero(~touched).astype(np.int32)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the direction, labels, edges and weights. Stored runs depend on it."""
        digest = hashlib.sha256(f"{self.directed:d} {self.nodes} {self.edges}\n".encode())
        if (numbers := self.labels.numbers) is not None:
            digest.update(b"#")
            digest.update(np.ascontiguousarray(numbers, "<i8").data)
        else:
            for label in self.labels:
                digest.update(f"{len(label)}:{label}".encode("utf-8", "surrogatepass"))
        digest.update(np.ascontiguousarray(self.sources, "<i4").data)
        digest.update(np.ascontiguousarray(self.targets, "<i4").data)
        if self.weights is not None:
            digest.update(np.ascontiguousarray(self.weights, "<f8").data)
        return digest.hexdigest()

    # Only its stubs let networkx.Graph take a type argument.
    def to_networkx(self) -> "networkx.Graph":  # type: ignore[type-arg]
        """A Graph or DiGraph whose nodes are the labels, with any weights under 'weight'."""
        network: networkx.Graph[str] = networkx.DiGraph() if self.directed else networkx.Graph()
        network.add_nodes_from(self.labels)
        sources, targets = self.labels.take(self.sources), self.labels.take(self.targets)
        if self.weights is None:
            network.add_edges_from(zip(sources, targets, strict=True))
        else:
            weights = self.weights.tolist()
            network.add_weighted_edges_from(zip(sources, targets, weights, strict=True))
        return network

    def to_scipy(self) -> "sparse.csr_array":
        """The adjacency matrix in node order: entry [u, v] is the weight of the arc u → v."""
        sources, targets, weights = self.arcs()
        values = np.ones(len(sources)) if weights is None else weights
        return sparse.csr_array((values, (sources, targets)), shape=(self.nodes, self.nodes))


def from_edges(
    labels: Labels,
    sources: ArrayLike,
    targets: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    directed: bool,
    name: str = "graph",
    kinds: Kinds | None = None,
) -> Graph:
    """Drop self-loops, merge repeated edges and sort.

    Weights of repeats add up. An undirected edge that is listed from both of its ends is still
    one edge, and takes the larger of the two totals.
    """
    tails, heads = np.asarray(sources), np.asarray(targets)
    _check_ends(len(labels), tails, heads, name)
    proper = tails != heads
    loops = len(np.unique(tails[~proper]))
    values = None if weights is None else _checked_weights(weights, labels, tails, heads, name)
    if loops:
        tails, heads = tails[proper], heads[proper]
        values = None if values is None else values[proper]
        kinds = kinds and kinds.take(proper)
    keys = edge_keys.pack(tails, heads, directed=directed)
    kinds = kinds and kinds.merged(keys)
    if values is None:
        keys.sort()
        first = edge_keys.first_of_each(keys)
        keys = keys if first.all() else keys[first]
    else:
        keys, values = _merge_weighted(keys, values, tails < heads, name)
    low, high = (np.ascontiguousarray(end, np.int32) for end in edge_keys.ends(keys))
    repeats = len(tails) - len(keys)
    return Graph(labels, low, high, values, directed, name, loops, repeats, kinds=kinds)


def _check_ends(nodes: int, sources: Indices, targets: Indices, name: str) -> None:
    if not 0 < nodes <= edge_keys.MAX_NODES:
        raise InputError(f"{name} has {nodes:,} nodes; a graph needs 1 to {edge_keys.MAX_NODES:,}.")
    if sources.ndim != 1 or sources.shape != targets.shape:
        raise InputError(f"{name}: give one source and one target for each edge.")
    if any(len(end) and not 0 <= end.min() <= end.max() < nodes for end in (sources, targets)):
        raise InputError(f"{name}: the ends of edges must be node numbers from 0 to {nodes - 1}.")


def _checked_weights(
    weights: ArrayLike, labels: Labels, sources: Indices, targets: Indices, name: str
) -> Floats:
    values = np.asarray(weights, np.float64)
    if values.shape != sources.shape:
        raise InputError(f"{name}: give one weight for each edge.")
    for edge in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"{name}: the edge from {labels[sources[edge]]!r} to {labels[targets[edge]]!r} has "
            f"weight {values[edge]:g}. A weight multiplies gamma, so it must be finite and 0 or "
            "more. Correct it, or leave out --weight."
        )
    return values


def _merge_weighted(keys: Ints, weights: Floats, upward: Flags, name: str) -> tuple[Ints, Floats]:
    order = edge_keys.sorting_order(keys)
    keys.sort()
    weights, upward = weights[order], upward[order]
    weights += 0.0  # Turns -0.0 into 0.0.
    del order
    first = edge_keys.first_of_each(keys)
    if first.all():
        return keys, weights
    repeated = np.flatnonzero(~first | ~np.roll(first, -1))
    totals = _totals(keys[repeated], weights[repeated], upward[repeated], name)
    weights[repeated[first[repeated]]] = totals
    return keys[first], weights[first]


def _totals(keys: Ints, weights: Floats, upward: Flags, name: str) -> Floats:
    """The weight of each distinct edge, from sorted keys."""
    starts = np.flatnonzero(edge_keys.first_of_each(keys))
    if len(keys) > 2 * len(starts):
        # Smallest first, so that the rounding of a sum does not depend on the order of rows.
        order = np.lexsort((upward, weights, keys))
        weights, upward = weights[order], upward[order]
    with np.errstate(over="ignore"):
        one_way = np.add.reduceat(np.where(upward, weights, 0), starts)
        other_way = np.add.reduceat(np.where(upward, 0, weights), starts)
    totals: Floats = np.maximum(one_way, other_way)
    if not np.isfinite(totals).all():
        raise InputError(f"{name}: the weights of a repeated edge overflow. Scale them down.")
    lesser = np.minimum(one_way, other_way, out=one_way)
    if uneven := int(np.count_nonzero((lesser > 0) & (lesser < totals * (1 - 1e-9)))):
        warn(
            f"{name}: the two directions of {counted(uneven, 'edge')} differ in weight, and the "
            "larger was kept. Use --directed to keep both."
        )
    return totals
