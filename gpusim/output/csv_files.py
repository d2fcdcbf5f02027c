"""CSV files that are safe to open in a spreadsheet, and that gpusim reads back unchanged."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from os import PathLike
from typing import TextIO

from gpusim.tables.formulas import guard
from gpusim.tables.saving import replacing

# Wider than CSV demands: a spreadsheet may split at any of these, and gpusim skips comments.
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#%\ufeff]|^//|\s$')


def csv_cell(value: object) -> str:
    """Text is guarded and quoted as needed. None and NaN give an empty cell."""
    if not isinstance(value, str):
        if value is None or value != value:
            return ""
        if hasattr(value, "__float__"):
            return str(value)
    text = guard(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    return (",".join(map(csv_cell, row)) + "\n" for row in chain([header], rows))


def write_csv(
    file: str | PathLike[str] | TextIO, header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    """Write to an open text file, or to a path in UTF-8: there, whole or not at all."""
    if isinstance(file, str | PathLike):
        with replacing(file) as binary:
            binary.writelines(line.encode(errors="replace") for line in _lines(header, rows))
    else:
        file.writelines(_lines(header, rows))
