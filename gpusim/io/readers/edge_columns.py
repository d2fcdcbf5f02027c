"""The columns of an edge table beside its ends: weights, and the direction of each edge."""

import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats
from gpusim.errors import InputError
from gpusim.io.readers.edge_header import find_column, place_by_name, position
from gpusim.io.readers.edge_layout import ARROWS, Layout
from gpusim.io.readers.edge_rows import Extractor
from gpusim.io.tables.cells import Block, Cells, Row
from gpusim.io.tables.numbers import NumberReader, is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed, shown

_WAYS = (
    dict.fromkeys(("one-way", "one way", "oneway", "unidirectional", "forward"), 1)
    | dict.fromkeys(("two-way", "two way", "twoway", "bidirectional", "both", "mutual"), 0)
    | dict.fromkeys(("reverse", "backward"), -1)
    | ARROWS
)
_DIRECTIONS = {"directed": 1, "undirected": 0, "": 0} | _WAYS
_ANSWERS = dict.fromkeys(("true", "yes", "t", "y", "1"), 1) | dict.fromkeys(
    ("false", "no", "f", "n", "0"), 0
)


def _body(sheet: Sheet, layout: Layout) -> list[Row]:
    repeat = layout.header.cells if layout.header else None
    return [row for row in sheet.head if row.line > layout.after and row.cells != repeat]


def _holds_dicts(sheet: Sheet, layout: Layout) -> bool:
    """networkx writes the attributes of an edge as a Python dict."""
    return layout.header is None and any(row.cell(2).startswith("{") for row in sheet.head)


def weight_column(sheet: Sheet, layout: Layout, wanted: str) -> tuple[int, Extractor]:
    if position(wanted) is None and _holds_dicts(sheet, layout):
        return 2, _from_dicts(sheet, wanted)
    column = find_column(wanted, layout.header, "--weight", sheet)
    reader = NumberReader(sheet, heading=layout.header.cell(column) if layout.header else "")
    if column in (layout.source, layout.target):
        raise InputError(
            f"{sheet.name}: column {column + 1} holds nodes, so it cannot be the weight. Give "
            "--weight another; positions count from 1."
        )
    return column, lambda block: reader.column(block.column(column), block.lines, "the weight")


def _from_dicts(sheet: Sheet, key: str) -> Extractor:
    entry = re.compile(rf"""[{{,]\s*['"]{re.escape(key)}['"]:\s*(?:np\.\w+\()?([^,}})\s]*)""")

    def extract(block: Block) -> Floats:
        cells, last = block.cells, block.firsts + block.counts - 1
        starts = cells.starts[block.firsts]
        rows = Cells(cells.data, starts, cells.starts[last] + cells.lengths[last] - starts).texts()
        found = [match[1] if (match := entry.search(row)) else "" for row in rows]
        for line, text in zip(block.lines, found, strict=True):
            if not is_number(text):
                raise InputError(
                    f"{sheet.name}, line {line}: the edge has no number under {shown(key)}. Add "
                    "one, or give --weight another attribute."
                )
        return np.array(found, np.float64)

    return extract


def direction_column(sheet: Sheet, layout: Layout) -> tuple[int, Extractor] | None:
    """A column of directions, or an arrow between the ends. It gives values as in ARROWS."""
    names = layout.header.cells if layout.header else []
    for name in ("directed", "is directed", "type", "direction") if names else ("",):
        column = place_by_name(name, names) if names else 1
        if column is None or column in (layout.source, layout.target):
            continue
        values = {row.cell(column).casefold() for row in _body(sheet, layout)} - {""}
        if name.endswith("directed") and values & _ANSWERS.keys():
            return column, partial(_ways, column=column, name=sheet.name, known=_ANSWERS)
        worded = bool(names) and any(re.match("(un)?directed", value) for value in values)
        # Under a header, a lone dash is an empty cell.
        known = _WAYS if name == "direction" else ARROWS
        if worded or (values and values <= known.keys() and not (names and values == {"-"})):
            return column, partial(_ways, column=column, name=sheet.name, known=_DIRECTIONS)
    return None


def _ways(block: Block, column: int, name: str, known: dict[str, int]) -> NDArray[np.int8]:
    texts, firsts, kinds = block.column(column).keywords()
    for row, text in zip(firsts, texts, strict=True):
        if text.casefold().rstrip(".") not in known:
            raise InputError(
                f"{name}, line {block.lines[row]}: {shown(text)} is not a direction. Write "
                f"{'true or false' if known is _ANSWERS else 'Directed or Undirected'}."
            )
    return np.array([known[text.casefold().rstrip(".")] for text in texts], np.int8)[kinds]


def note_ignored(sheet: Sheet, layout: Layout, width: int, used: set[int]) -> list[str]:
    names = layout.header or Row(0, [])
    body = _body(sheet, layout)
    if _holds_dicts(sheet, layout):
        attributes = 2 not in used and any(row.cell(2) != "{}" for row in body)
        return ["edge attributes ignored (--weight NAME uses one)"] if attributes else []
    unused = [at for at in range(width) if at not in used]
    unused = [at for at in unused if names.cell(at) or at > layout.target]
    if not unused:
        return []
    if all(map(names.cell, unused)):
        which = listed(map(names.cell, unused), 4)
    else:
        which = ", ".join(str(at + 1) for at in unused[:4]) + ", ..." * (len(unused) > 4)
    note = f"column{'s' * (len(unused) > 1)} {which} ignored"
    numeric = [at for at in unused if body and is_number(body[0].cell(at))]
    numeric.sort(key=lambda at: (names.cell(at).casefold() != "weight", at < layout.target))
    if numeric and len(used) < 3 + (direction_column(sheet, layout) is not None):
        name = names.cell(numeric[0])
        column = name if name.isidentifier() else numeric[0] + 1
        note += f" (--weight {column} uses {'one' if len(unused) > 1 else 'it'})"
    return [note]
