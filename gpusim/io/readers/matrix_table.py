"""Adjacency matrices written out as tables, with or without labels."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels
from gpusim.io.readers.comments import declared_direction
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.matrices import fold_if_symmetric, list_entries
from gpusim.io.tables.cells import Row
from gpusim.io.tables.columns import MAX_TITLE_ROWS, plain_name
from gpusim.io.tables.numbers import NumberReader, is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import counted, listed, shown

MARKS = dict.fromkeys(("x", "✓", "true", "yes"), 1.0) | dict.fromkeys(("-", "false", "no"), 0.0)
_WIDER_THAN_EDGE_LISTS = 12


@dataclass(frozen=True)
class Shape:
    """The entries lie below line `after`, and right of the row labels if there are any."""

    after: int
    column_labels: list[str] | None
    has_row_labels: bool


def _value(cell: str) -> float | None:
    if is_number(cell):
        return float(cell.replace(",", "."))
    return MARKS.get(cell.casefold()) if cell else 0.0


def _all_entries(cells: list[str]) -> bool:
    return all(_value(cell) is not None for cell in set(cells))


def _labelled(header: Row, body: list[Row]) -> Shape | None:
    """The shape, if the rows begin with labels that the header also holds."""
    names = [row.cells[0] for row in body]
    corner = header.cells[0]
    if not body or len(set(names)) < len(names) or not set(names) <= set(header.cells):
        return None
    if corner in names:
        # R and pandas leave out the corner cell.
        fits = all(len(row.cells) == len(header.cells) + 1 for row in body)
        return Shape(header.line, header.cells, True) if fits else None
    if not corner or (len(names) > 1 and not is_number(corner)):
        return Shape(header.line, header.cells[1:], True)
    return None


def _has_blank_corner(row: Row) -> bool:
    return not row.cells[0] and len(set(row.cells)) == len(row.cells)


def _mostly_zeros(rows: list[Row]) -> bool:
    """So that a matrix with a stray cell, row or column is refused, and not read as edges."""
    zeros = [[is_number(c) and not _value(c) for c in row.cells[:50]] for row in rows]
    wide = [row for row in zeros if len(row) >= 5]
    # Columns of zeros may follow the ends of an edge, but few edges end at node 0.
    return len(wide) >= 4 and all(
        3 * sum(sum(row[part]) for row in wide) > sum(len(row[part]) for row in wide)
        for part in (slice(1, 2), slice(2, None))
    )


def find_shape(sheet: Sheet) -> tuple[Shape, bool]:
    """The likeliest reading as a matrix, and whether its labels alone prove it to be one."""
    rows = sheet.head
    for at, row in enumerate(rows[:MAX_TITLE_ROWS]):
        shape = _labelled(row, rows[at + 1 :])
        if shape and all(_all_entries(below.cells[1:]) for below in rows[at + 1 : at + 3]):
            return shape, True
        if len(row.cells) > 1 and _all_entries(row.cells[1:]):
            break
    first = next((at for at, r in enumerate(rows) if r.cells[1:] and _all_entries(r.cells[1:])), 0)
    header = rows[first - 1] if first and len(rows[first - 1].cells) > 1 else None
    size = len(rows[first].cells)
    counting = [[str(number) for number in range(start, start + size)] for start in (0, 1)]
    one_extra = size > _WIDER_THAN_EDGE_LISTS or len(rows) - first == size + 1
    if (rows[first].cells in counting and one_extra) or _has_blank_corner(rows[first]):
        header, first = rows[first], first + 1
    after, body = rows[first - 1].line if first else 0, rows[first:]
    named = any(_value(row.cells[0]) is None for row in body) or bool(
        header and not header.cells[0]
    )
    if header is None or (body and len(header.cells) < len(body[0].cells) - named):
        return Shape(after, None, named), False
    has_corner = named and (not body or len(header.cells) >= len(body[0].cells))
    return Shape(after, header.cells[has_corner:], named), False


def _refuse_labels_last(sheet: Sheet) -> None:
    header, *body = sheet.head
    names = {row.cells[-1] for row in body}
    labelled = (
        len(names) == len(body) > 1 and names <= set(header.cells) and not _all_entries(list(names))
    )
    if labelled and all(_all_entries(row.cells[:-1]) for row in body):
        raise InputError(
            f"{sheet.name}, line {body[0].line}: this looks like an adjacency matrix with its row "
            "labels in the last column. Move them to the first, or name the columns of an edge "
            "list with --source and --target."
        )


def looks_like_matrix(sheet: Sheet) -> bool:
    if not sheet.head:
        return False
    _refuse_labels_last(sheet)
    shape, proven = find_shape(sheet)
    body = [row.cells[shape.has_row_labels :] for row in sheet.head if row.line > shape.after]
    width = max(map(len, body), default=0)
    if proven or _mostly_zeros(sheet.head):
        return True
    if width < 3 or not all(map(_all_entries, body)):
        return False
    values = [[_value(cell) or 0 for cell in row] + [0] * (width - len(row)) for row in body]
    if width > _WIDER_THAN_EDGE_LISTS or (len(body) > 1 and all(set(r) <= {0, 1} for r in values)):
        return True
    if len(body) != width or any(len(row) != width for row in body):
        return False
    no_loops = not any(values[at][at] for at in range(width))
    fractions = any(value % 1 for row in values for value in row[:2])
    if (
        no_loops
        or fractions
        or (width > 3 and values == list(map(list, zip(*values, strict=True))))
    ):
        return True
    if width > 3 and shape.column_labels is None:
        raise InputError(
            f"{sheet.name}: {width} rows of {width} numbers could be an adjacency matrix or a "
            "list of edges. Say which, with --format matrix or --format edgelist."
        )
    return False


_OTHERWISE = "If it lists edges, name their columns with --source and --target."


def read_matrix_table(sheet: Sheet, request: ReadRequest) -> Listing:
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
