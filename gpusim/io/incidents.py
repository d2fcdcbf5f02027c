"""Incident tables: which host was compromised when, until when, and from where."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from gpusim.arrays import Flags, Floats, Indices, Ints
from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels, is_whole
from gpusim.io.subsets import NODE_HEADERS
from gpusim.io.tables.columns import NamedTable, Spellings, open_table
from gpusim.io.tables.numbers import NumberReader, decimal_marks, is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.values import is_frame, row_sheet
from gpusim.io.times import DAY, Place, is_compact_date, read_dates
from gpusim.model.incidents import ANY_HOST, NO_HOST, Incidents
from gpusim.wording import counted, shown

UNIT_SECONDS = {
    **{"seconds": 1, "minutes": 60, "hours": 3600},
    **{"days": DAY, "weeks": 7 * DAY, "years": 365.25 * DAY},
}
_COLUMNS: Spellings = {
    "host": ("hostname", "asset", "machine", "device", "computer", "victim", *NODE_HEADERS),
    "compromised": (
        *("compromisedat", "compromisedon", "compromisedate", "compromisetime", "datecompromised"),
        *("compromise", "infected", "infectedat", "start", "starttime", "startdate", "began"),
    ),
    "cleaned": (
        *("cleanedat", "cleanedon", "cleanedup", "cleanup", "cleaneddate", "datecleaned", "clean"),
        *("recovered", "remediated", "resolved", "end", "endtime", "enddate", "ended"),
    ),
    "source": ("origin", "sourcehost", "infectedby"),
    "replica": (),
}
_MISSING = frozenset(("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none"))
_NEVER = _MISSING | {"never", "open", "ongoing", "inf"}
# For each word, whether the compromise may have come from outside, and from which host.
_ORIGINS = {
    **dict.fromkeys((*_MISSING, "unknown", "?", "initial"), (True, ANY_HOST)),
    **dict.fromkeys(("outside", "external", "internet"), (True, NO_HOST)),
    **dict.fromkeys(("inside", "internal", "lateral"), (False, ANY_HOST)),
}
# Seconds since 1970, from 2001 to 2096.
_UNIX_TIMES = (1e9, 4e9)


class Log(NamedTuple):
    """`start` and `end` are those of the watch, as a person would write them."""

    incidents: Incidents
    start: float | str
    end: float | str


@dataclass(frozen=True)
class _Times:
    """Each time stands for the `width` that follows it. `step` is the rounding that they show."""

    values: Floats
    step: float = 0.0
    width: float = 0.0
    dated: bool = False

    def written(self, value: float) -> float | str:
        if not self.dated:
            return value
        moment = datetime(1970, 1, 1) + timedelta(seconds=value)
        return str(moment.date() if self.width else moment)


def read_incidents(
    source: Any,
    labels: Labels,
    *,
    start: object = None,
    end: object = None,
    unit: str = "days",
    date_order: str | None = None,
    replicas: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Log:
    """From a file, a DataFrame, a mapping of columns or a list of rows.

    Dates are turned into `unit`, and numbers are taken to be in it already.
    """
    sheet = _open(source, encoding, decimal)
    table = NamedTable(sheet, _COLUMNS, key="host")
    if absent := [name for name in ("host", "compromised", "cleaned") if name not in table.places]:
        raise InputError(
            f"{table.name}, line {table.header.line}: there is no column {' or '.join(absent)}. "
            "An incident table needs host, compromised and cleaned: name them in the header."
        )
    table.choose_key("host", labels.count_known)
    hosts = labels.positions(table.texts("host"), table.name, table.lines)
    replica, replicas = _read_replicas(table, replicas)
    spans, watch, times = _read_spans(sheet, table, start, end, unit, date_order)
    scale = UNIT_SECONDS[unit] if times.dated else 1
    spans = (spans - watch[0]) / scale
    outside, sources = _read_sources(table, labels, spans[:, 0] > 0)
    incidents = Incidents(
        *(hosts, replica, spans[:, 0], spans[:, 1], outside, sources),
        duration=(watch[1] - watch[0]) / scale,
        replicas=replicas,
        resolution=times.step / scale,
        name=table.name,
        lines=np.array(table.lines),
    )
    incidents = _take(incidents, np.lexsort((spans[:, 1], spans[:, 0], replica, hosts)))
    _check_order(incidents, labels)
    written = times.written(watch[0]), times.written(watch[1] - times.width)
    seen = (incidents.cleaned > 0) & (incidents.compromised <= incidents.duration)
    if not seen.any():
        raise InputError(
            f"{table.name} has no incident between {written[0]} and {written[1]}. Check --start "
            "and --end."
        )
    return Log(_take(incidents, np.flatnonzero(seen)), *written)


def _open(source: Any, encoding: str | None, decimal: str | None) -> Sheet:
    if isinstance(source, str | PathLike):
        return open_table(source, _COLUMNS, encoding, decimal)
    if is_frame(source):
        # A blank among whole-number labels turns them into floats.
        source = source.convert_dtypes(convert_string=False)
        source = source.reset_index() if any(source.index.names) else source
    sheet = row_sheet("incidents", source, ("host", "compromised", "cleaned", "source"))
    sheet.decimal_marks = decimal_marks(decimal, typed=True)
    return sheet


def _take(incidents: Incidents, rows: Ints) -> Incidents:
    columns: dict[str, Any] = {
        name: value[rows] for name, value in vars(incidents).items() if isinstance(value, np.ndarray)
    }
    return replace(incidents, **columns)


def _read_replicas(table: NamedTable, stated: int | None) -> tuple[Ints, int]:
    """Each row's replica, and how many were watched: one with no incident leaves no row."""
    texts = table.texts("replica") if "replica" in table.places else ["0"] * len(table.lines)
    if "" in texts:
        line = table.lines[texts.index("")]
        raise InputError(f"{table.name}, line {line}: replica is blank. Fill it in.")
    codes = {text: code for code, text in enumerate(sorted(set(texts)))}
    count = len(codes)
    if stated is not None and stated < count:
        raise InputError(f"{table.name} has {count:,} replicas, not {stated:,}. Raise --replicas.")
    if stated is None and all(map(is_whole, codes)):
        first, last = min(map(int, codes)), max(map(int, codes))
        if (count := last - first + 1) > len(codes):
            warn(
                f"{table.name} has no row for {count - len(codes):,} of the replicas {first} to "
                f"{last}, which were taken to have had no incident. Use --replicas to say how many "
                "were watched."
            )
    return np.array([codes[text] for text in texts]), stated or count


