"""Incident tables: which host was compromised when, until when, and from where."""

from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from gpusim.arrays import Flags, Indices, Ints
from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels, is_whole
from gpusim.io.incident_times import MISSING, read_spans
from gpusim.io.subsets import NODE_HEADERS
from gpusim.io.tables.columns import NamedTable, Spellings, open_table
from gpusim.io.tables.numbers import decimal_marks
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.values import frame_sheet, is_frame, row_sheet, with_whole_numbers
from gpusim.model.incidents import ANY_HOST, NO_HOST, Incidents
from gpusim.options.fitting import UNIT_SECONDS, FitRequest
from gpusim.wording import shown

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
# For each word, whether the compromise may have come from outside, and from which host.
_ORIGINS = {
    **dict.fromkeys((*MISSING, "unknown", "?", "initial"), (True, ANY_HOST)),
    **dict.fromkeys(("outside", "external", "internet"), (True, NO_HOST)),
    **dict.fromkeys(("inside", "internal", "lateral"), (False, ANY_HOST)),
}


class Log(NamedTuple):
    """`start` and `end` are those of the watch, as a person would write them."""

    incidents: Incidents
    start: float | str
    end: float | str


def read_incidents(request: FitRequest, labels: Labels) -> Log:
    """Dates are turned into the request's unit, and numbers are taken to be in it already."""
    sheet = _open(request.incidents, request.encoding, request.decimal)
    table = NamedTable(sheet, _COLUMNS, key="host")
    if absent := [name for name in ("host", "compromised", "cleaned") if name not in table.places]:
        raise InputError(
            f"{table.name}, line {table.header.line}: there is no column {' or '.join(absent)}. "
            "An incident table needs host, compromised and cleaned: name them in the header."
        )
    table.choose_key("host", labels.count_known)
    hosts = labels.positions(table.texts("host"), table.name, table.lines)
    replica, replicas = _read_replicas(table, request.replicas)
    spans, watch, times = read_spans(sheet, table, request)
    scale = UNIT_SECONDS[request.unit] if times.dated else 1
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
        frame = source.reset_index() if any(source.index.names) else source
        sheet = frame_sheet("incidents", with_whole_numbers(frame))
    else:
        sheet = row_sheet("incidents", source, ("host", "compromised", "cleaned", "source"))
    sheet.decimal_marks = decimal_marks(decimal, typed=True)
    return sheet


def _take(incidents: Incidents, rows: Ints) -> Incidents:
    columns: dict[str, Any] = {
        name: value[rows]
        for name, value in vars(incidents).items()
        if isinstance(value, np.ndarray)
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
    origins |= {
        text: (text == "outside", node) for text, node in zip(named, nodes.tolist(), strict=True)
    }
    outside = np.array([origins[text][0] for text in texts])
    sources = np.array([origins[text][1] for text in texts], np.int32)
    if "initial" in origins and "initial" not in named:
        for row in np.flatnonzero(begun & np.array([text == "initial" for text in texts]))[:1]:
            raise InputError(
                f"{table.name}, line {table.lines[row]}: the source is initial, but the compromise "
                "comes after the start. Move --start to it, or leave the source blank."
            )
    unknown = int((begun & outside & (sources == ANY_HOST)).sum())
    traced = outside[begun & ~(outside & (sources == ANY_HOST))]
    if unknown and len(traced) >= 5 and len(set(traced.tolist())) == 1:
        kind, other = ("outside", "inside") if traced[0] else ("a host", "outside")
        warn(
            f"{table.name}: every source that is filled in is {kind}, and the rest count as "
            "unknown. That skews alpha and gamma if one kind of origin is recorded more readily. "
            f"Write {other} where that is meant, or remove the column."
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
