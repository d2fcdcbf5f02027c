"""CSV files that are safe to open in a spreadsheet, and that gpusim reads back unchanged."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from numpy.typing import NDArray

from gpusim.io.tables.quoting import guard
from gpusim.io.tables.saving import replacing

# Wider than CSV demands: a spreadsheet may split at any of these, and gpusim skips comments.
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#%\ufeff]|^//|\s$')
_ROWS_AT_ONCE = 4096


def csv_cell(value: object) -> str:
    """Text is guarded and quoted as needed. None and NaN give an empty cell."""
    if not isinstance(value, str):
        if value is None or value != value:
            return ""
        if hasattr(value, "__float__"):
            return str(value)
    text = guard(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _column_cells(column: NDArray[Any]) -> list[str]:
    """Each distinct value is spelt once, as a grid's columns hold few."""
    values = column.tolist()
    spelt = {value: csv_cell(value) for value in set(values) if value == value}
    return [spelt.get(value, "") for value in values]


def _encoded(rows: Iterable[Iterable[str]]) -> bytes:
    return ("\n".join(map(",".join, rows)) + "\n").encode(errors="replace")


def write_csv(path: str | PathLike[str], columns: Mapping[str, NDArray[Any]]) -> None:
    """In UTF-8, whole or not at all."""
    with replacing(path) as file:
        file.write(_encoded([map(csv_cell, columns)]))
        for at in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
            cells = [_column_cells(column[at : at + _ROWS_AT_ONCE]) for column in columns.values()]
            file.write(_encoded(zip(*cells, strict=True)))
