"""Numbers as people write them: 0.5, 0,5, 1e-3, 5%, 1 234,5."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.errors import InputError
from gpusim.io.tables.cells import Cells
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import shown

_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<gap>[.,'’\s])[0-9]{3}(?:(?P=gap)[0-9]{3})*(?:(?!(?P=gap))[.,][0-9]+)?"
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_PERCENT = re.compile(r"%|[(\[]\s*(?:in )?(?:per ?cent|pct)", re.IGNORECASE)


def decimal_marks(decimal: str | None, typed: bool = False) -> str:
    """The marks that `--decimal` vouches for.

    `typed` cells, from a workbook or from Python, spell their own numbers with points.
    """
    if decimal is None:
        return ""
    if (mark := _MARKS.get(str(decimal).casefold())) is None:
        raise InputError(f"--decimal must be point or comma, not {shown(decimal)}.")
    return mark + "." * typed


def is_number(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None


class NumberReader:
    """Reads the numbers of one table, whose first rows show which decimal mark it uses.

    Under a `heading` such as `alpha (%)`, every number is a percentage.
    """

    def __init__(
        self, sheet: Sheet, words: Mapping[str, float] | None = None, heading: str = ""
    ) -> None:
        self._percent = _PERCENT.search(heading) is not None
        self._name, self._words = sheet.name, words or {}
        cells = (cell for row in sheet.head for cell in row.cells if is_number(cell))
        marks = {m for c in cells if not _THOUSANDS_OR_DECIMAL.fullmatch(c) for m in ".," if m in c}
        marks |= set(sheet.decimal_marks)
        self._settled = bool(sheet.decimal_marks)
        # Semicolons are what spreadsheets use where the decimal mark is a comma.
        self._commas_only = marks == {","} or (sheet.delimiter == ";" and not marks)
        self._comma_is_decimal = self._commas_only or "," in marks

    def parse(self, text: str) -> float:
        """Raises ValueError, with the end of a sentence about the text."""
        text = text.strip().replace("\N{MINUS SIGN}", "-")
        if text.casefold() in self._words:
            return self._words[text.casefold()]
        if text.endswith("%") and text.count("%") == 1:
            return float(Decimal(repr(self.parse(text[:-1]))) / 100)
        if _THOUSANDS_OR_DECIMAL.fullmatch(text) and (
            self._commas_only if "." in text else not self._comma_is_decimal
        ):
            whole, fraction = re.split("[.,]", text)
            if self._settled:
                return float(whole + fraction)
            marks = ("comma", "point") if "." in text else ("point", "comma")
            raise ValueError(
                f"could mean {whole}{fraction} or {whole}.{fraction}. Use --decimal {marks[0]} for "
                f"the first, or --decimal {marks[1]} for the second"
            )
        if not is_number(text):
            if (grouped := _GROUPED.fullmatch(text)) is None:
                raise ValueError("is not a number. Write one such as 0.5")
            text = text.replace(grouped["gap"], "")
        return float(text.replace(",", "."))

    def column(self, cells: Cells, lines: Ints, what: str, blank: float | None = None) -> Floats:
        """Finite numbers of 0 or more. A blank cell is an error, unless `blank` stands in."""
        filled = cells.lengths > 0
        if not filled.all():
            if blank is None:
                line = lines[filled.argmin()]
                raise InputError(f"{self._name}, line {line}: {what} is blank. Fill it in.")
            values = np.full(len(cells), blank)
            values[filled] = self.column(cells[filled], lines[filled], what)
            return values
        values = self.signed(cells, lines, what)
        for row in np.flatnonzero(~np.isfinite(values) | (values < 0))[:1]:
            raise InputError(
                f"{self._name}, line {lines[row]}: {what} is {values[row]:g}, but it must be "
                "finite and 0 or more. Correct it."
            )
        return values + 0.0

    def signed(self, cells: Cells, lines: Ints, what: str) -> Floats:
        """Any numbers, from cells that are not blank."""
        plain = (
            replace(cells, data=cells.data.translate(_SWAP_MARKS)) if self._commas_only else cells
        )
        if (quick := plain.decimals()) is not None:
            return quick / 100 if self._percent else quick
        texts, known = cells.texts(), {}
        for text in dict.fromkeys(texts):
            try:
                known[text] = self.parse(text.removesuffix("%") + "%" if self._percent else text)
            except ValueError as error:
                line = lines[texts.index(text)]
                message = f"{self._name}, line {line}: {what} {shown(text)} {error}."
                raise InputError(message) from None
        return np.array([known[text] for text in texts], np.float64)
