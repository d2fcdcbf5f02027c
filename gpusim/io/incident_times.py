"""The times of an incident table, as numbers or as dates, and the stretch that was watched."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats
from gpusim.errors import InputError, warn
from gpusim.io.dates import DAY, Dates, Place, is_compact_date, read_dates
from gpusim.io.tables.columns import NamedTable
from gpusim.io.tables.numbers import NumberReader, is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.options.fitting import FitRequest
from gpusim.wording import shown

MISSING = frozenset(("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none"))
_NEVER = MISSING | {"never", "open", "ongoing", "inf"}


class _Count(NamedTuple):
    """A way to write dates as numbers, with its range in recent times and its tick in seconds."""

    name: str
    least: float
    most: float
    tick: float
    at_1970: float = 0.0
    zone: float = 0.0


_COUNTS = (
    _Count("seconds since 1970", 1e9, 4e9, 1),
    _Count("milliseconds since 1970", 1e12, 4e12, 1e-3),
    _Count("a spreadsheet's dates", 30_000, 70_000, DAY, 25_569, np.nan),
)


@dataclass(frozen=True)
class Times:
    """Each time stands for the `width` that follows it. `step` is the rounding that they show."""

    values: Floats
    step: float = 0.0
    width: float = 0.0
    dated: bool = False

    def written(self, value: float) -> float | str:
        if not self.dated:
            return int(value) if value.is_integer() else value
        moment = datetime(1970, 1, 1) + timedelta(seconds=value)
        return str(moment.date() if self.width else moment)


def read_spans(
    sheet: Sheet, table: NamedTable, request: FitRequest
) -> tuple[Floats, tuple[float, float], Times]:
    """[row, 2] of compromise and clean-up, and the start and end of the watch."""
    start, end, unit, order = request.start, request.end, request.unit, request.date_order
    began, cleaned = table.texts("compromised"), table.texts("cleaned")
    if "" in began:
        raise InputError(
            f"{table.name}, line {table.lines[began.index('')]}: compromised is blank. Fill it in; "
            "if the host was compromised already at --start, any earlier time will do."
        )
    closed = [row for row, text in enumerate(cleaned) if text.casefold() not in _NEVER]
    flags = {
        flag: str(v).strip() for flag, v in (("--start", start), ("--end", end)) if v is not None
    }
    texts = [*began, *(cleaned[row] for row in closed)]
    rows, cells = len(began), len(texts)

    def place(at: int) -> str:
        if at >= cells:
            return list(flags)[at - cells]
        row, column = (at, "compromised") if at < rows else (closed[at - rows], "cleaned")
        return f"{table.name}, line {table.lines[row]}: {column}"

    reader, ends = NumberReader(sheet), list(flags.values())
    if all(map(is_compact_date, texts)) or not _are_numbers(texts[:25], reader):
        times = _dated(read_dates([*texts, *ends], order, place), rows, cells, place)
    else:
        plain = sheet.delimiter != ";" and "," not in sheet.decimal_marks
        times = _numbered(_numbers(texts, reader, plain, place), ends, rows, unit, order, place)
    logged, given = (
        times.values[:cells],
        dict(zip(flags, times.values[cells:].tolist(), strict=True)),
    )
    earliest = 0.0 if "replica" in table.places and not times.dated else float(logged.min())
    watch = given.get("--start", earliest), given.get("--end", float(logged.max())) + times.width
    first, last = times.written(watch[0]), times.written(watch[1] - times.width)
    if watch[1] <= watch[0]:
        raise InputError(
            f"{table.name}: the time watched, from {first} to {last}, is empty. Give a --start and "
            "a later --end."
        )
    if unsaid := [f for f in ("--start", "--end")[earliest == 0 :] if f not in flags]:
        warn(
            f"{table.name} was taken to cover {first} to {last}. If hosts were watched for longer, "
            f"the rates are too high: give {' and '.join(unsaid)}."
        )
    spans = np.full((rows, 2), np.inf)
    spans[:, 0], spans[closed, 1] = np.split(logged + times.width / 2, [rows])
    return spans, watch, times


def _are_numbers(texts: list[str], reader: NumberReader) -> bool:
    """By majority, so that a slip in the first row is reported as that."""
    count = 0
    for text in texts:
        with suppress(ValueError):
            count += is_number(text) or reader.parse(text) is not None
    return 2 * count > len(texts)


def _numbers(texts: list[str], reader: NumberReader, plain: bool, place: Place) -> Floats:
    if plain:
        with suppress(ValueError):
            if np.isfinite(quick := np.array(list(map(float, texts)))).all():
                return quick
    values = np.empty(len(texts))
    for at, text in enumerate(texts):
        try:
            values[at] = reader.parse(text)
        except ValueError as error:
            raise InputError(f"{place(at)} {shown(text)} {error}.") from None
    for at in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"{place(at)} {shown(texts[at])} is too large. Correct it.")
    return values


def _numbered(
    values: Floats, ends: list[str], rows: int, unit: str, order: str | None, place: Place
) -> Times:
    """`ends` are --start and --end. If they are dates, then the numbers must stand for dates."""
    cells = len(values)
    given = np.array([float(end.replace(",", ".")) if is_number(end) else np.nan for end in ends])
    dates = np.flatnonzero(~np.isfinite(given)).tolist()
    count = next((c for c in _COUNTS if c.least <= values.min() and values.max() <= c.most), None)
    if count and not dates and count.tick < DAY and unit != "seconds":
        warn(
            f"{place(0)} and the other times were read as {count.name}. To take them as they "
            "stand, use --unit seconds."
        )
    elif not dates:
        return Times(np.append(values, given), _step(values, (1, 0.1, 0.01)))
    elif not count:
        raise InputError(
            f"{place(cells + dates[0])} is {shown(ends[dates[0]])}, but the table's times are "
            "numbers. Give a number."
        )
    seconds = np.round((np.append(values, given) - count.at_1970) * count.tick, 3)
    zones, timed = np.full(len(seconds), count.zone), np.ones(len(seconds), np.bool_)
    for at in (cells + end for end in dates):
        date = read_dates([ends[at - cells]], order, [place(at)].__getitem__)
        seconds[at], zones[at], timed[at] = (column[0] for column in date)
    return _dated(Dates(seconds, zones, timed), rows, cells, place)


def _step(values: Floats, steps: tuple[float, ...]) -> float:
    """The first of `steps` to which all the values were rounded, or 0."""
    fits = (s for s in steps if np.allclose(values / s, np.round(values / s), rtol=0, atol=1e-6))
    return next(fits, 0.0)


def _dated(dates: Dates, rows: int, cells: int, place: Place) -> Times:
    """The first `rows` are compromises, and those past `cells` are --start and --end."""
    seconds, zones, timed = dates
    for column in (slice(rows), slice(rows, cells), slice(cells)):
        # Spreadsheets and pandas write a date alone as its midnight. One or two may be chance.
        if not (seconds[column] % DAY).any() and (
            len(seconds[column]) > 2 or column == slice(cells)
        ):
            timed[column] = False
    if not timed[:cells].all():
        if (seconds[:cells] % DAY).any():
            warn(
                f"{place(int(timed.argmin()))} has no time of day, so all times were rounded to "
                "the day. Give every one a time of day to use them."
            )
        return Times(seconds // DAY * DAY, DAY, DAY, dated=True)
    zoned = ~np.isnan(zones)
    if zoned[:cells].any() and not zoned[:cells].all():
        raise InputError(
            f"{place(int(zoned.argmin()))} has no time zone, but other times have. Give one to "
            "all of them, or to none."
        )
    if not timed[-1] and place(len(timed) - 1) == "--end":
        seconds[-1] += DAY
    if zoned[0]:
        # --start and --end are on the clock of the first row, unless they say otherwise.
        seconds -= np.where(zoned, zones - zones[0], 0)
    return Times(seconds, _step(seconds[:cells], (3600, 60, 1)), dated=True)