def _read_spans(
    sheet: Sheet, table: NamedTable, start: object, end: object, unit: str, order: str | None
) -> tuple[Floats, tuple[float, float], _Times]:
    """[row, 2] of compromise and clean-up, and the start and end of the watch."""
    began, cleaned = table.texts("compromised"), table.texts("cleaned")
    if "" in began:
        raise InputError(
            f"{table.name}, line {table.lines[began.index('')]}: compromised is blank. Fill it in; "
            "if the host was compromised already at --start, any earlier time will do."
        )
    closed = [row for row, text in enumerate(cleaned) if text.casefold() not in _NEVER]
    flags = {flag: str(v).strip() for flag, v in (("--start", start), ("--end", end)) if v is not None}
    texts = [*began, *(cleaned[row] for row in closed)]
    rows, cells = len(began), len(texts)

    def place(at: int) -> str:
        if at >= cells:
            return list(flags)[at - cells]
        row, column = (at, "compromised") if at < rows else (closed[at - rows], "cleaned")
        return f"{table.name}, line {table.lines[row]}: {column}"

    reader = NumberReader(sheet)
    if all(map(is_compact_date, texts)) or not _are_numbers(texts[:25], reader):
        times = _dated([*texts, *flags.values()], rows, cells, order, place)
    else:
        plain = sheet.delimiter != ";" and "," not in sheet.decimal_marks
        values = _numbers(texts, reader, plain, place)
        times = _numbered(values, list(flags.values()), unit, order, place)
    logged, given = times.values[:cells], dict(zip(flags, times.values[cells:].tolist(), strict=True))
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


def _numbered(values: Floats, flags: list[str], unit: str, order: str | None, place: Place) -> _Times:
    """`flags` are --start and --end, which follow the table's own times."""
    ticks = next((t for t in (1, 1000) if _within(values / t, *_UNIX_TIMES)), None)
    if ticks and unit != "seconds":
        warn(
            f"{place(0)} and the other times were read as {'milli' * (ticks > 1)}seconds since "
            "1970. To take them as they stand, use --unit seconds."
        )
    else:
        ticks = None
    ends = []
    for at, text in enumerate(flags, len(values)):
        if is_number(text) and np.isfinite(number := float(text.replace(",", "."))):
            ends.append(number)
        elif ticks:
            day = read_dates([text], order, lambda _, at=at: place(at))  # type: ignore[misc]
            whole = DAY * (place(at) == "--end" and not day.timed[0])
            ends.append(ticks * (day.seconds[0] - np.nan_to_num(day.zones[0]) + whole))
        else:
            raise InputError(
                f"{place(at)} is {shown(text)}, but the table's times are numbers. Give a number."
            )
    step = _step(values, (1, 0.1, 0.01))
    return _Times(np.append(values, ends) / (ticks or 1), step / (ticks or 1), dated=bool(ticks))


