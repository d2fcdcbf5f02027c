"""Tell an adjacency matrix from an edge list, and find its labels."""

from dataclasses import dataclass

from gpusim.errors import InputError
from gpusim.io.tables.cells import Row
from gpusim.io.tables.columns import MAX_TITLE_ROWS
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet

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
