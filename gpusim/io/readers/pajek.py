"""Pajek .net files: numbered vertices, then sections of arcs and edges in any mix."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.matrices import check_node_count
from gpusim.io.readers.records import numbered_lines
from gpusim.io.tables.numbers import is_number
from gpusim.wording import listed, shown

_FIELD = re.compile(r'"(.{0,1000}?)"(?=\s|$)|(\S+)')
_COUNT = re.compile("[0-9]{1,18}")
_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_CHARACTER = re.compile(r"&#([0-9]{1,6});")


def _lines(name: str, data: bytes) -> Iterator[tuple[int, list[str]]]:
    for number, line in numbered_lines(name, data):
        fields = [a or b for a, b in _FIELD.findall(line)] if '"' in line else line.split()
        if fields and not fields[0].startswith(("%", "#")):
            yield number, fields


class _Network:
    def __init__(self, name: str) -> None:
        self.name, self.line = name, 0
        self.count, self.first, self.second_mode = 0, 1, 0
        self.labels: dict[int, str] = {}
        self.ends, self.values, self.one_way = array("i"), array("d"), array("b")
        self._by_label: dict[str, int] | None = None
        self._cells = 0

    def fail(self, problem: str) -> InputError:
        return InputError(f"{self.name}, line {self.line}: {problem}")

    def declare(self, fields: list[str]) -> None:
        if not fields or not _COUNT.fullmatch(fields[0]):
            raise self.fail("*Vertices lacks the number of vertices. Add it.")
        self.count = int(fields[0])
        check_node_count(self.count, self.name)
        self.second_mode = int(fields[1]) if fields[1:] and _COUNT.fullmatch(fields[1]) else 0

    def node(self, field: str) -> int:
        if _COUNT.fullmatch(field) and 0 <= int(field) - self.first < self.count:
            return int(field) - self.first
        if self._by_label is None:
            self._by_label = {label: node for node, label in self.labels.items()}
        if field.isdigit() or field not in self._by_label or len(self._by_label) < len(self.labels):
            raise self.fail(
                f"{shown(field)} is not a vertex from {self.first} to "
                f"{self.count - 1 + self.first}. Correct it, or the count after *Vertices."
            )
        return self._by_label[field]

    def add_vertex(self, fields: list[str]) -> None:
        if fields[0] == "0" and not self.labels:
            self.first = 0
        label = fields[1] if len(fields) > 1 else fields[0]
        self.labels[self.node(fields[0])] = _CHARACTER.sub(lambda m: chr(int(m[1])), label)

    def link(self, source: int, target: int, value: str, one_way: bool) -> None:
        self.ends.extend((source, target))
        self.values.append(float(value.replace(",", ".")) if is_number(value) else 1.0)
        self.one_way.append(one_way)

    def add_links(self, section: str, fields: list[str]) -> None:
        if section == "*matrix":
            self._add_matrix_cells(fields)
            return
        if fields[0].endswith(":"):  # The number of a relation.
            fields = fields[1:]
        if section.endswith("list") and fields:
            for field in fields[1:]:
                ends = self.node(fields[0].lstrip("-")), self.node(field.lstrip("-"))
                self.link(*ends, "1", section == "*arcslist")
        elif len(fields) < 2:
            raise self.fail(f"{listed(fields)} is not a link, which has two ends. Complete it.")
        else:
            value = fields[2] if len(fields) > 2 else "1"
            self.link(self.node(fields[0]), self.node(fields[1]), value, section == "*arcs")

    def _add_matrix_cells(self, fields: list[str]) -> None:
        """The matrix of a two-mode network has a row for each vertex of the first mode only."""
        width = self.count - self.second_mode
        for field in fields:
            if not is_number(field) or width <= 0 or self._cells >= self._matrix_size():
                raise self.fail(f"{shown(field)} does not fit in the matrix. Correct it.")
            row, column = divmod(self._cells, width)
            self._cells += 1
            if float(field.replace(",", ".")):
                self.link(row, self.second_mode + column, field, not self.second_mode)

    def _matrix_size(self) -> int:
        return (self.second_mode or self.count) * (self.count - self.second_mode)

    def end_section(self) -> None:
        if self._cells not in (0, self._matrix_size()):
            raise self.fail("the matrix is cut short. Get a complete copy.")
        self._cells = 0


def read_pajek(name: str, data: bytes, request: ReadRequest) -> Listing:
    network, section, sections = _Network(name), "", set[str]()
    for network.line, fields in _lines(name, data):
        if fields[0].startswith("*"):
            network.end_section()
            section = fields[0].lower().partition(":")[0]
            if network.count and section in (*_OTHER_DATA, "*network", "*vertices"):
                warn(f"{name}: read the first network, and nothing from line {network.line} on.")
                break
            if section == "*vertices":
                network.declare(fields[1:])
            elif section not in (*_LINK_SECTIONS, "*network", "*description"):
                raise network.fail(f"{shown(fields[0])} is not a Pajek section. Correct it.")
            sections.add(section)
        elif section == "*vertices":
            network.add_vertex(fields)
        elif section in _LINK_SECTIONS:
            if not network.count:
                raise network.fail("links come before *Vertices. Add that line, with their number.")
            network.add_links(section, fields)
    network.end_section()
    if not network.count or not sections.intersection(_LINK_SECTIONS):
        lacks = "*Arcs or *Edges" if network.count else "*Vertices"
        raise InputError(f"{name} has no {lacks} line. Get a complete Pajek file.")
    return _listing(network, sections, request.weight is not None)


def _listing(network: _Network, sections: set[str], weighted: bool) -> Listing:
    ends, values = np.array(network.ends, np.int32), np.array(network.values)
    ids = Labels(range(network.first, network.first + network.count))
    listing = Listing("Pajek", ids, ends[0::2], ends[1::2], values if weighted else None)
    listing.directed = "*arcs" in sections and "*edges" not in sections
    listing.declare_each(np.array(network.one_way, np.bool_))
    if network.labels:
        listing.name_nodes([network.labels.get(node) or key for node, key in enumerate(ids)], True)
    if not weighted and (values != 1).any():
        listing.notes.append("values ignored (--weight value uses them)")
    return listing
