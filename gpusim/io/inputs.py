"""Resolve the side inputs of a command, given as files or as Python values."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import numpy as np

from gpusim.errors import InputError
from gpusim.io import sources, subsets
from gpusim.io.tables.columns import NamedTable, Spellings, open_table
from gpusim.io.tables.numbers import decimal_marks
from gpusim.io.tables.values import node_sheet, row_sheet
from gpusim.model.network import NODE_COLUMNS, Network
from gpusim.model.rates import (
    DEFAULT_RATES,
    MAX_POINTS,
    Axis,
    Points,
    Rates,
    parse_axis,
    product_grid,
)
from gpusim.wording import shown

if TYPE_CHECKING:
    from pandas import DataFrame

TableSource: TypeAlias = "str | PathLike[str] | DataFrame | Mapping[Any, Any] | Iterable[Any]"

_NODE_TABLE: Spellings = {
    "node": subsets.NODE_HEADERS,
    **dict.fromkeys(NODE_COLUMNS, ()),
    "recovery_scale": ("betascale",),
}
_POINT_TABLE = {rate: (letter,) for rate, letter in zip(Rates._fields, "αβγη", strict=True)}


def load_network(
    graph: "sources.GraphSource | Network",
    nodes: "TableSource | None" = None,
    **read: Unpack[sources.ReadOptions],
) -> Network:
    """The graph with its node table. A node or cell that the table leaves out counts as 1.

    `nodes` is a file, a DataFrame, or a mapping in one of three shapes: {column: values} with a
    'node' column, {column: {label: value}} or {label: {column: value}}.
    """
    if isinstance(graph, Network):
        if nodes is None:
            return graph
        graph = graph.graph
    if nodes is None:
        return Network(sources.graph(graph, **read))
    # The table comes first, so that a slip in it does not wait for a large graph.
    if isinstance(nodes, str | PathLike):
        sheet = open_table(nodes, _NODE_TABLE, read.get("encoding"), read.get("decimal"))
    else:
        sheet = node_sheet(nodes, NODE_COLUMNS, subsets.NODE_HEADERS, also=["beta_scale"])
        sheet.decimal_marks = decimal_marks(read.get("decimal"), typed=True)
    table = NamedTable(sheet, _NODE_TABLE, key="node")
    if "node" not in table.places or len(table.places) < 2:
        raise InputError(
            f"{table.name}, line {table.header.line}: a node table needs the column node and at "
            f"least one of {', '.join(NODE_COLUMNS)}. Name them in the header."
        )
    given = {name: table.numbers(name, blank=1.0) for name in NODE_COLUMNS if name in table.places}
    loaded = sources.graph(graph, **read)
    table.choose_key("node", loaded.labels.count_known)
    labels = table.texts("node")
    places = loaded.labels.positions(labels, table.name, table.lines)
    columns = {}
    for name, values in given.items():
        columns[name] = np.ones(loaded.nodes)
        columns[name][places] = values
        for row in np.flatnonzero(columns[name][places] != values)[:1]:
            lines = [str(table.lines[at]) for at in np.flatnonzero(places == places[row])]
            raise InputError(
                f"{table.name}, lines {' and '.join(lines[:4])}: node {shown(labels[row])} has "
                f"more than one {name}. Keep one row for it."
            )
    return Network(loaded, **columns)


def load_points(
    alpha: Axis | None,
    beta: Axis | None,
    gamma: Axis | None,
    eta: Axis | None,
    points: "TableSource | None",
    **read: Unpack[sources.ReadOptions],
) -> Points:
    """The product grid, or else `points` in their order.

    A rate that `points` has no column for takes its own argument, or the default. If that
    argument holds several values, each point is repeated for every one of them.
    """
    if points is None:
        return product_grid(alpha, beta, gamma, eta)
    if isinstance(points, str | PathLike):
        sheet = open_table(points, _POINT_TABLE, read.get("encoding"), read.get("decimal"))
    else:
        sheet = row_sheet("points", points, Rates._fields)
        sheet.decimal_marks = decimal_marks(read.get("decimal"), typed=True)
    table = NamedTable(sheet, _POINT_TABLE)
    others: list[Axis] = []
    for name, axis, default in zip(
        Rates._fields, (alpha, beta, gamma, eta), DEFAULT_RATES, strict=True
    ):
        if name in table.places and axis is not None:
            raise InputError(
                f"{name} is given twice: as a column of {table.name} and as --{name}. Drop one."
            )
        others.append(default if axis is None else parse_axis(name, axis))
    grid = product_grid(*others)
    if (size := len(grid) * len(table.lines)) > MAX_POINTS:
        raise InputError(f"That makes {size:,} points; the limit is {MAX_POINTS:,}. Split them.")
    given = {name: np.repeat(table.numbers(name), len(grid)) for name in table.places}
    return replace(grid.tiled(len(table.lines)), **given)
