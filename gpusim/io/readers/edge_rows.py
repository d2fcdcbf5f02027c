"""Read the rows of an edge table into arrays: ends, weights and the direction of each edge."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Indices
from gpusim.errors import InputError
from gpusim.graphs.labels import Labels
from gpusim.io.readers.edge_header import find_column, place_by_name, position
from gpusim.io.readers.edge_layout import ARROWS, EdgeLayout
from gpusim.io.readers.numbering import Numbering
from gpusim.io.tables.cells import Block, Cells, Row
from gpusim.io.tables.numbers import NumberReader, is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed, shown

Extractor = Callable[[Block], NDArray[Any]]
# Dport, dst_port and L4Port, but not support.
_PORT = re.compile(
    r"(?:^[sd]?|[\W\d_]|src|dst|dest|source|destination|target|local|remote|client|server|tcp|udp)"
    r"port|(?-i:[a-z]Port)|^[sd]pt?$|(?:orig|resp)_p$",
    re.IGNORECASE,
)


@dataclass
class EdgeRows:
    labels: Labels
    sources: Indices
    targets: Indices
    extras: dict[str, NDArray[Any]]
    """A value for each edge, from each extractor."""
    lone: Indices
    """The nodes of rows that have no target."""
    first_bare: Row | None
    """The first row without a target that looks cut short, or like a total."""
    examples: dict[int, Row]
    """The first row of each width."""


def _first_bare(lone: Block, layout: EdgeLayout) -> Row | None:
    """A node without edges leaves its target blank, and has no number where a weight would be."""
    if (short := lone.counts <= layout.target).any():
        return lone.row(int(short.argmax()))
    ends = lone.row(0), lone.row(len(lone) - 1)
    right = max(layout.source, layout.target) + 1
    return next((row for row in ends if any(map(is_number, row.cells[right:]))), None)


def _blocks(sheet: Sheet, layout: EdgeLayout) -> Iterator[Block]:
    return sheet.blocks_under(layout.header) if layout.header else sheet.blocks(layout.after)


def read_edge_rows(
    sheet: Sheet, layout: EdgeLayout, extractors: Mapping[str, Extractor]
) -> EdgeRows:
    numbering = Numbering()
    extras: dict[str, list[NDArray[Any]]] = {key: [np.empty(0, np.bool_)] for key in extractors}
    lone, sizes = [np.empty(0, np.bool_)], [0]
    first_bare, examples = None, dict[int, Row]()
    for block in _blocks(sheet, layout):
        tails, heads = block.column(layout.source), block.column(layout.target)
        if not tails.lengths.all():
            raise InputError(
                f"{sheet.name}, line {block.lines[tails.lengths.argmin()]}: the source (column "
                f"{layout.source + 1}) is blank. Fill it in, or remove the row."
            )
        alone = heads.lengths == 0
        numbering.add(tails)
        numbering.add(heads[~alone] if alone.any() else heads)
        sizes += [len(alone), len(alone) - int(np.count_nonzero(alone))]
        lone.append(alone)
        if first_bare is None and alone.any():
            first_bare = _first_bare(block[alone], layout)
        for width in np.flatnonzero(np.bincount(block.widths)).tolist():
            if width not in examples:
                examples[width] = block.row(int((block.widths == width).argmax()))
        for key, extract in extractors.items():
            extras[key].append(extract(block[~alone] if alone.any() else block))
    labels, ends = numbering.finish()
    parts = np.split(ends, np.cumsum(sizes))
    sources, targets = np.concatenate(parts[1::2]), np.concatenate(parts[0::2])
    alone = np.concatenate(lone)
    del ends, parts
    lone_nodes = sources[alone]
    if len(lone_nodes):
        sources = sources[~alone]
    joined = {key: np.concatenate(parts) for key, parts in extras.items()}
    return EdgeRows(labels, sources, targets, joined, lone_nodes, first_bare, examples)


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


def _body(sheet: Sheet, layout: EdgeLayout) -> list[Row]:
    repeat = layout.header.cells if layout.header else None
    return [row for row in sheet.head if row.line > layout.after and row.cells != repeat]


def _holds_dicts(sheet: Sheet, layout: EdgeLayout) -> bool:
    """networkx writes the attributes of an edge as a Python dict."""
    return layout.header is None and any(row.cell(2).startswith("{") for row in sheet.head)


def weight_column(sheet: Sheet, layout: EdgeLayout, wanted: str) -> tuple[int, Extractor]:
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


def direction_column(sheet: Sheet, layout: EdgeLayout) -> tuple[int, Extractor] | None:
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


def note_ignored(sheet: Sheet, layout: EdgeLayout, width: int, used: set[int]) -> list[str]:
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
    numeric = [at for at in numeric if not _PORT.search(names.cell(at))]
    numeric.sort(key=lambda at: (names.cell(at).casefold() != "weight", at < layout.target))
    if numeric and len(used) < 3 + (direction_column(sheet, layout) is not None):
        name = names.cell(numeric[0])
        column = name if name.isidentifier() else numeric[0] + 1
        note += f" (--weight {column} uses {'one' if len(unused) > 1 else 'it'})"
    return [note]
