"""Catch tables that would read as an edge list, but probably mean something else."""

import re
from functools import partial
from itertools import filterfalse

import numpy as np

from gpusim.arrays import Flags
from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels, is_whole
from gpusim.io.readers.edge_layout import EdgeLayout
from gpusim.io.readers.edge_rows import EdgeRows, Extractor
from gpusim.io.tables.cells import Block, Row
from gpusim.io.tables.columns import plain_name, too_wide
from gpusim.io.tables.delimiters import SPACES
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import counted, listed, shown

_REFUSED = frozenset(
    ("deny", "denied", "drop", "dropped", "reject", "rejected", "block", "blocked")
)
_ALLOWED = frozenset(("allow", "allowed", "accept", "accepted", "permit", "permitted", "pass"))
_WILDCARDS = frozenset(("any", "Any", "ANY", "*", "-"))
_WITH_PORT = re.compile(r"(?:[0-9]+(?:\.[0-9]+){3}|\[[0-9a-fA-F:.]+\]):[0-9]+")


def verdict_column(
    sheet: Sheet, layout: EdgeLayout, used: set[int]
) -> tuple[int, Extractor] | None:
    """An ignored column that allows or refuses traffic. It tells which rows refuse."""
    rows = [row for row in sheet.head if row.line > layout.after]
    for words in (_REFUSED, _ALLOWED):
        for row in rows:
            for at, cell in enumerate(row.cells):
                if at not in used and cell.casefold() in words:
                    return at, partial(_refusals, column=at)
    return None


def _refusals(block: Block, column: int) -> Flags:
    texts, _, kinds = block.column(column).keywords()
    return np.array([text.casefold() in _REFUSED for text in texts], np.bool_)[kinds]


def warn_of_refused_traffic(sheet: Sheet, layout: EdgeLayout, column: int, refused: Flags) -> None:
    if count := int(refused.sum()):
        name = layout.header.cell(column) if layout.header else ""
        warn(
            f"{sheet.name}: column {shown(name) if name else column + 1} denies or drops the "
            f"traffic in {counted(count, 'row')}, but every row counts as a link. Remove the rows "
            "that allow no traffic."
        )


def warn_of_non_hosts(name: str, labels: list[str]) -> None:
    if wild := sorted(_WILDCARDS.intersection(labels)):
        warn(
            f"{name}: {listed(wild)} was read as a node, not as every host or none. If it is no "
            "host, replace or remove its rows."
        )
    sample = labels[:: len(labels) // 1000 + 1]
    ported = list(filter(_WITH_PORT.fullmatch, sample))
    if 2 * len(ported) > len(sample):
        warn(
            f"{name}: most labels hold a port, as {shown(ported[0])} does, so each port of a host "
            "is a node of its own. Remove the ports to get one node for each host."
        )


_WORDS = re.compile(r"[^\W\d](?:[^\W\d]|[ ()])*[12]?")
_TAGS = set("DIMTacenp")


def check_under_header(sheet: Sheet, header: Row, rows: EdgeRows, weight: int | None) -> None:
    width = len(header.cells)
    below = [row for row in sheet.head if row.line > header.line]
    # These may be row numbers that the header leaves out, as R's are.
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(below, 1))
    for row in (row for count, row in rows.examples.items() if count > width):
        unnamed_numbers = min(rows.examples) > width and all(map(is_number, row.cells[width:]))
        if numbered or not unnamed_numbers or weight == width - 1:
            raise too_wide(sheet, header, row)


def check_ragged(sheet: Sheet, layout: EdgeLayout, rows: EdgeRows) -> None:
    """Rows of differing length may be lists of neighbours, or hold labels with spaces."""
    kinds = [row for width, row in sorted(rows.examples.items()) if width > layout.target]
    for row in kinds[1:]:
        extra = row.cells[layout.target + 1 :]
        # No node begins two rows of an adjacency list.
        repeats = np.bincount(rows.sources).max() > 1
        if all(map(is_number, extra)):
            harmless = repeats or not all(map(is_whole, extra))
        else:
            harmless = extra[0].startswith(("{", "#")) or (repeats and sheet.delimiter != SPACES)
        if not harmless:
            raise InputError(
                f"{sheet.name}, line {row.line}: {len(row.cells)} cells, where line "
                f"{kinds[0].line} has {len(kinds[0].cells)}. Put quotes around labels that hold "
                f"{shown(sheet.delimiter)}. If each row lists a node and its neighbours, use "
                "--format adjlist; to read two cells of each row, use --format edgelist."
            )


