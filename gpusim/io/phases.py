"""The table of phases, with the graphs and node tables that it names."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from numbers import Number
from os import PathLike
from typing import Any

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs.graph import Graph
from gpusim.graphs.joining import join
from gpusim.io.inputs import load_network
from gpusim.io.sources import load_graph
from gpusim.io.tables.columns import NamedTable, Spellings, open_table
from gpusim.io.tables.numbers import decimal_marks
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.values import is_frame, row_sheet
from gpusim.model.network import Network
from gpusim.model.phases import SCALES, Phase, Phases
from gpusim.options.reading import Reading
from gpusim.options.types import GraphSource, TableSource
from gpusim.wording import listed

_COLUMNS: Spellings = {
    "time": ("t", "start", "from"),
    **dict.fromkeys(SCALES, ()),
    "recovery_scale": ("betascale",),
    "graph": ("network",),
    "nodes": ("nodetable",),
}
_RATES = {"alpha": "alpha", "gamma": "gamma", "beta": "recovery", "eta": "recovery"}
_NO_FILE = ("", "NA", "NaN", "nan", "None", "null", "NULL")  # As R, pandas and SQL write a blank.


def _rows_of(source: Any) -> list[Mapping[Any, Any]]:
    if is_frame(source):
        named = source.index.name in ("time", *_COLUMNS["time"])
        source = source.reset_index() if named and source.index.name not in source else source
        return list(source.astype(object).where(source.notna(), None).to_dict("records"))
    if isinstance(source, Mapping):
        if all(isinstance(row, Mapping) for row in source.values()):
            return [{"time": time, **row} for time, row in source.items()]
        columns = {key: value for key, value in source.items() if _is_row(value)}
        if len(lengths := set(map(len, columns.values())) or {1}) > 1:
            raise InputError("phases: the columns differ in length. Give a value for each row.")
        cells = zip(*columns.values(), strict=True) if columns else [()] * lengths.pop()
        return [{**source, **dict(zip(columns, row, strict=True))} for row in cells]
    rows = list(source) if isinstance(source, Iterable) else [source]
    if all(isinstance(row, Mapping) for row in rows):
        return rows
    if all(_is_row(row) and 2 <= len(row) <= len(_COLUMNS) for row in rows):
        return [dict(zip(_COLUMNS, row, strict=False)) for row in rows]
    raise InputError(
        "phases must be a file, a DataFrame, or a list of rows such as "
        "{'time': 10, 'alpha_scale': 5}."
    )


def _is_row(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1


class PhaseTable:
    """Read and checked at once. What it names is read once, however many rows name it."""

    def __init__(self, source: TableSource, period: float | None, reading: Reading) -> None:
        self._period, self._reading, self._folder = period, reading, ""
        self._objects: dict[str, Any] = {}  # The graphs and tables in cells, by a stand-in text.
        if isinstance(source, str | PathLike):
            sheet = open_table(source, _COLUMNS, reading.encoding, reading.decimal)
            self._folder = os.path.dirname(source)
        else:
            sheet = self._sheet_of(source)
        self._check_header(sheet)
        self._table = table = NamedTable(sheet, _COLUMNS)
        if "time" not in table.places or len(table.places) < 2:
            raise InputError(
                f"{table.name}, line {table.header.line}: a table of phases needs the column time "
                f"and at least one of {', '.join(list(_COLUMNS)[1:])}. Name them in the header."
            )
        self._times: list[float] = table.numbers("time").tolist()
        self._check_times()
        ones = np.ones(len(table.lines))
        scales = [table.numbers(name, 1.0) if name in table.places else ones for name in SCALES]
        self._scales: list[list[float]] = np.column_stack(scales).tolist()
        self._files = list(zip(self._names("graph"), self._names("nodes"), strict=True))
        self._graphs: dict[str, Graph] = {}
        for row, (name, _) in enumerate(self._files):
            if name and name not in self._graphs:
                try:
                    self._graphs[name] = load_graph(self._source(name), reading)
                except InputError as error:
                    raise InputError(f"{self._place(row)}: {error}") from None

    def _sheet_of(self, source: Any) -> Sheet:
        def cell(value: Any) -> Any:
            if isinstance(value, PathLike):
                return os.fspath(value)
            if isinstance(value, float) and np.isnan(value):
                return None
            if value is None or isinstance(value, str | Number | np.generic | date | timedelta):
                return value
            self._objects[name := f"{type(value).__name__}@{id(value):x}"] = value
            return name

        rows = [{key: cell(value) for key, value in row.items()} for row in _rows_of(source)]
        sheet = row_sheet("phases", rows, ())
        sheet.decimal_marks = decimal_marks(self._reading.decimal, typed=True)
        return sheet

    @staticmethod
    def _check_header(sheet: Sheet) -> None:
        """To ignore a column of rates would quietly run another study than the one meant."""
        for row in sheet.head[:1]:
            for cell in (cell for cell in row.cells if cell.casefold() in _RATES):
                raise InputError(
                    f"{sheet.name}, line {row.line}: a phase multiplies the run's rates, so there "
                    f"is no column {cell}. Give the factor, as {_RATES[cell.casefold()]}_scale."
                )

    def _place(self, row: int) -> str:
        return f"{self._table.name}, line {self._table.lines[row]}"

    def _check_times(self) -> None:
        times = self._times
        for row in (np.flatnonzero(np.diff(times) <= 0) + 1).tolist():
            if times[row] == times[row - 1]:
                raise InputError(
                    f"{self._place(row)}: the time {times[row]:.15g} is repeated. Put all that "
                    "changes then in one row."
                )
            raise InputError(
                f"{self._place(row)}: the time {times[row]:.15g} comes after "
                f"{times[row - 1]:.15g}. Sort the rows so that the times increase."
            )
        if self._period is not None and times[-1] >= self._period:
            row = int(np.searchsorted(times, self._period))
            raise InputError(
                f"{self._place(row)}: the time {times[row]:.15g} is not within the period of "
                f"{self._period:.15g}. List one period, from time 0, or lengthen it."
            )

    def warn_if_late(self, t_end: float) -> None:
        if self._times[0] >= t_end > 0:
            warn(
                f"{self._table.name}: the first phase begins at {self._times[0]:g}, and the run "
                f"ends at {t_end:g}, so nothing changes. Check that both use one unit of time."
            )

    def _names(self, column: str) -> list[str]:
        if column not in self._table.places:
            return [""] * len(self._times)
        return ["" if text in _NO_FILE else text for text in self._table.texts(column)]

    def _source(self, name: str) -> Any:
        """A file is looked for beside the table, and then in the working directory."""
        if name in self._objects:
            return self._objects[name]
        # macOS and Windows spell accented letters differently, and the locale may lack them.
        forms = name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)
        paths = [os.path.expanduser(os.fsdecode(form.encode())) for form in forms]
        places = (os.path.join(folder, path) for folder in (self._folder, "") for path in paths)
        return next(filter(os.path.exists, places), paths[0])

    def on(self, graph: GraphSource, nodes: TableSource | None) -> tuple[Network, Phases]:
        """The run's own network, with every node that any phase has; and the phases."""
        given = load_graph(graph, self._reading)
        first, *others = join(given, list(self._graphs.values()))
        for each in self._graphs.values():
            if first.nodes > given.nodes and not given.labels.count_known(each.labels):
                warn(
                    f"{each.name} has no node in common with {given.name}. Graphs are joined by "
                    f"label, and its labels look like {listed(each.labels[:3])}."
                )
        graphs = {"": first, **dict(zip(self._graphs, others, strict=True))}
        own = load_network(first, nodes, self._reading)
        networks: dict[tuple[str, str], Network | None] = {("", ""): None}
        for row, (name, table) in enumerate(self._files):
            if (name, table) in networks:
                continue
            if not table and not (name and self._graphs[name].node_columns):
                networks[name, table] = replace(own, graph=graphs[name])
                continue
            try:
                source = self._source(table) if table else nodes
                networks[name, table] = load_network(graphs[name], source, self._reading)
            except InputError as error:
                raise InputError(f"{self._place(row)}: {error}") from None
        rows = zip(self._scales, self._files, strict=True)
        phases = tuple(Phase(a, b, c, networks[files]) for (a, b, c), files in rows)
        return own, Phases(tuple(self._times), phases, self._period)
