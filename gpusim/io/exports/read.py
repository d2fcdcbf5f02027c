"""Tell an export from other files, and read all its parts into one listing."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from gpusim.errors import InputError, warn
from gpusim.io.exports import bloodhound
from gpusim.io.exports.dialects import DIALECTS
from gpusim.io.exports.layouts import LogLayout, Recogniser, column_named
from gpusim.io.exports.parts import ExportFile, find_parts, part_of, standard_input
from gpusim.io.exports.rights import chosen_weights
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.tables.cells import Row
from gpusim.io.tables.sheet import Sheet
from gpusim.progress import OnProgress, stage
from gpusim.wording import counted, listed, shown

Kind = TypeVar("Kind")
# A folder that was given by mistake may be vast.
_MOST_TRIED = 500
_SAMPLED_ROWS = 50


def list_paths(
    name: str, paths: Sequence[str], request: ReadRequest, encoding: str | None
) -> Listing | None:
    """None if these are not exports, or come through a pipe that cannot be looked into."""
    if len(paths) > 1:
        for path in (path for path in paths if not os.path.exists(os.path.expanduser(path))):
            raise InputError(f"{path}: no such file. Check the path.")
    parts = standard_input() if paths == ["-"] else find_parts(paths)
    return list_parts(name, parts, request, encoding)


def list_parts(
    name: str, parts: Iterable[ExportFile], request: ReadRequest, encoding: str | None
) -> Listing | None:
    if request.format not in (None, *DIALECTS, *bloodhound.TITLES):
        return None
    logs: list[tuple[ExportFile, LogLayout]] = []
    documents: list[tuple[ExportFile, str]] = []
    others: list[str] = []
    for part in parts:
        head = part.head()
        part = part.trimmed()
        if request.format not in DIALECTS and (format := _document(head, request)):
            documents.append((part, format))
        elif layout := _log(part.name, head, request):
            logs.append((part, layout))
        elif part.size:
            others.append(part.name)
            if len(others) > _MOST_TRIED and not logs and not documents:
                return None
    if logs and documents:
        raise InputError(
            f"{name} holds both a connection log, {logs[0][0].name}, and a directory, "
            f"{documents[0][0].name}. They name hosts differently, so give one or the other."
        )
    if any(_zeek_states(layout) for _, layout in logs):
        # Zeek's other logs repeat the connections of conn.log.
        others += [part.name for part, layout in logs if _zeek_states(layout) is False]
        logs = [(part, layout) for part, layout in logs if _zeek_states(layout) is not False]
    if not logs and not documents:
        return None
    if others:
        warn(
            f"{name}: left out {counted(len(others), 'file')} of other kinds: {listed(others, 3)}."
        )
    count = len(logs) + len(documents)
    notes = [counted(count, "file")] if count > 1 else []
    if logs:
        return _list_logs(name, logs, request, encoding, notes)
    if request.weight is not None:
        warn(f"{name} is weighted by kind of arc, so --weight does not apply. Use --kind-weights.")
    chosen = chosen_weights(request.kind_weights, encoding, request.decimal)
    reader = bloodhound.CollectionReader(encoding)
    with stage(f"Reading {name}") as report:
        for part, format, advance in _in_turn(documents, report):
            reader.read(part, format, advance)
        title = _titles(bloodhound.TITLES[format] for _, format in documents)
        listing = reader.finish().listing(name, title, chosen, request.high_value)
    listing.notes[:0] = notes
    return listing


def list_sheet(sheet: Sheet, request: ReadRequest) -> Listing | None:
    """A log that was saved as a workbook."""

    def text(rows: Iterable[Row]) -> str:
        lines, width = io.StringIO(), max((len(row.cells) for row in sheet.head), default=0)
        csv.writer(lines).writerows([row.cell(at) for at in range(width)] for row in rows)
        return lines.getvalue()

    if _log(sheet.name, text(sheet.head), request) is None:
        return None
    rows = (block.row(row) for block in sheet.blocks() for row in range(len(block)))
    return list_parts(sheet.name, [part_of(sheet.name, text(rows).encode())], request, None)


def list_frame(name: str, frame: Any, request: ReadRequest) -> Listing | None:
    """A log that pandas has read, from a table or from JSON lines."""
    top = frame.head(_SAMPLED_ROWS)
    nested = any(isinstance(cell, dict) for cell in top.to_numpy(object).flat)

    def text(rows: Any) -> str:
        if nested and rows.columns.is_unique:
            return str(rows.to_json(orient="records", lines=True, default_handler=str))
        return str(rows.to_csv(index=False, lineterminator="\n"))

    if _log(name, text(top), request) is None:
        return None
    return list_parts(name, [part_of(name, text(frame).encode(errors="replace"))], request, None)


def not_laid_out(name: str, format: str | None) -> InputError:
    return InputError(
        f"{name} is not laid out as --format {format} is. Leave out --format; for a table of "
        "connections, give --format flows with --source and --target."
    )


def point_to_flows(sheet: Sheet, listing: Listing) -> None:
    """A plain table with a column of ports is likely a log, whose ports are no weights."""
    rows = [sheet.fields] if sheet.fields else sheet.head[:3]
    layouts = (Recogniser("flows").of_header("\t".join(row.cells)) for row in rows)
    if any(layout and layout.place(layout.dialect.ports[1]) is not None for layout in layouts):
        listing.notes = [note.partition(" (--weight")[0] for note in listing.notes]
        listing.notes.append("--format flows reads it as a log of connections")


def _zeek_states(layout: LogLayout) -> bool | None:
    """Whether a Zeek log has the states of connections. None for any other log."""
    return layout.place("connstate") is not None if layout.dialect is DIALECTS["zeek"] else None


def _document(head: str, request: ReadRequest) -> str | None:
    if request.format is not None and head.lstrip().startswith("{"):
        return request.format
    return bloodhound.recognise(head)


def _log(name: str, head: str, request: ReadRequest) -> LogLayout | None:
    if request.format not in (None, *DIALECTS):
        return None
    layout = Recogniser(request.format, request.source, request.target).layout(head, name)
    if layout is None or request.format is not None:
        return layout
    # With other columns for ends, the user wants some other graph out of the table.
    ends = zip((request.source, request.target), layout.ends, strict=True)
    return None if any(x and column_named(x, layout.names) != at for x, at in ends) else layout


def _titles(titles: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(titles))


def _in_turn(
    parts: list[tuple[ExportFile, Kind]], report: OnProgress
) -> Iterator[tuple[ExportFile, Kind, OnProgress]]:
    """Each part, with a function to report how much of that part is done."""
    total, done = max(1, sum(part.size for part, _ in parts)), 0

    def within(before: int, size: int) -> Callable[[float], None]:
        return lambda fraction: report((before + fraction * size) / total)

    for part, kind in parts:
        yield part, kind, within(done, part.size)
        done += part.size


def _list_logs(
    name: str,
    logs: list[tuple[ExportFile, LogLayout]],
    request: ReadRequest,
    encoding: str | None,
    notes: list[str],
) -> Listing:
    from gpusim.io.exports.connections import Connections
    from gpusim.io.exports.log_rows import RowReader

    connections, damaged, example = Connections(name, request), 0, ""
    with stage(f"Reading {name}") as report:
        for part, layout, advance in _in_turn(logs, report):
            reader = RowReader(part.name, layout, request.weight)
            for rows in reader.read(part.blocks(encoding, advance)):
                connections.add(rows)
            damaged += reader.damaged
            example = example or (reader.example and f"{shown(reader.example)} in {part.name}")
        if damaged:
            notes.append(f"{counted(damaged, 'damaged line')} left out")
            warn(f"Left out {counted(damaged, 'damaged line')}, such as {example}.")
        return connections.listing(_titles(layout.dialect.title for _, layout in logs), notes)
