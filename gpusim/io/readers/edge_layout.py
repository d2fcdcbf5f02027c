"""Find where the edges of a table begin, and which columns hold their ends."""

import re
from collections import Counter
from dataclasses import dataclass

from gpusim.errors import InputError
from gpusim.io.readers import edge_header
from gpusim.io.readers.edge_header import find_column, place_by_name, position, recurs, settle_pair
from gpusim.io.readers.listing import ReadRequest
from gpusim.io.tables.cells import Row
from gpusim.io.tables.columns import (
    MAX_TITLE_ROWS,
    header_candidates,
    header_over_row_numbers,
    plain_name,
)
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed

# 1 runs from the source, -1 from the target, and 0 both ways.
ARROWS = (
    dict.fromkeys(("->", "→", "=>", "-->"), 1)
    | dict.fromkeys(("<-", "←", "<=", "<--"), -1)
    | dict.fromkeys(("-", "--", "---", "\N{EN DASH}", "—", "<->", "↔", "<=>", "<-->"), 0)
)
_MEASURE = re.compile("weight|value|count|type|label|time(stamp)?|.*score|cost|capacity|w")
_NODE_PROPERTY = re.compile("count|freq|prob|.*scale$|value$|label$")
ADDRESS = re.compile(r"[0-9]+(\.[0-9]+){3}|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*")


@dataclass(frozen=True)
class EdgeLayout:
    """The edges lie below line `after`. Columns count from 0."""

    header: Row | None
    after: int
    source: int
    target: int


def find_layout(sheet: Sheet, request: ReadRequest) -> EdgeLayout:
    named = edge_header.named_ends(sheet)
    header = _header_by_request(sheet, request) or (named[0] if named else None)
    header = header or sheet.fields or header_over_row_numbers(sheet)
    is_named = named is not None and named[0] == header
    after = header.line if header else 0
    if header is None:
        source, target = position(request.source), position(request.target)
        header, after = _top_by_contrast(sheet, (source or 0, 1 if target is None else target))
    if not is_named and (request.source is None) != (request.target is None):
        raise InputError(f"{sheet.name}: give --source and --target together.")
    source, target = (
        None if wanted is None else find_column(wanted, header, flag, sheet)
        for wanted, flag in ((request.source, "--source"), (request.target, "--target"))
    )
    if source is None or target is None:
        if header and is_named:
            source, target = settle_pair(sheet.name, header, source, target)
        else:
            source, target = _unnamed_ends(sheet, header, after)
    if source == target:
        raise InputError(f"{sheet.name}: --source and --target are the same column. Change one.")
    return EdgeLayout(header, after, source, target)


def _header_by_request(sheet: Sheet, request: ReadRequest) -> Row | None:
    """The row that holds the names asked for; failing all of them, the source's or target's."""
    ends = [name for name in (request.source, request.target) if name and position(name) is None]
    weight = [name for name in (request.weight,) if name and position(name) is None]
    for names in filter(None, (ends + weight, ends, ends[:1], ends[1:])):
        for row in header_candidates(sheet):
            prose = len(row.cells) < 2 or row.cell(2).startswith("{")
            if not prose and all(place_by_name(name, row.cells) is not None for name in names):
                return row
    return None


def _is_datum(cell: str) -> bool:
    return is_number(cell) or ADDRESS.fullmatch(cell) is not None


def _top_by_contrast(sheet: Sheet, ends: tuple[int, int]) -> tuple[Row | None, int]:
    """The header, if one stands out from the rows below, and the last line above the edges."""
    rows = sheet.head
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    titles = _count_titles(rows, width)
    after, rows = rows[titles - 1].line if titles else 0, rows[titles:]
    if _is_counting(rows):
        return rows[0], rows[0].line
    # Words above labels that are all numbers or addresses.
    worded = [
        at for at, row in enumerate(rows) if not all(_is_datum(row.cell(e) or "0") for e in ends)
    ]
    if worded and worded[-1] < min(len(rows) - 1, MAX_TITLE_ROWS):
        above = rows[: worded[-1] + 1]
        words = [row.cell(end) for row in above if len(row.cells) == width for end in ends]
        if len(set(words)) == len(words) <= 4 and not any(map(_is_datum, words)):
            return (above[-1] if len(above[-1].cells) == width else None), above[-1].line
    top, body = rows[0], rows[1:]
    if not body or any(map(_is_datum, top.cells)) or recurs(top, ends, sheet):
        return None, after
    numeric = (all(is_number(row.cell(at)) for row in body) for at in range(len(top.cells)))
    if len(top.cells) == width and any(numeric):
        return top, top.line
    # In a graph of node1, node2 and so on, the same two names make an edge.
    stem = top.cells[0][:-1]
    if edge_header.is_numbered_pair(top.cell(0), top.cell(1)) and not body[0].cell(0).startswith(
        stem
    ):
        return top, top.line
    return None, after


def _is_counting(rows: list[Row]) -> bool:
    """pandas heads unnamed columns 0, 1 and so on. That shows only above text, or by its index."""
    indexed = not rows[0].cells[0]
    names = rows[0].cells[indexed:]
    if len(rows) < 2 or len(names) < 2 or names != list(map(str, range(len(names)))):
        return False
    return indexed or not any(is_number(cell) for row in rows[1:] for cell in row.cells[:2])


def _count_titles(rows: list[Row], width: int) -> int:
    """Rows of a single cell at the top, unless they look like nodes without edges."""
    count = next(at for at, row in enumerate(rows) if len(row.cells) > 1 or width == 1)
    more_below = any(len(row.cells) == 1 for row in rows[count:-1])
    first = rows[0].cells[0]
    return 0 if _is_datum(first) or (more_below and " " not in first) else count


def _unnamed_ends(sheet: Sheet, header: Row | None, after: int) -> tuple[int, int]:
    if header is None:
        rows = [row for row in sheet.head if row.line > after and len(row.cells) > 1]
        arrows = all(row.cell(1) in ARROWS and row.cell(2) for row in rows)
        return (0, 2) if rows and arrows else (0, 1)
    names = [*map(plain_name, header.cells), ""]
    if names[0] in ("degree", "node", "id") and _NODE_PROPERTY.match(names[1]):
        raise InputError(
            f"{sheet.name} is a table of {'degrees' if names[0] == 'degree' else 'nodes'} "
            f"({listed(header.cells)}), not of edges. Give the file that lists the edges, or "
            "name two columns with --source and --target."
        )
    columns = [at for at, name in enumerate(names) if name and not _MEASURE.fullmatch(name)]
    if len(header.cells) == 2:
        return 0, 1
    counting = [names[at] for at in columns[:2]] == ["0", "1"]
    if counting or (len(columns) == 2 and names[0] != "id"):
        return columns[0], columns[1]
    for at in columns:
        if edge_header.is_numbered_pair(header.cell(at), header.cell(at + 1)):
            return at, at + 1
    raise InputError(
        f"{sheet.name}, line {header.line}: cannot tell which of {listed(header.cells)} hold the "
        "ends of each edge. Name them with --source and --target."
    )
