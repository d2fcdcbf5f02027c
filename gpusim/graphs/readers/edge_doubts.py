"""Catch tables that would read as an edge list, but probably mean something else."""

import re

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs.labels import is_whole
from gpusim.graphs.readers.edge_layout import Layout
from gpusim.graphs.readers.edge_rows import EdgeRows
from gpusim.tables.cells import Row
from gpusim.tables.columns import too_wide
from gpusim.tables.delimiters import SPACES
from gpusim.tables.numbers import is_number
from gpusim.tables.sheet import Sheet
from gpusim.tables.wording import listed, shown

_WORDS = re.compile(r"[^\W\d](?:[^\W\d]|[ ()])*[12]?")
_TAGS = set("DIMTacenp")


def check_under_header(sheet: Sheet, header: Row, rows: EdgeRows, weight: int | None) -> None:
    width = len(header.cells)
    below = [row for row in sheet.head if row.line > header.line]
    # R numbers its rows and leaves that column out of the header.
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(below, 1))
    for row in (row for count, row in rows.examples.items() if count > width):
        unnamed_numbers = min(rows.examples) > width and all(map(is_number, row.cells[width:]))
        if numbered or not unnamed_numbers or weight == width - 1:
            raise too_wide(sheet, header, row)


def check_ragged(sheet: Sheet, layout: Layout, rows: EdgeRows) -> None:
    """Rows of differing length may be lists of neighbours, or hold labels with spaces."""
    shortest, *longer = [row for width, row in sorted(rows.examples.items()) if width > 1] or [None]
    for row in filter(None, longer):
        extra = row.cells[layout.target + 1 :]
        if shortest is None or not extra or extra[0].startswith(("{", "#")):
            continue
        repeats = np.bincount(rows.sources).max() > 1
        if all(map(is_number, extra)):
            if repeats or not all(map(is_whole, extra)):
                continue
        elif repeats and sheet.delimiter != SPACES:
            continue
        raise InputError(
            f"{sheet.name}, line {row.line}: {len(row.cells)} cells, where line {shortest.line} "
            f"has {len(shortest.cells)}. Put quotes around labels that hold "
            f"{shown(sheet.delimiter)}. If each row lists a node and its neighbours, use "
            "--format adjlist; to read two cells of each row, use --format edgelist."
        )


def check_tags(sheet: Sheet) -> None:
    rows = sheet.head
    if len(rows) > 5 and all(row.cells[0] in _TAGS and len(row.cells) > 2 for row in rows):
        if len({row.cells[0] for row in rows}) <= 4 and all(map(is_whole, rows[-1].cells[1:3])):
            raise InputError(
                f"{sheet.name}: each row begins with a letter that looks like a tag, not a node. "
                "Keep only the rows that are edges, and use --source 2 --target 3; if the "
                "letters are nodes, use --source 1 --target 2."
            )


def check_first_row(sheet: Sheet, layout: Layout, rows: EdgeRows) -> None:
    """Without a header, is the first row one after all, or a count of nodes and edges?"""
    if len(rows.sources) < 3:
        return
    first = next(row for row in sheet.head if row.line > layout.after)
    place = f"{sheet.name}, line {first.line}"
    numbers = rows.labels.numbers
    if numbers is not None:
        if first.cells == [first.cells[0], str(len(rows.sources) - 1)]:
            if max(numbers[rows.sources[1:]].max(), numbers[rows.targets[1:]].max()) <= int(
                first.cells[0]
            ):
                warn(f"{place} was read as an edge. If it counts nodes and edges, remove it.")
        return
    uses = np.bincount(np.concatenate([rows.sources, rows.targets]))
    stands_apart = uses[rows.sources[0]] == uses[rows.targets[0]] == 1
    others_join = uses[rows.sources[1]] > 1 or uses[rows.targets[1]] > 1
    ends = first.cell(layout.source), first.cell(layout.target)
    if stands_apart and others_join and all(len(e) > 1 and _WORDS.fullmatch(e) for e in ends):
        raise InputError(
            f"{place}: {listed(ends)} could be a header or an edge, as neither occurs again. For "
            f"a header, use --source {shown(ends[0])} --target {shown(ends[1])}; for an edge, "
            f"use --source {layout.source + 1} --target {layout.target + 1}."
        )


def warn_of_odd_labels(sheet: Sheet, layout: Layout, rows: EdgeRows) -> None:
    commented = sheet.commented_header
    if commented and layout.header is None and sheet.delimiter in ",;":
        if len(commented.cells) in rows.examples and re.match(r"[#%]\w", sheet.comments[-1]):
            warn(
                f"{sheet.name}, line {commented.line} was read as a comment. If it is an edge, "
                "put quotes around its first label."
            )
    if rows.labels.numbers is not None:
        return
    words = [label for label in rows.labels if not label.isdigit()]
    if 0 < len(words) <= 2 and len(rows.labels) > 20:
        warn(
            f"{sheet.name}: every label is a number except {listed(words)}. If that is a title "
            "or a total, remove its row."
        )
    if signed := [label for label in words if label.startswith("#")]:
        if len(signed) < len(words) / 2:
            warn(
                f"{sheet.name}: {listed(signed, 2)} read as a label. To make its row a comment, "
                "put a space after the #."
            )
    untidy = {
        label: label.strip().removesuffix(".0")
        for label in words
        if label[-1:] in "0 " or label[:1] == " "
    }
    untidy = {label: tidy for label, tidy in untidy.items() if label != tidy}
    if untidy:
        twins = np.flatnonzero(rows.labels.find(list(untidy.values())) >= 0)
        for label, tidy in [list(untidy.items())[twin] for twin in twins[:1]]:
            warn(
                f"{sheet.name}: {shown(label)} and {shown(tidy)} are different nodes, as labels "
                "are kept as typed. If they are one, spell them alike."
            )
