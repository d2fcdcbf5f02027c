"""What `explain` found."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gpusim.graphs.graph import Graph
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.results.base import Result
from gpusim.results.drops import BlameSampling
from gpusim.results.provenance import GraphInfo, display_names

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas


@dataclass(frozen=True)
class Drop:
    """How far the objective falls with one removal, and what `share` of it that is."""

    drop: float
    drop_se: float
    drop_interval: tuple[float, float]
    share: float

    def __getitem__(self, key: str) -> Any:
        """As in the JSON."""
        return vars(self)[key]


@dataclass(frozen=True)
class HostDrop(Drop):
    """Of a host that is patched, or whose entry is closed."""

    host: str
    node: int  # Its index in the graph.


@dataclass(frozen=True)
class LinkDrop(Drop):
    source: str
    target: str
    kind: str | None
    nodes: tuple[int, int]
    edge: int  # Its index in the graph.


@dataclass(frozen=True)
class AttackPath:
    """`value` is the part of the objective that is traced to this path, from its entry on."""

    hosts: tuple[str, ...]
    share: float
    share_interval: tuple[float, float]
    value: float
    value_se: float
    nodes: tuple[int, ...]
    edges: tuple[int, ...]

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]


_INDICES = "node", "nodes", "edge", "edges"


def _document(row: Drop | AttackPath) -> dict[str, Any]:
    names = sorted(vars(row), key=lambda name: name not in ("host", "hosts", "source", "target"))
    plain = ((name, row[name]) for name in names if name not in _INDICES)
    return {name: list(value) if isinstance(value, tuple) else value for name, value in plain}


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Result):
    """The objective is the expected value compromised, among the `targets` if there are any.

    Each list is in the order that one run gave it, and has the figures of another.
    """

    network: Network = field(repr=False)
    rates: Rates
    targets: tuple[int, ...] | None  # Node indices.
    by_value: bool
    objective: float
    objective_se: float
    objective_interval: tuple[float, float]
    hosts: list[HostDrop]
    links: list[LinkDrop]
    entries: list[HostDrop]
    paths: list[AttackPath]
    reachable: bool  # Whether any attack can reach a host that counts.
    sampling: BlameSampling

    def __repr__(self) -> str:
        first = [each.host for each in self.hosts[:3]]
        return f"<Explanation: objective {self.objective:.4g}, most of all through {first}>"

    @property
    def graph(self) -> Graph:
        """The graph that was explained, to which every node and edge index refers."""
        return self.network.graph

    @property
    def seed(self) -> int:
        return self.sampling.provenance.seed

    def by_node(self) -> dict[Hashable, float]:
        """The drop of each listed host, under the caller's own node."""
        return {self.graph.labels.original(each.node): each.drop for each in self.hosts}

    def to_dict(self) -> dict[str, Any]:
        labels, lists = self.graph.labels, ("hosts", "links", "entries", "paths")
        named = {each.node for each in (*self.hosts, *self.entries)}.union(
            self.targets or (), *(each.nodes for each in self.links), *(x.nodes for x in self.paths)
        )
        return {
            "objective": self.objective,
            "objective_se": self.objective_se,
            "objective_interval": list(self.objective_interval),
            "to": None if self.targets is None else [labels[node] for node in self.targets],
            "by_value": self.by_value,
            "reachable": self.reachable,
            **{name: list(map(_document, getattr(self, name))) for name in lists},
            **display_names(labels, sorted(named)),
            **self.rates._asdict(),
            **GraphInfo.of(self.network).to_dict(),
            **self.sampling.to_dict(),
        }

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each listed host, link and entry."""
        lists: dict[str, Sequence[Drop]] = {
            "host": self.hosts,
            "link": self.links,
            "entry": self.entries,
        }
        rows = ({"removal": name, **_document(x)} for name, each in lists.items() for x in each)
        columns = "removal host source target kind drop drop_se drop_interval share"
        return pandas.DataFrame(rows, columns=columns.split())