def _within(values: Floats, low: float, high: float) -> bool:
    return bool(low <= values.min() and values.max() <= high)


def _step(values: Floats, steps: tuple[float, ...]) -> float:
    """The first of `steps` to which all the values were rounded, or 0."""
    fits = (s for s in steps if np.allclose(values / s, np.round(values / s), rtol=0, atol=1e-6))
    return next(fits, 0.0)


def _dated(texts: list[str], rows: int, cells: int, order: str | None, place: Place) -> _Times:
    """The first `rows` are compromises, and those past `cells` are --start and --end."""
    seconds, zones, timed = read_dates(texts, order, place)
    for column in (slice(rows), slice(rows, cells)):
        # Spreadsheets and pandas write a date alone as its midnight.
        if not (seconds[column] % DAY).any() and (column.start is None or cells - rows > 2):
            timed[column] = False
    if not timed[:cells].all():
        if (seconds[:cells] % DAY).any():
            warn(
                f"{place(int(timed.argmin()))} has no time of day, so all times were rounded to "
                "the day. Give every one a time of day to use them."
            )
        return _Times(seconds // DAY * DAY, DAY, DAY, dated=True)
    zoned = ~np.isnan(zones)
    if zoned[:cells].any() and not zoned[:cells].all():
        raise InputError(
            f"{place(int(zoned.argmin()))} has no time zone, but other times have. Give one to "
            "all of them, or to none."
        )
    if not timed[-1] and place(len(texts) - 1) == "--end":
        seconds[-1] += DAY
    if zoned[0]:
        # --start and --end are on the clock of the first row, unless they say otherwise.
        seconds -= np.where(zoned, zones - zones[0], 0)
    return _Times(seconds, _step(seconds[:cells], (3600, 60, 1)), dated=True)


def _read_sources(table: NamedTable, labels: Labels, begun: Flags) -> tuple[Flags, Indices]:
    """A host's label comes before a word, but a host called `outside` may be either."""
    rows = len(table.lines)
    if "source" not in table.places:
        return np.ones(rows, np.bool_), np.full(rows, ANY_HOST, np.int32)
    texts = table.texts("source")
    distinct = list(dict.fromkeys(texts))
    words = [text for text in distinct if text.casefold() in _ORIGINS]
    origins = {word: _ORIGINS[word.casefold()] for word in words if word not in labels}
    named = [text for text in distinct if text not in origins]
    lines = dict(zip(reversed(texts), reversed(table.lines), strict=True))
    try:
        nodes = labels.positions(named, table.name, [lines[text] for text in named])
    except InputError as error:
        raise InputError(
            f"{error} A source is a host, the word outside or inside, or blank if it is unknown."
        ) from None
    origins |= {text: (text == "outside", node) for text, node in zip(named, nodes.tolist(), strict=True)}
    outside = np.array([origins[text][0] for text in texts])
    sources = np.array([origins[text][1] for text in texts], np.int32)
    if "initial" in origins and "initial" not in named:
        for row in np.flatnonzero(begun & np.array([text == "initial" for text in texts]))[:1]:
            raise InputError(
                f"{table.name}, line {table.lines[row]}: the source is initial, but the compromise "
                "comes after the start of the time watched. Move --start to it, or blank the source."
            )
    unknown = int((begun & outside & (sources == ANY_HOST)).sum())
    traced = outside[begun & ~(outside & (sources == ANY_HOST))]
    if unknown and len(traced) >= 5 and len(set(traced.tolist())) == 1:
        kind, other = ("outside", "inside") if traced[0] else ("a host", "outside")
        warn(
            f"{table.name}: every source that is filled in is {kind}, and {counted(unknown, 'other')} "
            "counted as unknown. That skews alpha and gamma if one kind of origin is recorded more "
            f"readily. Write {other} where that is meant, or remove the column."
        )
    return outside, sources


def _check_order(incidents: Incidents, labels: Labels) -> None:
    if (backwards := incidents.cleaned < incidents.compromised).any():
        host = shown(labels[incidents.hosts[incidents.first_of(backwards)]])
        raise incidents.fault(
            backwards,
            f"{host} is cleaned before it is compromised",
            "Correct the times, or leave cleaned blank if it is still compromised.",
        )
    overlapping = incidents.repeats & (incidents.compromised < np.roll(incidents.cleaned, 1))
    if overlapping.any():
        at = incidents.first_of(overlapping)
        until = "is never cleaned" if np.isinf(incidents.cleaned[at - 1]) else "is not yet cleaned"
        raise incidents.fault(
            overlapping,
            f"{shown(labels[incidents.hosts[at]])} is compromised again, which overlaps its "
            f"incident on line {incidents.lines[at - 1]}, as that {until}",
            "Merge the two rows, or correct their times.",
        )
