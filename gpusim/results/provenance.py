"""What a result says of where it came from."""

import platform
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from itertools import compress
from typing import Any

import numpy as np

from gpusim.arrays import Floats
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.phases import SCALES, Phases, rows_in_force
from gpusim.wording import counted

_UNCHANGED = {**dict.fromkeys(SCALES, 1), "graph": None, "nodes": False}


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
class PhaseInfo:
    """What a result keeps of its phases, all as plain JSON values."""

    # Each has its time, its scales, and the name of its graph and whether it has node multipliers
    # of its own, under `graph` and `nodes`.
    rows: list[dict[str, Any]]
    period: float | None
    fingerprint: str
    # Whether the network in force ever lets alpha, recovery and gamma act, before the run ends.
    acting: list[bool]

    @classmethod
    def of(cls, phases: Phases, own: Network, t_end: float) -> "PhaseInfo":
        @cache
        def changes(network: Network) -> dict[str, Any]:
            scaled = any((network.column(name) != own.column(name)).any() for name in SCALES)
            name = None if network.graph is own.graph else network.graph.name
            return {"graph": name, "nodes": bool(scaled)}

        rows = [
            {"time": time, **dict(zip(SCALES, row, strict=False)), **changes(row.network or own)}
            for time, row in zip(phases.times, phases.rows, strict=True)
        ]
        acting = np.zeros(3, bool)
        for phase, _ in phases.stretches(t_end).averages():
            network = phase.network or own
            able = [bool(network.column("alpha_scale").any()), True, network.graph.edges > 0]
            acting |= np.logical_and(phase[:3], able)
        return cls(rows, phases.period, phases.fingerprint, acting.tolist())

    def in_force(self, t_end: float) -> tuple[Floats, list[dict[str, Any]]]:
        """The times from 0 at which something changes, and how things then differ from the run's
        own rates and network."""
        differences = [
            {name: row[name] for name, usual in _UNCHANGED.items() if row[name] != usual}
            for row in self.rows
        ]
        starts, rows = rows_in_force([row["time"] for row in self.rows], self.period, t_end)
        held: list[dict[str, Any]] = [differences[row] if row >= 0 else {} for row in rows.tolist()]
        # Two node tables may differ from each other too.
        new = [not at or now != held[at - 1] or "nodes" in now for at, now in enumerate(held)]
        return starts[new], list(compress(held, new))

    def to_dict(self) -> dict[str, Any]:
        return {"phases": self.rows, "period": self.period, "phases_fingerprint": self.fingerprint}


def start_text(name: str) -> str:
    """From a start's name to words that follow 'from'."""
    if name.startswith("random:"):
        return counted(int(name.partition(":")[2]), "random node")
    return "the given nodes" if name == "nodes" else f"a {name} start"


@dataclass(frozen=True)
class Provenance:
    seed: int
    backend: str  # Several are joined by "+".
    initial: str  # As engine.starts.start_name gives it.
    versions: dict[str, str] = field(default_factory=versions)
    finished: bool = True  # False only for a run that was loaded part-way.
    target_se: float | None = None
    max_replicas: int | None = None  # The cap that goes with target_se.

    def stopping(self) -> dict[str, object]:
        names = ("finished", "target_se", "max_replicas") if self.target_se else ("finished",)
        return {name: getattr(self, name) for name in names}
