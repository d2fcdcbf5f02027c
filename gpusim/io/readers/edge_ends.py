"""Do the columns that were taken for the ends really name nodes? The first rows decide."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats
from gpusim.errors import InputError, warn
from gpusim.graphs.labels import is_whole
from gpusim.io.readers.edge_layout import ADDRESS, EdgeLayout
from gpusim.io.tables.cells import Row
from gpusim.io.tables.delimiters import SPACES
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed, shown

_TIME = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?[-./](\d\d?|\w{3})[-./]\d{4}|\d\d?/\d\d?/\d\d)([ T].*)?"
    r"|(\w{3} +\d\d? )?\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M|Z)?|\d{8}T\d{4,6}Z?"
)
_ZONE = re.compile(r"[AP]M|UTC|GMT|[-+]\d\d:?\d\d")
_MONTH = re.compile("Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec")
# The years 1989 to 2103, in seconds from 1970 and in thousandths, millionths and billionths.
_EPOCHS = [(6e8 * unit, 4.2e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]
_HOSTS = {"word", "address"}
_ENOUGH_ROWS, _SAMPLED_ROWS = 20, 10_000
Column = tuple[str, ...]


class _Doubt(NamedTuple):
    cause: str
    ends: tuple[int, int]
    """The likelier columns, counted from 1."""
    strong: bool
    """Whether columns 1 and 2 are surely not the ends."""
    settled: bool = False
    """Whether the likelier columns surely are."""


def settle_ends(sheet: Sheet, layout: EdgeLayout) -> EdgeLayout:
    rows = [row for row in sheet.head if row.line > layout.after and len(row.cells) > 2]
    if layout.target != 1 or 2 * len(rows) <= len(sheet.head):
        return layout
    columns = list(zip(*(row.cells[:50] for row in rows), strict=False))
    kinds = [Counter(map(_kind, column)).most_common(1)[0][0] for column in columns]
    timed = _leading_times(sheet, layout, columns, kinds)
    doubt = (
        _row_numbers(columns)
        or (timed if timed and timed.settled else _addresses_elsewhere(kinds))
        or timed
        or _leading_stamp(columns, kinds)
        or _middle_word(columns, kinds)
    )
    if doubt is None:
        return layout
    place = f"{sheet.name}, line {rows[0].line}"
    if doubt.settled:
        source, target = doubt.ends
        warn(
            f"{place}: there is no header, and {doubt.cause}, so columns {source} and {target} "
            f"were read as the ends. Confirm that with --source {source} --target {target}, or "
            "name others."
        )
        return replace(layout, source=source - 1, target=target - 1)
    remedy = (
        f"If the ends are columns {doubt.ends[0]} and {doubt.ends[1]}, use --source "
        f"{doubt.ends[0]} --target {doubt.ends[1]}; if 1 and 2, use --source 1 --target 2."
    )
    if doubt.strong:
        raise InputError(f"{place}: there is no header, and {doubt.cause}. {remedy}")
    warn(f"{place}: columns 1 and 2 were read as the ends, but {doubt.cause}. {remedy}")
    return layout


def refuse_times_as_ends(sheet: Sheet, layout: EdgeLayout, header: Row) -> None:
    """Start and End, or From and To, may as well head a stretch of time."""
    ends = layout.source, layout.target
    cells = [row.cell(end) for row in sheet.head if row.line > layout.after for end in ends]
    if 2 * sum(_kind(cell) == "time" for cell in cells if cell) > sum(map(bool, cells)):
        raise InputError(
            f"{sheet.name}, line {header.line}: {listed(map(header.cell, ends))} hold times, so "
            "no columns seem to hold the ends of edges. Give a table of the links between hosts, "
            "or name its two columns with --source and --target."
        )


def _kind(cell: str) -> str:
    if _TIME.fullmatch(cell):
        return "time"
    if ADDRESS.fullmatch(cell):
        return "address"
    # Weights come as 50% and 1 500 too, and networkx's attributes in braces.
    return (
        "word"
        if re.search(r"[^\W\d]", cell) and not is_number(cell) and cell[0] != "{"
        else "number"
    )


def _addresses_elsewhere(kinds: list[str]) -> _Doubt | None:
    places = [at for at, kind in enumerate(kinds, 1) if kind == "address"]
    if len(places) < 2 or places[1] == 2 or kinds[:2] == ["word", "word"]:
        return None
    strong = "time" in kinds[:2] or set(kinds[:2]) == {"address", "number"}
    cause = f"the addresses are in columns {places[0]} and {places[1]}"
    return _Doubt(cause, (places[0], places[1]), strong)


def _leading_times(
    sheet: Sheet, layout: EdgeLayout, columns: list[Column], kinds: list[str]
) -> _Doubt | None:
    """Contact data come as `time i j`. The time may be a count, or a date of several cells."""
    first = 3 if _MONTH.fullmatch(columns[0][0]) and kinds[2] == "time" else 0
    while first < len(kinds) and (
        kinds[first] == "time" or (first and _ZONE.fullmatch(columns[first][0]))
    ):
        first += 1
    if not first and kinds[:3] == ["number"] * 3:
        return _times_among_numbers(sheet, layout)
    if not first and np.mean([_is_epoch(_rough_value(cell)) for cell in columns[0]]) >= 0.9:
        first = 1
    named_once = kinds[0] == "number" and (kinds[1] in _HOSTS) != (kinds[2] in _HOSTS)
    if not first and named_once and _ticks(np.array(list(map(_rough_value, columns[0])))):
        return _Doubt("column 1 looks like times", (2, 3), False)
    if not first or len(kinds) < first + 2:
        return None
    # Rows of a log may go on with anything: the next two cells are ends if they share a label.
    shared = not set(columns[first]).isdisjoint(columns[first + 1])
    settled = shared or (len(kinds) == first + 2 and kinds[-1] == kinds[-2])
    strong = kinds[0] != "number" and _HOSTS.issuperset(kinds[first : first + 2])
    return _Doubt("column 1 holds times", (first + 1, first + 2), strong, settled)


def _rough_value(cell: str) -> float:
    """With either decimal mark, or with thousands set apart; NaN for what is no number."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        digits = re.sub(r"[.,'\s]", "", cell)
        return float(digits) if digits.isdecimal() else np.nan


def _is_epoch(value: float) -> bool:
    return any(low < value < high for low, high in _EPOCHS)


def _in_order(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _ticks(values: Floats) -> bool:
    """Whether they run on in multiples of one step, as readings taken every 20 seconds do."""
    steps = np.diff(np.unique(values))
    return (
        len(steps) >= 10 and _in_order(values) and steps.min() > 1 and not any(steps % min(steps))
    )


def _times_among_numbers(sheet: Sheet, layout: EdgeLayout) -> _Doubt | None:
    """Tell `time i j` from `i j weight`, by which two columns draw on the same numbers."""
    block = next(sheet.blocks(layout.after))[:_SAMPLED_ROWS]
    table = np.array([list(map(_rough_value, block.column(at).texts())) for at in range(3)])
    # A stray cell must not hide what the rest show.
    usable = np.isfinite(table).all(axis=0) & (np.floor(table[1:]) == table[1:]).all(axis=0)
    if usable.mean() < 0.9:
        return None
    times, ones, others = table[:, usable]
    moments, left, right = (set(column.tolist()) for column in (times, ones, others))
    nodes, first, last = left | right, min(moments), max(moments)
    alike = len(left & right) / max(len(left), len(right))
    apart = len(moments & nodes) <= len(moments) / 2
    # A weight that draws on the same numbers as the targets would often equal its own.
    loops = np.count_nonzero(ones == others)
    paired = alike >= 0.25 and loops <= len(times) / 50
    fewest, in_order = min(len(left), len(right)), _in_order(times)
    # One kind of node is numbered on from the other, as weights would be only by chance.
    separate = max(left) < min(right) or max(right) < min(left)
    numbered_on = separate and fewest > 2 and max(nodes) - min(nodes) < 1.1 * len(nodes)
    like_targets = np.mean((ones > first / 2) & (ones < 2 * last)) > 0.5
    dated = _is_epoch(first) and last < 2 * first and not like_targets
    if apart and (dated or (times % 1).any()):
        settled = paired or numbered_on or (alike > 0 and not loops and fewest > 1)
    elif len(times) < _ENOUGH_ROWS or len(moments) < 3:
        return None
    elif not paired:
        # The ends may be of two kinds, as users and hosts are. Sorted ids pass for times too.
        sparse = last - first > 2 * len(moments) and len(moments) > len(nodes)
        if not (in_order and (sparse or numbered_on or _ticks(times))):
            return None
        settled = apart and sparse and numbered_on
    elif apart:
        settled = in_order and last > max(nodes) and not loops and len(times) >= 3 * len(nodes)
    elif in_order and not loops and np.count_nonzero(times == ones) > 1:
        settled = False  # Time steps from 0 pass for nodes, but for the self-loops that they make.
    else:
        return None
    return _Doubt("column 1 looks like times", (2, 3), False, bool(settled))


def _leading_stamp(columns: list[Column], kinds: list[str]) -> _Doubt | None:
    """Row numbers or times, and then two columns of names."""
    first = 2 if kinds[1] == "time" else 1
    if (
        kinds[0] in _HOSTS
        or len(kinds) < first + 2
        or not _HOSTS.issuperset(kinds[first : first + 2])
    ):
        return None
    shared = not set(columns[first]).isdisjoint(columns[first + 1])
    cause = f"column 1 ({shown(columns[0][0])}) looks like row numbers or times"
    return _Doubt(cause, (first + 1, first + 2), shared)


def _middle_word(columns: list[Column], kinds: list[str]) -> _Doubt | None:
    """The kind of link may stand between the ends, as in SIF's `web pp db`."""
    left, middle, right = map(set, columns[:3])
    if kinds[1] != "word" or kinds[0] != kinds[2] or middle & (left | right):
        return None
    named, shared, constant = kinds[2] in _HOSTS, bool(left & right), len(middle) == 1
    if not ((named and shared) or (constant and len(right) > 1 and (named or shared))):
        return None
    cause = f"column 2 ({shown(columns[1][0])}) looks like the kind of link"
    return _Doubt(cause, (1, 3), named and shared and constant)


def _row_numbers(columns: list[Column]) -> _Doubt | None:
    """An index before numbered nodes. Paths, stars and trees with weights count their rows too."""
    count = len(columns[0])
    if count < 4 or not all(is_whole(cell) for column in columns[:3] for cell in column):
        return None
    index, ones, others = ([int(cell) for cell in column] for column in columns[:3])
    pairs = set(zip(ones, others, strict=True))
    if index[0] > 1 or index != list(range(index[0], index[0] + count)) or len(pairs) < 0.9 * count:
        return None
    steps = Counter(one - at for at, one in zip(index, ones, strict=True))
    path_or_star = max(steps.values()) >= count - 1 or len(set(ones)) == 1
    alike = max(others) <= 10 * max(ones) and max(ones) <= 10 * max(others)
    tree = max(steps) < 0
    if 0 not in steps and (path_or_star or tree or not alike):
        return None
    # Columns 1 and 2 make a self-loop, while 2 and 3 make a simple graph with no node missing.
    nodes = {*ones, *others}
    simple = len(pairs) == count and all(one != other for one, other in pairs)
    whole = max(nodes) <= len(nodes) < 2 * len(set(others)) and 2 * len(nodes) <= count
    strong = count >= _ENOUGH_ROWS and 0 in steps and simple and whole and not path_or_star
    return _Doubt("column 1 counts the rows, as pandas' index does", (2, 3), strong)


_KEY = re.compile(r"([A-Za-z][\w.-]*)=")
_OWNER = re.compile(r"\S+ ([0-9]{1,9})")
_NEIGHBOUR = re.compile(r"\S+ \{.*\}")


def refuse_multiline_adjlist(sheet: Sheet) -> None:
    """networkx writes a node and its degree, then a line for each neighbour."""
    owed, seen = 0, False
    for row in sheet.head:
        text = " ".join(row.cells)
        if owed and _NEIGHBOUR.fullmatch(text):
            owed, seen = owed - 1, True
        elif not owed and (owner := _OWNER.fullmatch(text)):
            owed = int(owner[1])
        else:
            return
    if seen:
        raise InputError(
            f"{sheet.name}, line {sheet.head[0].line}: this is networkx's multiline adjacency "
            "list, which gpusim does not read. Save the graph with write_graphml or write_edgelist."
        )


def skip_counting_header(sheet: Sheet, layout: EdgeLayout) -> EdgeLayout:
    """pandas heads unnamed columns 0, 1 and so on, which above numbers passes for an edge."""
    top, *rows = [row for row in sheet.head if row.line > layout.after]
    width = len(top.cells)
    counting = width > 1 and top.cells == list(map(str, range(width)))
    if not (counting and rows and all(len(row.cells) == width for row in rows)):
        return layout
    place, names = f"{sheet.name}, line {top.line}", shown(sheet.delimiter.join(top.cells))
    fractions = any(
        all(is_number(row.cells[at]) and not is_whole(row.cells[at]) for row in rows)
        for at in range(2, width)
    )
    met = set[int]()
    for block in sheet.blocks(top.line):
        for cells in (block.column(0), block.column(1)):
            single = np.frombuffer(cells.data, np.uint8)[cells.starts[cells.lengths == 1]]
            met.update((np.unique(single) - ord("0")).tolist())
        if {0, 1} <= met:
            break
    # Nodes that are numbered on from 0 and 1 suggest that those are nodes too.
    apart = met.isdisjoint({0, 1, 2})
    if sheet.delimiter != SPACES and (apart or (fractions and rows[0].cells[:2] == ["0", "1"])):
        warn(
            f"{place}: {names} was skipped, as the header that pandas gives to unnamed columns. "
            "If it is an edge, use --source 1 --target 2."
        )
        return replace(layout, after=top.line)
    if apart or (sheet.delimiter != SPACES and (fractions or met.isdisjoint({0, 1}))):
        warn(
            f"{place}: {names} was read as an edge, but pandas gives such a header to unnamed "
            "columns. If it is one, remove it; if not, use --source 1 --target 2."
        )
    return layout


def _unclosed(text: str) -> int:
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))


