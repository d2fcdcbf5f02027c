"""The graph that every other part works on."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusim.arrays import Floats, Indices, Ints
from gpusim.graphs.labels import Labels


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Distinct edges without loops, sorted by target and then by source.

    An undirected edge is stored once, with source < target. Make one with `from_edges`.
    """

    labels: Labels
    sources: Indices
    targets: Indices
    weights: Floats | None
    directed: bool
    name: str = "graph"
    self_loops_dropped: int = 0
    duplicates_merged: int = 0

    @property
    def nodes(self) -> int:
        return len(self.labels)

    @property
    def edges(self) -> int:
        return len(self.sources)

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
        degrees = np.bincount(self.targets, minlength=self.nodes)
        if not self.directed:
            degrees += np.bincount(self.sources, minlength=self.nodes)
        return degrees

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the direction, labels, edges and weights. Stored runs depend on it."""
        digest = hashlib.sha256(f"{self.directed:d} {self.nodes} {self.edges}\n".encode())
        for start in range(0, self.nodes, 1 << 16):
            block = self.labels[start : start + (1 << 16)]
            text = "".join(f"{len(label)}:{label}" for label in block)
            digest.update(text.encode("utf-8", "surrogatepass"))
        digest.update(np.ascontiguousarray(self.sources, "<i4").data)
        digest.update(np.ascontiguousarray(self.targets, "<i4").data)
        if self.weights is not None:
            digest.update(np.ascontiguousarray(self.weights, "<f8").data)
        return digest.hexdigest()


def from_edges(
    labels: Labels,
    sources: Indices,
    targets: Indices,
    weights: Floats | None = None,
    *,
    directed: bool,
    name: str = "graph",
) -> Graph:
    """Drop self-loops, merge repeated edges and sort."""
    sources, targets = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
    proper = sources != targets
    loops = len(np.unique(sources[~proper]))
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    keys, merged = np.unique((targets << 32 | sources)[proper], return_inverse=True)
    if weights is not None:
        weights = np.bincount(merged, np.asarray(weights)[proper], len(keys)).astype(np.float64)
    return Graph(
        labels,
        (keys & 0xFFFFFFFF).astype(np.int32),
        (keys >> 32).astype(np.int32),
        weights,
        directed,
        name,
        loops,
        len(merged) - len(keys),
    )