def check_tags(sheet: Sheet) -> None:
    """DIMACS files and CAIDA's Ark links say with a letter what each row is."""
    rows = sheet.head
    tagged = all(row.cells[0] in _TAGS and len(row.cells) > 2 for row in rows)
    if tagged and len(rows) > 5 and all(map(is_whole, rows[-1].cells[1:3])):
        raise InputError(
            f"{sheet.name}: each row begins with a letter that looks like a tag, not a node. "
            "Keep only the rows that are edges, and use --source 2 --target 3; if the letters "
            "are nodes, use --source 1 --target 2."
        )


def check_first_row(sheet: Sheet, layout: EdgeLayout, rows: EdgeRows) -> None:
    """Without a header, is the first row one after all, or a count of nodes and edges?"""
    if len(rows.sources) < 3:
        return
    first = next(row for row in sheet.head if row.line > layout.after)
    place = f"{sheet.name}, line {first.line}"
    if (numbers := rows.labels.numbers) is not None:
        counts_rows = first.cells[1:] == [str(len(rows.sources) - 1)]
        if counts_rows and numbers.max() == max(map(int, first.cells)) > 9:
            warn(f"{place} was read as an edge. If it counts the nodes and edges, remove it.")
        return
    ends = first.cell(layout.source), first.cell(layout.target)
    if not all(len(end) > 1 and _WORDS.fullmatch(end) for end in ends):
        return
    uses = np.bincount(np.concatenate([rows.sources, rows.targets]))
    if uses[rows.sources[0]] == uses[rows.targets[0]] == 1 < uses.max():
        raise InputError(
            f"{place}: {listed(ends)} could be a header or an edge, as neither occurs again. For "
            f"a header, use --source {shown(ends[0])} --target {shown(ends[1])}; for an edge, "
            f"use --source {layout.source + 1} --target {layout.target + 1}."
        )


def warn_of_commented_edge(sheet: Sheet, layout: EdgeLayout, rows: EdgeRows) -> None:
    commented = sheet.commented_header
    if commented is None or layout.header or sheet.delimiter not in ",;":
        return
    if len(commented.cells) in rows.examples and re.match(r"[#%]\w", sheet.comments[-1]):
        warn(
            f"{sheet.name}, line {commented.line} was read as a comment. If it is an edge, put "
            "quotes around its first label."
        )


def warn_of_total(name: str, rows: EdgeRows) -> None:
    for label in rows.labels.take(np.concatenate([rows.sources[-1:], rows.lone[-1:]])):
        if plain_name(label) in ("total", "totals", "grandtotal", "sum"):
            warn(f"{name}: {shown(label)} was read as a node. If it sums up the table, remove it.")


def warn_of_odd_labels(name: str, labels: Labels) -> None:
    words = [] if labels.numbers is not None else list(filterfalse(str.isdigit, labels))
    if 0 < len(words) <= 2 and len(labels) > 20:
        warn(
            f"{name}: every label is a number except {listed(words)}. If that is a title or a "
            "total, remove its row."
        )
    warn_of_non_hosts(name, words)
    odd = [label for label in words if label[:1] in "# " or label[-1:] in "0 "]
    signed = [label for label in odd if label.startswith("#")]
    if 0 < len(signed) < len(words) / 2:
        warn(
            f"{name}: {shown(signed[0])} was read as a label. If its row is a comment, put a "
            "space after the #."
        )
    untidy = [label for label in odd if label.endswith((".0", " ")) or label.startswith(" ")]
    tidied = [label.strip().removesuffix(".0") for label in untidy]
    for twin in np.flatnonzero(labels.find(tidied) >= 0)[:1] if untidy else ():
        warn(
            f"{name}: {shown(untidy[twin])} and {shown(tidied[twin])} are different nodes, as "
            "labels are kept as typed. If they are one, spell them alike."
        )
