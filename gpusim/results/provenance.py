"""What a result says of where it came from."""

import platform
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from importlib.metadata import version

import numpy as np

from gpusim.arrays import Floats
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network


def versions() -> dict[str, str]:
    return {
        "gpusim": version("gpusim"),
        "numpy": np.__version__,
        "python": platform.python_version(),
    }


def display_names(labels: Labels, nodes: Iterable[int] | None = None) -> dict[str, dict[str, str]]:
    """The JSON entry that gives these nodes' display names by label, if their file had any."""
    if labels.aliases is None:
        return {}
    chosen = range(len(labels)) if nodes is None else nodes
    names = {labels[node]: name for node in chosen if (name := labels.display_name(node))}
    return {"display_names": names} if names else {}


def keyed_by_node(labels: Labels, values: Floats) -> dict[Hashable, float]:
    return dict(zip(labels.originals or labels, values.tolist(), strict=True))


@dataclass(frozen=True)
class GraphInfo:
    """`fingerprint` covers the labels, edges and weights, and `network_fingerprint` adds the
    node multipliers. Labels are kept only where there is per-node output."""

    name: str
    nodes: int
    edges: int
    directed: bool
    fingerprint: str
    network_fingerprint: str
    labels: Labels | None = field(default=None, repr=False, compare=False)
    mean_degree: float | None = None  # Of in-degrees. None if there are weights or multipliers.

    @classmethod
    def of(cls, network: Network, *, labels: bool = False) -> "GraphInfo":
        graph = network.graph
        facts = graph.name, graph.nodes, graph.edges, graph.directed, graph.fingerprint
        arcs = graph.edges * (1 if graph.directed else 2)
        mean_degree = arcs / graph.nodes if network.homogeneous else None
        return cls(*facts, network.fingerprint, graph.labels if labels else None, mean_degree)

    def names(self) -> dict[str, dict[str, str]]:
        return {} if self.labels is None else display_names(self.labels)

    def to_dict(self) -> dict[str, object]:
        return {
            "graph": self.name,
            "nodes": self.nodes,
            "edges": self.edges,
            "directed": self.directed,
            "fingerprint": self.fingerprint,
            "network_fingerprint": self.network_fingerprint,
        }


@dataclass(frozen=True)
class Provenance:
    seed: int
    backend: str  # Several are joined by "+".
    initial: str  # A named start, or "nodes" for a list of them.
    versions: dict[str, str] = field(default_factory=versions)
    finished: bool = True  # False only for a run that was loaded part-way.
    target_se: float | None = None
    max_replicas: int | None = None  # The cap that goes with target_se.

    def stopping(self) -> dict[str, object]:
        names = ("finished", "target_se", "max_replicas") if self.target_se else ("finished",)
        return {name: getattr(self, name) for name in names}
