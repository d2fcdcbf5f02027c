"""A graph together with what distinguishes its nodes."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.graphs.graph import Graph

NODE_COLUMNS = ("alpha_scale", "recovery_scale", "gamma_scale", "value")


@dataclass(frozen=True, eq=False)
class Network:
    """A column of None means 1 for every node."""

    graph: Graph
    alpha_scale: Floats | None = None
    recovery_scale: Floats | None = None
    gamma_scale: Floats | None = None
    value: Floats | None = None

    @property
    def nodes(self) -> int:
        return self.graph.nodes

    @property
    def homogeneous(self) -> bool:
        """Whether this is the paper's model: no weight or multiplier differs from 1."""
        scales = (self.graph.weights, self.alpha_scale, self.recovery_scale, self.gamma_scale)
        return all(scale is None or bool((scale == 1).all()) for scale in scales)

    def column(self, name: str) -> Floats:
        """One of NODE_COLUMNS, with the default filled in."""
        values: Floats | None = getattr(self, name)
        return np.ones(self.nodes) if values is None else values

    def arc_scales(self) -> tuple[Indices, Indices, Floats | None]:
        """The arcs of `Graph.arcs`, each with the factor by which it multiplies gamma."""
        sources, targets, weights = self.graph.arcs()
        if self.gamma_scale is None:
            return sources, targets, weights
        scales = self.gamma_scale[targets]
        return sources, targets, scales if weights is None else scales * weights

    def arc_blocks(self) -> Iterator[tuple[Indices, Indices, Floats | None]]:
        """The same arcs, one direction at a time, which spares copying an undirected graph."""
        graph = self.graph
        directions = [(graph.sources, graph.targets), (graph.targets, graph.sources)]
        for sources, targets in directions[: 1 if graph.directed else 2]:
            scales = graph.weights
            if self.gamma_scale is not None:
                scales = self.gamma_scale[targets] * (1.0 if scales is None else scales)
            yield sources, targets, scales

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of everything that shapes the process. Stored runs depend on it."""
        digest = hashlib.sha256(self.graph.fingerprint.encode())
        for name in NODE_COLUMNS[:3]:
            if (values := getattr(self, name)) is not None and (values != 1).any():
                digest.update(name.encode() + np.ascontiguousarray(values, "<f8").tobytes())
        return digest.hexdigest()