def refuse_split_labels(sheet: Sheet) -> None:
    """networkx writes the node (0, 1) without quotes, so it falls into two cells."""
    for row in sheet.head:
        cut = [
            cell for cell in row.cells[:2] if cell.startswith(("(", "[", "{")) and _unclosed(cell)
        ]
        whole = not _unclosed("".join(row.cells))
        if cut and whole and f'"{cut[0][0]}' not in sheet.line_text(row.line):
            raise InputError(
                f"{sheet.name}, line {row.line}: {shown(cut[0])} opens a bracket that closes in "
                "another cell, so a label was cut in two. Put quotes around each label, or tabs "
                "between them; if the cells are right, use --source 1 --target 2."
            )


def check_keyed_cells(sheet: Sheet, layout: EdgeLayout, chosen: bool) -> None:
    """In a log of key=value pairs, src=a and dst=a would be two nodes."""
    for row in [row for row in sheet.head if row.line > layout.after][:1]:
        ends = row.cell(layout.source), row.cell(layout.target)
        if len({found[1] for end in ends if (found := _KEY.match(end))}) < 2:
            return
        message = (
            f"{sheet.name}, line {row.line}: {listed(ends)} are key=value pairs, and the keys "
            "count as part of the labels. Export the two hosts as plain columns"
        )
        if not chosen and _KEY.match(row.cell(2)):
            raise InputError(f"{message}; to keep them as typed, use --source and --target.")
        warn(f"{message}.")
