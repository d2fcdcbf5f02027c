"""Adjacency matrices written out as tables, with or without labels."""

from collections import Counter

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels
from gpusim.io.readers.comments import declared_direction
from gpusim.io.readers.listing import Listing, Request
from gpusim.io.readers.matrices import fold_if_symmetric, list_entries
from gpusim.io.readers.matrix_shape import MARKS, Shape, find_shape
from gpusim.io.tables.columns import plain_name
from gpusim.io.tables.numbers import NumberReader
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import counted, listed, shown

_OTHERWISE = "If it lists edges, name their columns with --source and --target."


def read_matrix_table(sheet: Sheet, request: Request) -> Listing:
    shape = find_shape(sheet)[0] if sheet.head else Shape(0, None, False)
    reader, offset = NumberReader(sheet, MARKS), int(shape.has_row_labels)
    names: list[str] = []
    entries, extents, size = [], [], 0
    for block in sheet.blocks(shape.after):
        cells, rows, columns = block.filled()
        zero = (cells.lengths == 1) & (np.frombuffer(cells.data, np.uint8)[cells.starts] == 48)
        kept = (columns >= offset) & ~zero
        values = reader.signed(cells[kept], block.lines[rows[kept]], "the entry")
        entries.append((rows[kept] + size, columns[kept] - offset, values))
        extents.append((block.lines, block.widths - offset, block.counts - offset))
        names += block.column(0).texts() if offset else []
        size += len(block)
    if not size:
        raise InputError(f"{sheet.name} holds no rows of numbers. {_OTHERWISE}")
    lines, filled, present = map(np.concatenate, zip(*extents, strict=True))
    # A row may stop at the diagonal, as in a lower triangle.
    whole = (present >= size) | np.array_equal(present, np.arange(1, size + 1))
    for row in np.flatnonzero((filled > size) | ~whole)[:1]:
        raise InputError(
            f"{sheet.name}, line {lines[row]}: {counted(int(filled[row]), 'value')} in a matrix of "
            f"{counted(size, 'row')}. An adjacency matrix must be square. {_OTHERWISE}"
        )
    headings = _respelt(shape.column_labels or [], names)
    labels = _labels(names, headings, size, sheet.name)
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    if names and headings:
        columns = labels.find(headings).astype(np.int64)[columns]
    _warn_of_totals(sheet.name, labels, rows, columns, values)
    ends = rows.astype(np.int32), columns.astype(np.int32)
    listing = list_entries("adjacency matrix", labels, *ends, values, request.weight is not None)
    listing.directed = declared_direction(sheet.comments, sheet.name)
    if request.directed or listing.directed:
        return listing
    if fold_if_symmetric(listing):
        listing.directed = False
    elif request.directed is None and (rows < columns).any() and (rows > columns).any():
        warn(
            f"{sheet.name} is not symmetric, but was read as undirected. Use --directed to read "
            "row u, column v as the arc u → v, or --undirected to confirm."
        )
    elif request.directed is None and listing.directed is None:
        listing.notes.append(
            "only one triangle is filled, read as undirected (--directed reads row → column)"
        )
    return listing


def _warn_of_totals(name: str, labels: Labels, rows: Ints, columns: Ints, values: Floats) -> None:
    """The margins of a pivot table would be a node that is linked to all the others."""
    last = len(labels) - 1

    def sums_up(along: Ints, across: Ints) -> bool:
        margin = across == last
        totals, sums = (np.bincount(along[at], values[at], last + 1) for at in (margin, ~margin))
        return bool(totals[last] and np.allclose(totals, sums))

    named = plain_name(labels[last]) in ("all", "total", "totals", "grandtotal", "sum")
    if named or (last > 1 and sums_up(rows, columns) and sums_up(columns, rows)):
        warn(
            f"{name}: the last row and column ({shown(labels[last])}) look like totals, but were "
            "read as a node. If they are totals, remove them."
        )


def _respelt(headings: list[str], names: list[str]) -> list[str]:
    """Headings may differ from the row labels in case or punctuation, as R's do."""
    spellings = {plain_name(name): name for name in names}
    if len(spellings) < len(names):
        return headings
    return [spellings.get(plain_name(heading), heading) for heading in headings]


def _labels(rows: list[str], columns: list[str], size: int, name: str) -> Labels:
    for texts in (rows, columns):
        if repeated := [text for text, count in Counter(texts).items() if count > 1]:
            raise InputError(
                f"{name}: {listed(repeated, 3)} is used twice. Give each node one label."
            )
    if rows and columns and (unmatched := sorted(set(rows) ^ set(columns))):
        raise InputError(
            f"{name}: the rows and columns of an adjacency matrix must name the same nodes, but "
            f"only one side has {listed(unmatched, 3)}. {_OTHERWISE}"
        )
    if columns and len(columns) != size:
        raise InputError(
            f"{name} has {counted(len(columns), 'column label')} and {counted(size, 'row')}. An "
            f"adjacency matrix must be square. {_OTHERWISE}"
        )
    return Labels(rows or columns or range(size))
