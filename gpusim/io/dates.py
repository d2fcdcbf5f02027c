"""Dates as people and spreadsheets write them, with or without a time of day."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from itertools import count
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Flags, Floats
from gpusim.errors import InputError
from gpusim.wording import shown

DAY = 86_400
Place = Callable[[int], str]
"""Where the text with this index stands, as the start of a message."""

_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLERS = ("st", "nd", "rd", "th", "of", "at", "t", "年", "月", "日")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)
_COMPACT_CLOCK = re.compile(r"(\d{8})T(\d\d)(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\.?)?\s*"
    r"(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
# As in Fri Jan 3 14:05:00 2025.
_YEAR_LAST = re.compile(r"(.*?)(\d\d?:.*)( \d{4})")
_PLAIN_DAY = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}[ T]|[-/.\d]{,10}")
_AT_ONCE = 8192
_NOT_A_DATE = "is not a date. Write one such as 2025-03-31 or 2025-03-31 14:05"


class Dates(NamedTuple):
    """Seconds since 1970 on the writer's clock, and how far that is ahead of UTC (NaN if unsaid).

    `timed` tells which have a time of day.
    """

    seconds: Floats
    zones: Floats
    timed: Flags


def is_compact_date(text: str) -> bool:
    """Such as 20250331, which would also pass for a number."""
    return _COMPACT.fullmatch(text) is not None


def read_dates(texts: Sequence[str], order: str | None, place: Place) -> Dates:
    """All are taken to have their day, month and year in one `order`, unless they show theirs."""
    # A long log has few distinct days and times of day, so each is read once.
    days, clocks = known = [defaultdict[str, int](count().__next__) for _ in range(2)]
    codes = np.empty((len(texts), 2), np.int64)
    for at in range(0, len(texts), _AT_ONCE):
        for part, pieces in enumerate(_split(texts[at : at + _AT_ONCE])):
            codes[at : at + _AT_ONCE, part] = list(map(known[part].__getitem__, pieces))

    def blame(part: int) -> Callable[[int], str]:
        def cell(code: int) -> str:
            at = int((codes[:, part] == code).argmax())
            return f"{place(at)} {shown(texts[at])}"

        return cell

    midnights = _read_days(list(days), order, blame(0))[codes[:, 0]] * DAY
    readings = [_read_clock(clock) for clock in clocks]
    if None in readings:
        raise InputError(
            f"{blame(1)(readings.index(None))} has a time of day that cannot be read. Write one "
            "such as 14:05, 2:05:30 PM or 14:05+01:00, with any time zone as an offset."
        )
    seconds, zones = np.array(readings)[codes[:, 1]].T
    return Dates(midnights + seconds, zones, codes[:, 1] != clocks.get("", -1))


def _split(texts: Sequence[str]) -> Iterable[Sequence[str]]:
    """The days and the times of day. Most are like 2025-03-31 14:05, and need no search."""
    days = [text[:11] for text in texts]
    if all(map(_PLAIN_DAY.fullmatch, set(days))):
        return days, [text[11:].lstrip() for text in texts]
    return zip(*map(_day_and_clock, texts), strict=True)


def _day_and_clock(text: str) -> tuple[str, str]:
    colon = text.find(":")
    if colon < 0:
        compact = len(text) > 14 and _COMPACT_CLOCK.match(text)
        return _day_and_clock(_COMPACT_CLOCK.sub(r"\1 \2:\3:\4", text)) if compact else (text, "")
    if text[-5:-4] == " " and (parts := _YEAR_LAST.fullmatch(text)):
        return parts[1] + parts[3], parts[2]
    if text[max(0, colon - 4) : colon].isdigit() and colon > 4:  # As web servers write it.
        return text[:colon], text[colon + 1 :]
    cut = max(0, colon - 1 - text[colon - 2 : colon - 1].isdigit())
    return text[:cut], text[cut:]


def _read_clock(text: str) -> tuple[float, float] | None:
    if not text:
        return 0.0, math.nan
    if (found := _CLOCK.fullmatch(text)) is None:
        return None
    hours, minutes, seconds, half, utc, sign, zone_hours, zone_minutes = found.groups("")
    hour, second = int(hours), float(seconds.replace(",", ".") or 0)
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in "pP")
    total = 3600 * hour + 60 * int(minutes) + second
    if total > DAY or int(minutes) > 59 or second >= 61:
        return None
    if not sign:
        return total, 0.0 if utc else math.nan
    return total, int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))


def _read_day(text: str) -> dict[str, int]:
    """Days since 1970, by each order in which the text is a date."""
    if compact := _COMPACT.match(text):
        text = "-".join(compact.groups()) + " " + text[8:]
    numbers, months = re.findall(r"\d+", text), []
    for word in re.findall(r"[^\W\d_]+", text.casefold()):
        named = [name for name in _MONTHS + _WEEKDAYS if len(word) > 2 and name.startswith(word)]
        if not named and word not in _FILLERS:
            return {}
        months += [str(_MONTHS.index(name) + 1) for name in named if name in _MONTHS]
    if len(months) > 1 or len(numbers) + len(months) != 3 or max(map(len, numbers)) > 4:
        return {}
    fields = [numbers[0], *months, *numbers[1:]]
    readings = {}
    for order in _ORDERS:
        layout = "ymd" if len(fields[0]) == 4 else "dmy" if len(fields[2]) == 4 else order
        if layout != "ymd":
            layout = "mdy" if order == "mdy" and not months else "dmy"
        year, month, day = (fields[layout.index(field)] for field in "ymd")
        century = {4: 0, 2: 2000 if int(year) < 70 else 1900}.get(len(year))
        if century is not None:
            with suppress(ValueError):
                readings[order] = date(century + int(year), int(month), int(day)).toordinal()
    if len(fields[0]) < 4 and len(fields[2]) == 4 and not months:
        readings.pop("ymd", None)
    return {order: ordinal - _EPOCH for order, ordinal in readings.items()}


def _read_days(texts: list[str], order: str | None, cell: Place) -> Floats:
    readings = [_read_day(text) for text in texts]
    if {} in readings:
        raise InputError(f"{cell(readings.index({}))} {_NOT_A_DATE}.")
    misfits = {
        name: next((at for at, reading in enumerate(readings) if name not in reading), None)
        for name in ([order] if order else _ORDERS)
    }
    fits = {
        name: np.array([reading[name] for reading in readings], np.float64)
        for name, misfit in misfits.items()
        if misfit is None
    }
    if not fits and order:
        raise InputError(
            f"{cell(misfits[order] or 0)} is not a date with the {_ORDERS[order]}. Correct it, or "
            "change --date-order."
        )
    if not fits:
        raise InputError(
            f"{cell(misfits['dmy'] or 0)} cannot have the day first, yet "
            f"{cell(misfits['mdy'] or 0)} cannot have the month first. Write all dates one way."
        )
    # 14/03/25 is seldom meant as 2014, and such a reading scatters a log over decades.
    if len(fits) > 1 and "ymd" in fits:
        others = min(np.ptp(days) for name, days in fits.items() if name != "ymd")
        if np.ptp(fits["ymd"]) >= others:
            del fits["ymd"]
    first, *rest = fits.values()
    for at in np.flatnonzero(np.any([days != first for days in rest] or [first < first], 0))[:1]:
        choices = (f"--date-order {name} for {_spelt(days[at])}" for name, days in fits.items())
        raise InputError(
            f"{cell(at)} can be read in more than one way, and no other date settles which. Use "
            f"{', or '.join(choices)}."
        )
    return first


def _spelt(days: float) -> str:
    day = date.fromordinal(_EPOCH + int(days))
    return f"{day.day} {_MONTHS[day.month - 1].title()} {day.year}"
