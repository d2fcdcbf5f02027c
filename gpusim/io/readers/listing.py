"""Edges as a source lists them, before direction is settled and repeats are merged."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gpusim.arrays import Flags, Floats, Indices
from gpusim.errors import warn
from gpusim.graphs.graph import Graph, from_edges
from gpusim.graphs.kinds import Kinds
from gpusim.graphs.labels import Labels
from gpusim.io.readers.twins import warn_of_twins
from gpusim.options.types import FilePath
from gpusim.wording import counted

_ONLY_FOR = {
    "connection log": ("keep", "ports", "subnets", "exposure"),
    "directory collection": ("high_value", "kind_weights"),
}


@dataclass(frozen=True)
class ReadRequest:
    """What the user said about how to read a file. A column is a name or a position from 1."""

    weight: str | None = None
    source: str | None = None
    target: str | None = None
    format: str | None = None
    directed: bool | None = None
    decimal: str | None = None
    keep: tuple[str, ...] = ()
    ports: tuple[str, ...] | None = None
    subnets: tuple[str, ...] | None = None
    exposure: str | None = None
    high_value: bool = False
    kind_weights: FilePath | Mapping[str, float] | None = None

    def warn_of_unused(self, name: str, export: str | None = None) -> None:
        for other, options in _ONLY_FOR.items():
            for option in (o for o in options if other != export and getattr(self, o)):
                warn(f"{name} is not a {other}, so --{option.replace('_', '-')} does not apply.")


@dataclass
class Listing:
    """`directed` is what the source declares, if anything; `two_way` marks its undirected edges."""

    format: str
    labels: Labels
    sources: Indices
    targets: Indices
    weights: Floats | None = None
    directed: bool | None = None
    two_way: Flags | None = None
    notes: list[str] = field(default_factory=list)
    export: str | None = None  # A key of _ONLY_FOR.
    kinds: Kinds | None = None
    patchable: Flags | None = None
    node_columns: dict[str, Floats] = field(default_factory=dict)

    def declare_each(self, one_way: Flags) -> None:
        """Take the direction from the edges themselves, which may be of both kinds."""
        if len(one_way):
            self.directed = bool(one_way.any())
            self.two_way = ~one_way if self.directed and not one_way.all() else None

    def name_nodes(self, names: list[str], prefer: bool) -> None:
        """Let side files use display labels; with `prefer`, show them in place of the ids."""
        if len(set(names)) < len(names):
            self.notes.append("nodes go by id, as their labels repeat")
            return
        ids, shown = self.labels, Labels(names)
        if prefer:
            self.labels = shown
        # A second name must never be some other node's first.
        changed = {name for key, name in zip(ids, names, strict=True) if key != name}
        if changed and changed.isdisjoint(ids):
            self.labels.aliases = ids if prefer else shown

    def sort_nodes(self) -> None:
        self.labels, places = self.labels.sorted()
        if places is not None:
            self.sources, self.targets = places[self.sources], places[self.targets]
            if self.patchable is not None or self.node_columns:
                order = np.argsort(places)
                self.patchable = None if self.patchable is None else self.patchable[order]
                self.node_columns = {key: old[order] for key, old in self.node_columns.items()}

    def to_graph(self, name: str, directed: bool | None) -> Graph:
        sources, targets, weights, notes = self.sources, self.targets, self.weights, [*self.notes]
        kinds = self.kinds
        warn_of_twins(name, self.labels)
        if directed and self.directed is False:
            warn(
                f"{name} declares an undirected graph. With --directed, each edge runs only from "
                "the end that is listed first."
            )
        if directed is None:
            directed = bool(self.directed)
        if directed and self.two_way is not None:
            back = self.two_way
            sources = np.concatenate([self.sources, self.targets[back]])
            targets = np.concatenate([self.targets, self.sources[back]])
            weights = None if weights is None else np.concatenate([weights, weights[back]])
            kinds = kinds and kinds.take(np.append(np.arange(len(back)), np.flatnonzero(back)))
            notes.append(f"{counted(int(back.sum()), 'two-way edge')} kept as two arcs each")
        return replace(
            from_edges(
                self.labels, sources, targets, weights, directed=directed, name=name, kinds=kinds
            ),
            format=self.format,
            notes=tuple(notes),
            patchable=self.patchable,
            node_columns=self.node_columns,
        )
