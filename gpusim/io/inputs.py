"""Resolve the side inputs of a command, given as files or as Python values."""

import warnings
from dataclasses import replace
from os import PathLike

import numpy as np

from gpusim.arrays import Floats
from gpusim.errors import GpusimWarning, InputError
from gpusim.graphs.graph import Graph
from gpusim.io import subsets
from gpusim.io.sources import load_graph
from gpusim.io.tables.columns import NamedTable, Spellings, open_table, plain_name
from gpusim.io.tables.numbers import decimal_marks
from gpusim.io.tables.values import node_sheet, row_sheet
from gpusim.model.network import NODE_COLUMNS, Network
from gpusim.model.rates import (
    DEFAULT_RATES,
    MAX_POINTS,
    Points,
    Rates,
    parse_axis,
    product_grid,
)
from gpusim.options.reading import AS_DETECTED, Reading
from gpusim.options.shared import Grid
from gpusim.options.types import Axis, GraphSource, TableSource
from gpusim.wording import listed, shown

_NODE_TABLE: Spellings = {
    "node": subsets.NODE_HEADERS,
    **dict.fromkeys(NODE_COLUMNS, ()),
    "recovery_scale": ("betascale",),
}
_POINT_TABLE = {rate: (letter,) for rate, letter in zip(Rates._fields, "αβγη", strict=True)}


def load_network(
    graph: GraphSource | Network,
    nodes: TableSource | None = None,
    reading: Reading = AS_DETECTED,
) -> Network:
    """The graph with its node table. A node or cell that the table leaves out keeps the default
    that the graph's file gave it, or else counts as 1.

    `nodes` is a file, a DataFrame, or a mapping in one of three shapes: {column: values} with a
    'node' column, {column: {label: value}} or {label: {column: value}}.
    """
    if isinstance(graph, Network):
        if nodes is None:
            return graph
        graph = graph.graph
    if nodes is None:
        loaded = load_graph(graph, reading)
        return Network(loaded, **_defaults(loaded, reading))
    # The table comes first, so that a slip in it does not wait for a large graph.
    table = _node_table(nodes, reading, getattr(reading, "cost", None))
    given = {name: table.numbers(name, np.nan) for name in NODE_COLUMNS if name in table.places}
    loaded = load_graph(graph, reading)
    table.choose_key("node", loaded.labels.count_known)
    return Network(loaded, **_by_node(loaded, table, given, _defaults(loaded, reading)))


def _defaults(graph: Graph, reading: Reading) -> dict[str, Floats]:
    """A command's --to says which nodes count, in place of the file: they may be groups."""
    chosen = getattr(reading, "to", None) is not None
    return {name: v for name, v in graph.node_columns.items() if not (chosen and name == "value")}


def load_node_column(
    graph: Graph, nodes: TableSource | None, name: str, reading: Reading = AS_DETECTED
) -> Floats:
    """Any column of numbers from the node table, by node. What it leaves out counts as 1."""
    if nodes is None:
        raise InputError(f"The column {shown(name)} must come from a node table. Give --nodes.")
    table, column = _node_table(nodes, reading, name), _column_for(name)
    if column not in table.places or column == "node":
        raise InputError(
            f"{table.name} has no column of numbers {shown(name)}. It has "
            f"{listed(filter(None, table.header.cells))}."
        )
    with warnings.catch_warnings(action="ignore", category=GpusimWarning):
        table.choose_key("node", graph.labels.count_known)  # load_network has named the unused.
    return _by_node(graph, table, {column: table.numbers(column, np.nan)}, {})[column]


def _column_for(name: str) -> str:
    return next((known for known in _NODE_TABLE if plain_name(known) == plain_name(name)), name)


def _node_table(nodes: TableSource, reading: Reading, extra: object) -> NamedTable:
    """`extra` may name one more column, which is then not reported as ignored."""
    columns = dict(_NODE_TABLE)
    if isinstance(extra, str):
        # A header's unit, as in "cost (EUR)", is no part of its name.
        columns.setdefault(_column_for(extra), (plain_name(extra.partition("(")[0]),))
    names = list(columns)[1:]
    if isinstance(nodes, str | PathLike):
        sheet = open_table(nodes, columns, reading.encoding, reading.decimal)
    else:
        sheet = node_sheet(nodes, NODE_COLUMNS, subsets.NODE_HEADERS, also=["beta_scale", *names])
        sheet.decimal_marks = decimal_marks(reading.decimal, typed=True)
    table = NamedTable(sheet, columns, key="node")
    if "node" not in table.places or len(table.header.cells) < 2:
        raise InputError(
            f"{table.name}, line {table.header.line}: a node table needs the column node and at "
            f"least one of {', '.join(names)}. Name them in the header."
        )
    return table


def _by_node(
    graph: Graph, table: NamedTable, given: dict[str, Floats], defaults: dict[str, Floats]
) -> dict[str, Floats]:
    """From the table's rows, in which a blank is NaN, to node order."""
    labels = table.texts("node")
    places = graph.labels.positions(labels, table.name, table.lines)
    columns = dict(defaults)
    for name, cells in given.items():
        column = columns[name] = defaults.get(name, np.ones(graph.nodes)).copy()
        column[places] = values = np.where(np.isnan(cells), column[places], cells)
        for row in np.flatnonzero(column[places] != values)[:1]:
            lines = [str(table.lines[at]) for at in np.flatnonzero(places == places[row])]
            raise InputError(
                f"{table.name}, lines {' and '.join(lines[:4])}: node {shown(labels[row])} has "
                f"more than one {name}. Keep one row for it."
            )
    return columns


def load_points(request: Grid) -> Points:
    """The product grid, or else `points` in their order.

    A rate that `points` has no column for takes its own argument, or the default. If that
    argument holds several values, each point is repeated for every one of them.
    """
    points, axes = request.points, (request.alpha, request.beta, request.gamma, request.eta)
    if points is None:
        return product_grid(*axes)
    if isinstance(points, str | PathLike):
        sheet = open_table(points, _POINT_TABLE, request.encoding, request.decimal)
    else:
        sheet = row_sheet("points", points, Rates._fields)
        sheet.decimal_marks = decimal_marks(request.decimal, typed=True)
    table = NamedTable(sheet, _POINT_TABLE)
    others: list[Axis] = []
    for name, axis, default in zip(Rates._fields, axes, DEFAULT_RATES, strict=True):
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
