"""The columns of an edge table beside its ends: weights, and the direction of each edge."""

import re
from functools import partial

import numpy as np

from gpusim.arrays import Flags, Floats
from gpusim.errors import InputError
from gpusim.graphs.readers.edge_header import find_column, place_by_name, position
from gpusim.graphs.readers.edge_layout import ARROWS, Layout
from gpusim.graphs.readers.edge_rows import Extractor
from gpusim.tables.cells import Block, Cells, Row
from gpusim.tables.numbers import NumberReader, is_number
from gpusim.tables.sheet import Sheet
from gpusim.tables.wording import listed, shown

_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False, "": False} | ARROWS


def _body(sheet: Sheet, layout: Layout) -> list[Row]:
    repeat = layout.header.cells if layout.header else None
    return [row for row in sheet.head if row.line > layout.after and row.cells != repeat]


def _holds_dicts(sheet: Sheet, layout: Layout) -> bool:
    """networkx writes the attributes of an edge as a Python dict."""
    return layout.header is None and any(row.cell(2).startswith("{") for row in sheet.head)


def weight_column(sheet: Sheet, layout: Layout, wanted: str) -> tuple[int, Extractor]:
    if position(wanted) is None and _holds_dicts(sheet, layout):
        return 2, _from_dicts(sheet, wanted)
    column, reader = find_column(wanted, layout.header, "--weight", sheet), NumberReader(sheet)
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
    """Gephi's Type column, or an arrow between the ends. The extractor marks one-way edges."""
    names = layout.header.cells if layout.header else []
    places = [place_by_name(name, names) for name in ("type", "direction")]
    for column in [place for place in places if place is not None] if names else [1]:
        values = {row.cell(column).casefold() for row in _body(sheet, layout)}
        worded = bool(names) and any(re.match("(un)?directed", value) for value in values)
        if column != layout.target and (worded or (values and values <= ARROWS.keys())):
            return column, partial(_one_way, column=column, name=sheet.name)
    return None


def _one_way(block: Block, column: int, name: str) -> Flags:
    cells = block.column(column)
    words = cells.words(2)
    _, firsts, kinds = np.unique(words[:, 0] ^ words[:, 1] << np.uint64(1), True, True)
    texts = cells[firsts].texts()
    for row, text in zip(firsts, texts, strict=True):
        if text.casefold().rstrip(".") not in _DIRECTIONS:
            raise InputError(
                f"{name}, line {block.lines[row]}: {shown(text)} is not a direction. Write "
                "Directed or Undirected."
            )
    return np.array([_DIRECTIONS[text.casefold().rstrip(".")] for text in texts], np.bool_)[kinds]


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
