"""Without a header, do the first two cells really name the ends? The first rows decide."""

import re
from collections import Counter
from typing import NamedTuple

from gpusim.errors import InputError, warn
from gpusim.graphs.labels import is_whole
from gpusim.io.readers.edge_layout import ADDRESS, Layout
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed, shown

_TIME = re.compile(
    r"(\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{4})([ T].*)?|\d\d?:\d\d:\d\d([.,]\d+)?"
)
_HOSTS = {"word", "address"}
_ENOUGH_ROWS = 20
Column = tuple[str, ...]


class _Doubt(NamedTuple):
    cause: str
    ends: tuple[int, int]
    """The likelier columns, counted from 1."""
    strong: bool


def check_ends(sheet: Sheet, layout: Layout) -> None:
    rows = [row for row in sheet.head if row.line > layout.after and len(row.cells) > 2]
    if layout.target != 1 or 2 * len(rows) <= len(sheet.head):
        return
    columns = list(zip(*(row.cells[:50] for row in rows), strict=False))
    kinds = [Counter(map(_kind, column)).most_common(1)[0][0] for column in columns]
    doubt = (
        _addresses_elsewhere(kinds)
        or _leading_stamp(columns, kinds)
        or _middle_word(columns, kinds)
        or _row_numbers(columns)
    )
    if doubt is None:
        return
    place = f"{sheet.name}, line {rows[0].line}"
    remedy = (
        f"If the ends are columns {doubt.ends[0]} and {doubt.ends[1]}, use --source "
        f"{doubt.ends[0]} --target {doubt.ends[1]}; if 1 and 2, use --source 1 --target 2."
    )
    if doubt.strong:
        raise InputError(f"{place}: there is no header, and {doubt.cause}. {remedy}")
    warn(f"{place}: columns 1 and 2 were read as the ends, but {doubt.cause}. {remedy}")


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


def _leading_stamp(columns: list[Column], kinds: list[str]) -> _Doubt | None:
    """Row numbers or times, and then two columns of names."""
    first = 2 if kinds[1] == "time" else 1
    if kinds[0] in _HOSTS:
        return None
    if len(kinds) < first + 2 or not _HOSTS.issuperset(kinds[first : first + 2]):
        dated = kinds[0] == "time" and len(kinds) >= first + 2
        return _Doubt("column 1 holds times", (first + 1, first + 2), False) if dated else None
    shared = not set(columns[first]).isdisjoint(columns[first + 1])
    cause = f"column 1 ({shown(columns[0][0])}) looks like row numbers or times"
    return _Doubt(cause, (first + 1, first + 2), shared or kinds[0] == "time")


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


def _unclosed(text: str) -> int:
    return text.count("(") + text.count("[") - text.count(")") - text.count("]")


def refuse_split_labels(sheet: Sheet) -> None:
    """networkx writes the node (0, 1) without quotes, so it falls into two cells."""
    for row in sheet.head:
        cut = [cell for cell in row.cells[:2] if cell.startswith(("(", "[")) and _unclosed(cell)]
        whole = len(row.cells) > 2 and not _unclosed("".join(row.cells))
        if cut and whole and not sheet.line_text(row.line).count('"'):
            raise InputError(
                f"{sheet.name}, line {row.line}: {shown(cut[0])} opens a bracket that closes in "
                "another cell, so a label was cut in two. Put quotes around each label, or tabs "
                "between them; if the cells are right, use --source 1 --target 2."
            )


def check_keyed_cells(sheet: Sheet, layout: Layout, chosen: bool) -> None:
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
