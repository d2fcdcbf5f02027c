"""MatrixMarket files, as written by scipy, SuiteSparse and Network Repository."""

import json
import re
from contextlib import suppress

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.errors import InputError
from gpusim.graphs.labels import Labels, is_whole
from gpusim.io.readers.comments import declared_direction
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.matrices import check_node_count, fold_if_symmetric, list_entries
from gpusim.io.tables.cells import Block, Row
from gpusim.io.tables.delimiters import SPACES
from gpusim.io.tables.numbers import NumberReader, decimal_marks
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed

LABEL_COMMENT = "%label "
Entries = tuple[Indices, Indices, Floats]


def has_size_line(sheet: Sheet) -> bool:
    """Whether a table begins `n n m` and m rows follow: MatrixMarket without its banner."""
    first = sheet.head[0].cells if sheet.head else []
    if len(first) != 3 or first[0] != first[1] or not all(map(is_whole, first)):
        return False
    within = (is_whole(c) and 0 < int(c) <= int(first[0]) for r in sheet.head for c in r.cells[:2])
    return all(within) and int(first[2]) == sum(map(len, sheet.blocks())) - 1 > 1


def read_matrix_market(name: str, text: bytes, request: ReadRequest) -> Listing:
    sheet = Sheet(name, text, SPACES)
    sheet.decimal_marks = decimal_marks(request.decimal)
    banner = next((c for c in sheet.comments if "matrixmarket" in c.lower()), "").lower().split()
    if "complex" in banner:
        raise InputError(f"{name} holds complex numbers. Give a matrix of real ones.")
    if "pattern" in banner and request.weight is not None:
        raise InputError(f"{name} is a pattern matrix, without values. Leave out --weight.")
    symmetric = any(word.endswith(("symmetric", "hermitian")) for word in banner)
    size = _size_line(sheet, 2 if "array" in banner else 3)
    nodes = int(size.cells[0])
    check_node_count(nodes, name)
    if "array" in banner:
        entries = _dense(sheet, size, symmetric, "skew-symmetric" in banner)
    else:
        entries = _coordinates(sheet, size, valued="pattern" not in banner and _has_values(sheet))
    labels = _stored_labels(text, nodes) or Labels(range(1, nodes + 1))
    listing = list_entries("MatrixMarket", labels, *entries, request.weight is not None)
    remarks = [comment for comment in sheet.comments if not comment.startswith(LABEL_COMMENT)]
    listing.directed = False if symmetric else declared_direction(remarks, name)
    if listing.directed is None and banner:
        listing.directed = bool(request.directed) or not fold_if_symmetric(listing)
    return listing


def _has_values(sheet: Sheet) -> bool:
    return any(len(row.cells) > 2 for row in sheet.head[1:])


def _size_line(sheet: Sheet, count: int) -> Row:
    first = sheet.head[0] if sheet.head else Row(len(sheet.comments) + 1, [])
    if len(first.cells) != count or not all(map(is_whole, first.cells)):
        raise InputError(
            f"{sheet.name}, line {first.line}: the MatrixMarket size line (rows, columns"
            f"{', entries' * (count == 3)}) is missing; found {' '.join(first.cells)[:40]!r}. "
            "Add it, or use --format edgelist to read the rows as edges."
        )
    if first.cells[0] != first.cells[1]:
        raise InputError(
            f"{sheet.name}, line {first.line}: the size line gives {first.cells[0]} rows and "
            f"{first.cells[1]} columns, but an adjacency matrix is square. If the size line is "
            "missing and this is an edge, use --format edgelist."
        )
    return first


def _check_count(sheet: Sheet, size: Row, promised: int, found: int) -> None:
    if found != promised:
        raise InputError(
            f"{sheet.name}: the size line (line {size.line}) promises {promised:,} entries, but "
            f"{found:,} follow. Get a complete copy, or correct that line."
        )


def _indices(block: Block, column: int, nodes: int, name: str) -> Indices:
    cells = block.column(column)
    values = cells.whole_numbers()
    if values is None:
        values = np.array([int(t) if re.fullmatch("[0-9]{1,18}", t) else 0 for t in cells.texts()])
    for row in np.flatnonzero((values < 1) | (values > nodes))[:1]:
        raise InputError(
            f"{name}, line {block.lines[row]}: {listed(block.row(row).cells, 3)} is not a row and "
            f"a column from 1 to {nodes}. Correct it, or use --format edgelist."
        )
    return (values - 1).astype(np.int32)


def _coordinates(sheet: Sheet, size: Row, valued: bool) -> Entries:
    nodes, reader = int(size.cells[0]), NumberReader(sheet)
    parts: list[Entries] = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
    for block in sheet.blocks(size.line):
        rows, columns = (_indices(block, column, nodes, sheet.name) for column in (0, 1))
        values = reader.signed(block.column(2), block.lines, "the value") if valued else None
        parts.append((rows, columns, np.ones(len(block)) if values is None else values))
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    _check_count(sheet, size, int(size.cells[2]), len(rows))
    return rows, columns, values


def _dense(sheet: Sheet, size: Row, symmetric: bool, skew: bool) -> Entries:
    """Column by column; of a symmetric matrix, only the lower triangle."""
    nodes, reader, parts = int(size.cells[0]), NumberReader(sheet), [np.empty(0)]
    for block in sheet.blocks(size.line):
        cells, rows, _ = block.filled()
        parts.append(reader.signed(cells, block.lines[rows], "the value"))
    values = np.concatenate(parts)
    promised = nodes * (nodes + 1 - 2 * skew) // 2 if symmetric else nodes * nodes
    _check_count(sheet, size, promised, len(values))
    columns, rows = (
        np.triu_indices(nodes, skew) if symmetric else np.divmod(np.arange(promised), nodes)
    )
    return rows.astype(np.int32), columns.astype(np.int32), values


def _stored_labels(text: bytes, nodes: int) -> Labels | None:
    """The labels that gpusim writes as comments, since the format has no place for them."""
    found = re.findall(rb'\n%b(".*")' % LABEL_COMMENT.encode(), text)
    with suppress(ValueError):
        labels = [json.loads(label) for label in found]
        if len(set(labels)) == len(labels) == nodes:
            return Labels(labels)
    return None
