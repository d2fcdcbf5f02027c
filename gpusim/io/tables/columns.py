"""Tables whose columns are found by name: node tables, parameter points and histograms."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from os import PathLike
from typing import Any

import numpy as np

from gpusim.arrays import Floats
from gpusim.errors import InputError, warn
from gpusim.io.tables.cells import Row
from gpusim.io.tables.numbers import NumberReader, decimal_marks, is_number
from gpusim.io.tables.opening import read_content
from gpusim.io.tables.quoting import guard
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.workbook import open_sheet
from gpusim.wording import listed, shown

# R quotes a row's name, but not the numbers that follow it.
_QUOTED = re.compile(r'"[0-9]+"[ \t,;](?!"[0-9.]+")')


def header_over_row_numbers(sheet: Sheet) -> Row | None:
    """The first row, moved one cell to the right, if the rows below are numbered in that way."""
    if len(sheet.head) < 2:
        return None
    header, *rows = sheet.head
    if any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return None
    numbers = [row.cells[0] for row in rows]
    if any(map(is_number, header.cells)) or not all(map(str.isdigit, numbers)):
        return None
    quoted = sheet.line_text(header.line).startswith('"') and _QUOTED.match(
        sheet.line_text(rows[0].line)
    )
    # Without quotes, `1 2 5` may be an edge with a weight that the header does not name.
    bare = (
        sheet.delimiter in " \t"
        and len(header.cells) > 1
        and numbers == [str(number + 1) for number in range(len(rows))]
        and not any(is_number(row.cells[1]) for row in rows)
        and not any(is_number(row.cells[2]) and len(row.cells) == 3 for row in rows)
    )
    distinct = len(set(numbers)) == len(numbers)
    return Row(header.line, ["", *header.cells]) if distinct and (quoted or bare) else None


MAX_TITLE_ROWS = 50
Spellings = Mapping[str, Collection[str]]
"""For each column that is wanted, the other names that it may go by, the likeliest first."""


def plain_name(text: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", text).casefold()


def header_candidates(sheet: Sheet) -> list[Row]:
    """The first rows, and last the comment above them, if it is as wide as they are."""
    if certain := sheet.fields or header_over_row_numbers(sheet):
        return [certain]
    rows, commented = sheet.head[:MAX_TITLE_ROWS], sheet.commented_header
    if commented and max((len(row.cells) for row in rows), default=1) in (1, len(commented.cells)):
        return [*rows, commented]
    return rows


def _names(row: Row) -> list[str]:
    # A unit in brackets is no part of the name: "alpha (1/day)".
    return [plain_name(re.sub(r"(?<=\w)\s*[(\[].*", "", cell[:200])) for cell in row.cells]


def _places(row: Row, spellings: Spellings) -> dict[str, int]:
    names = _names(row)
    places = {}
    for column, others in spellings.items():
        for name in (name for name in (plain_name(column), *others) if name in names):
            places[column] = names.index(name)
            break
    return places


def find_header(sheet: Sheet, spellings: Spellings) -> tuple[Row, dict[str, int]] | None:
    """The row that names most of the columns, and the place of each that it names."""
    found = [(row, _places(row, spellings)) for row in header_candidates(sheet)]
    best = max(found, key=lambda pair: len(pair[1]), default=None)
    return best if best and best[1] else None


def too_wide(sheet: Sheet, header: Row, row: Row) -> InputError:
    """A row longer than the header has a delimiter inside a cell, which shifts all the rest."""
    return InputError(
        f"{sheet.name}, line {row.line}: {len(row.cells)} cells under a header of "
        f"{len(header.cells)}. Name every column, and put quotes around a cell that holds "
        f"{shown(sheet.delimiter)}."
    )


class NamedTable:
    """The rows under a header. `places` holds the wanted columns that it has.

    Several columns may pass for the `key`, an unnamed index among them; `choose_key` settles it.
    """

    def __init__(self, sheet: Sheet, spellings: Spellings, key: str | None = None) -> None:
        self.name, self._sheet, self._spellings = sheet.name, sheet, spellings
        found = find_header(sheet, spellings)
        if found is None:
            first = f" It begins {listed(sheet.head[0].cells)}." if sheet.head else ""
            raise InputError(
                f"{self.name} has no header that names any of {', '.join(spellings)}.{first} "
                "Add a row of column names."
            )
        self.header, self.places = found
        self._keys = self._key_places(key) if key else []
        if key and self._keys:
            self.places[key] = self._keys[0]
        self._check_names(spellings)
        if not key:
            self._warn_of_unused()
        self._blocks = list(sheet.blocks_under(self.header))
        for block in self._blocks:
            for row in np.flatnonzero(block.widths > len(self.header.cells))[:1]:
                raise too_wide(sheet, self.header, block.row(row))
        self.lines = [line for block in self._blocks for line in block.lines.tolist()]
        if not self.lines:
            raise InputError(f"{self.name} has a header but no rows. Add at least one.")

    def _key_places(self, key: str) -> list[int]:
        names = _names(self.header)
        places = [names.index(name) for name in (key, *self._spellings[key]) if name in names]
        # R's row numbers say nothing about a row, whereas pandas' index is its name.
        indexed = not self.header.cells[0] and self.header in self._sheet.head
        # Beside a named column, an index that counts the rows would fit any numbered graph.
        below = (row.cells[0] for row in self._sheet.head if row.line > self.header.line)
        if indexed and not (places and all(map(str.isdigit, below))):
            places.append(0)
        return list(dict.fromkeys(places))

    def choose_key(self, key: str, count_known: Callable[[list[str]], int]) -> None:
        """Take the column that has the most known labels; of equals, the likeliest by name."""
        if len(self._keys) > 1:
            self.places[key] = max(self._keys, key=lambda at: count_known(self._texts_at(at)))
        self._warn_of_unused()

    def _unused(self) -> list[str]:
        return [c for at, c in enumerate(self.header.cells) if c and at not in self.places.values()]

    def _warn_of_unused(self) -> None:
        if unused := self._unused():
            columns = ", ".join(self._spellings)
            warn(f"{self.name}: ignored {listed(unused)}; the columns are {columns}.")

    def _check_names(self, spellings: Spellings) -> None:
        place = f"{self.name}, line {self.header.line}"
        taken = [plain_name(self.header.cells[at]) for at in self.places.values()]
        absent = [column for column in spellings if column not in self.places]
        for cell in self._unused():
            if plain_name(cell) in taken:
                raise InputError(f"{place}: the column {shown(cell)} appears twice. Remove one.")
            for near in get_close_matches(cell.casefold(), absent, 1, 0.8):
                raise InputError(
                    f"{place}: there is no column {shown(cell)}. Did you mean {near}? Correct "
                    "the name, or remove the column."
                )

    def texts(self, column: str) -> list[str]:
        return self._texts_at(self.places[column])

    def _texts_at(self, place: int) -> list[str]:
        return [text for block in self._blocks for text in block.column(place).texts()]

    def numbers(self, column: str, blank: float | None = None) -> Floats:
        place = self.places[column]
        reader = NumberReader(self._sheet, heading=self.header.cells[place])
        parts = [reader.column(b.column(place), b.lines, column, blank) for b in self._blocks]
        return np.concatenate(parts)


def sheet_of_values(name: str, header: Iterable[object], rows: Iterable[Iterable[Any]]) -> Sheet:
    """Python values as a table, so that they meet the same checks as a file."""

    def text(value: Any) -> str:
        return "" if value is None else guard(str(value))

    return Sheet.of_rows(name, ([text(value) for value in row] for row in (header, *rows)))


def open_table(
    path: str | PathLike[str],
    spellings: Spellings,
    encoding: str | None,
    decimal: str | None = None,
) -> Sheet:
    def suits(sheet: Sheet) -> bool:
        found = find_header(sheet, spellings)
        return found is not None and len(found[1]) >= min(2, len(found[0].cells))

    content = read_content(path)
    sheet = open_sheet(content, encoding, suits)
    sheet.decimal_marks = decimal_marks(decimal, content.is_workbook)
    return sheet
