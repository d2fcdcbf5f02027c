"""Collect nodes and edges one at a time, for sources that describe each with attributes."""

import io
from array import array
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels
from gpusim.io.readers.listing import Listing
from gpusim.progress import OnProgress, stage
from gpusim.wording import counted, listed, shown

_WEIGHT_LIKE = ("weight", "value")
_Item = TypeVar("_Item")


def counting(
    items: Collection[_Item], report: OnProgress, start: float = 0, end: float = 1
) -> Iterator[_Item]:
    """The items, while the progress that is reported runs from `start` to `end`."""
    count = len(items)
    for number, item in enumerate(items):
        if not number % 1024:
            report(start + (end - start) * number / count)
        yield item


def numbered_lines(name: str, data: bytes) -> Iterator[tuple[int, str]]:
    """Each line with its number, as a stage of progress."""
    with stage(f"Reading {name}") as report:
        lines = io.BytesIO(data)
        for number, line in enumerate(lines, 1):
            if not number % 1024:
                report(lines.tell() / len(data))
            yield number, line.decode()


class Records:
    def __init__(self, name: str, weight: str | None) -> None:
        self.name, self._weight = name, weight
        self._nodes: dict[str, int] = {}
        self._declared: dict[str, str | None] = {}
        self._ends, self._weights, self._one_way = array("i"), array("d"), array("b")
        self._attributes: dict[str, object] = {}
        self._unweighted = 0

    def add_node(self, key: str, label: str | None = None) -> None:
        if key in self._declared:
            raise InputError(
                f"{self.name}: two nodes have the id {shown(key)}. Give each its own id."
            )
        self._declared[key] = label
        self._nodes.setdefault(key, len(self._nodes))

    def add_edge(
        self,
        source: str,
        target: str,
        attributes: Mapping[str, object],
        directed: bool | None = None,
    ) -> None:
        """`directed` is None for an edge that follows the graph's default."""
        nodes = self._nodes
        self._ends.append(nodes.setdefault(source, len(nodes)))
        self._ends.append(nodes.setdefault(target, len(nodes)))
        self._one_way.append(-1 if directed is None else directed)
        self._attributes.update(attributes)
        if self._weight is None:
            return
        value = attributes.get(self._weight)
        if value is None:
            wanted = self._weight.casefold()
            value = next((v for k, v in attributes.items() if str(k).casefold() == wanted), None)
        self._unweighted += value is None
        try:
            self._weights.append(1.0 if value is None else float(value))  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{self.name}: the edge from {shown(source)} to {shown(target)} has "
                f"{self._weight} {shown(value)}, which is not a number. Correct it, or give "
                "--weight another attribute."
            ) from None

    def listing(
        self,
        format: str,
        directed: bool | None,
        *,
        prefer_labels: bool = False,
        weight_implied: bool = False,
    ) -> Listing:
        """`weight_implied` means that the format itself gives weight 1 to an edge without one."""
        if not self._nodes:
            raise InputError(f"{self.name} holds no nodes. Give a graph with at least one.")
        if weight_implied:
            self._unweighted = 0
        ends = np.array(self._ends, np.int32)
        listing = Listing(format, Labels(list(self._nodes)), ends[0::2], ends[1::2], None, directed)
        self._add_weights(listing)
        one_way = np.array(self._one_way, np.int8)
        if (one_way >= 0).any():
            listing.declare_each(np.where(one_way < 0, bool(directed), one_way > 0))
        if self._declared and (strays := [key for key in self._nodes if key not in self._declared]):
            warn(
                f"{self.name}: edges name {counted(len(strays), 'node')} that the file does not "
                f"declare, which were added: {listed(strays, 3)}."
            )
        listing.name_nodes([self._declared.get(key) or key for key in self._nodes], prefer_labels)
        return listing

    def _add_weights(self, listing: Listing) -> None:
        if self._weight is None:
            for name in [key for key in self._attributes if str(key).lower() in _WEIGHT_LIKE][:1]:
                listing.notes.append(f"edge attribute {name!r} ignored (--weight {name} uses it)")
            return
        if self._weights and self._unweighted == len(self._weights):
            known = f"Its edges have {listed(self._attributes)}" if self._attributes else None
            raise InputError(
                f"{self.name}: no edge has the attribute {shown(self._weight)}. "
                f"{known or 'Its edges have no attributes, so leave out --weight'}."
            )
        if self._unweighted:
            warn(
                f"{self.name}: weight 1 was given to {counted(self._unweighted, 'edge')} without "
                f"{shown(self._weight)}."
            )
        listing.weights = np.array(self._weights, np.float64)
