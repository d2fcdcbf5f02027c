"""Recognise the names that people give to the source and target columns, and pair them."""

import re

from gpusim.errors import InputError, warn
from gpusim.io.tables.cells import Row
from gpusim.io.tables.columns import header_candidates, plain_name
from gpusim.io.tables.delimiters import SPACES
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed, shown

NOUN = "(?:node|vertex|host|ip|id|name|label|addr|address|asn?|computer|device|machine|idx|h)"
# In order of preference. All but the first could as well be the names of two hosts.
_ROLES = (
    ("source|src|from|origin|orig", "target|tgt|trg|dst|dest|destination|to|resp"),
    ("attacker|sender|start|parent|caller", "victim|target|receiver|recipient|end|child|callee"),
    ("client|local|left|first|tail|u|i", "server|remote|right|second|head|v|j"),
    ("node|host", "neighbou?r|peer|connectsto|connectedto"),
)
_PATTERNS = [[re.compile(f"({NOUN}*)(?:{words})({NOUN}*)") for words in pair] for pair in _ROLES]
RANKS = range(len(_ROLES))
_SYNONYMS = {"(ip)?addr(ess)?": "ip", "(host|computer|device|machine)(name)?": "name", "asn": "as"}

Nouns = dict[int, str]


def candidates(row: Row, rank: int) -> list[Nouns]:
    """For the source and the target: the noun of each column that may be it, shortest first."""
    names = sorted(enumerate(plain_name(c[:60]) for c in row.cells), key=lambda pair: len(pair[1]))
    return [
        {at: _noun(found[1] + found[2]) for at, name in names if (found := role.fullmatch(name))}
        for role in _PATTERNS[rank]
    ]


def _noun(words: str) -> str:
    for pattern, usual in _SYNONYMS.items():
        words = re.sub(pattern, usual, words)
    return re.sub("node|vertex", "", words)


def best_pair(sources: Nouns, targets: Nouns) -> tuple[int, int]:
    """Two columns with the same noun; failing that, the first of each."""
    alike = ((s, t) for s in sources for t in targets if s != t and sources[s] == targets[t])
    return next(alike, (next(iter(sources)), next(iter(targets))))


def settle_pair(
    name: str, header: Row, source: int | None = None, target: int | None = None
) -> tuple[int, int]:
    """The ends under a header that names them. The user may have chosen one of the two."""
    sides = next(found for rank in RANKS if all(found := candidates(header, rank)))
    sources, targets = (
        side if chosen is None else {chosen: side.get(chosen, "")}
        for side, chosen in zip(sides, (source, target), strict=True)
    )
    source, target = best_pair(sources, targets)
    if sources[source] == targets[target]:
        return source, target
    place = f"{name}, line {header.line}"
    if len(sources) + len(targets) > 2:
        raise InputError(
            f"{place}: the ends could be any of {listed(map(header.cell, sources | targets))}, and "
            "no source and target among them are of one kind. Name two with --source and --target."
        )
    if sources[source] and targets[target]:
        warn(
            f"{place}: {shown(header.cell(source))} and {shown(header.cell(target))} may name "
            "hosts in different ways, which makes two nodes of one. Confirm them with --source "
            "and --target."
        )
    return source, target


_PAIRED = re.compile(f"({NOUN}+|endpoint|end)(?:1\n\\1 ?2|a\n\\1 ?b)")


def recurs(row: Row, columns: tuple[int, int], sheet: Sheet) -> bool:
    """Whether a label in these columns is met again below, as a node's is and a header's is not."""
    labels = {row.cell(column) for column in columns} - {""}
    later = (other for other in sheet.head if other.line > row.line and other.cells != row.cells)
    return any(other.cell(column) in labels for other in later for column in columns)


def named_ends(sheet: Sheet) -> tuple[Row, int, int] | None:
    """A header that names the source and target columns in so many words, and their places."""
    rows = sorted(header_candidates(sheet))
    for rank in RANKS:
        for row in rows:
            sides = candidates(row, rank)
            if all(sides) and _heads(row, ends := best_pair(*sides), sheet, rank == 0):
                return row, *ends
    return None


def _heads(row: Row, ends: tuple[int, int], sheet: Sheet, unmistakable: bool) -> bool:
    """Whether the row stands as a header would, and is not an edge or a title."""
    above = [other for other in sheet.head if other.line < row.line]
    widths_below = {len(other.cells) for other in sheet.head if other.line > row.line}
    is_prose = sheet.delimiter == SPACES and 1 < max(widths_below, default=0) <= max(ends)
    if is_prose or any(map(is_number, row.cells[1:])):
        return False
    if any(other.cell(end) in filter(None, row.cells) for other in above for end in ends):
        return False
    if unmistakable:
        return True
    return all(len(other.cells) < 2 for other in above) and not recurs(row, ends, sheet)


def is_numbered_pair(one: str, other: str) -> bool:
    """Names such as node1 and node2, or Host A and Host B."""
    return _PAIRED.fullmatch(f"{plain_name(one[:60])}\n{plain_name(other[:60])}") is not None


def place_by_name(wanted: str, names: list[str]) -> int | None:
    if wanted in names:
        return names.index(wanted)
    plain = list(map(plain_name, names))
    return plain.index(plain_name(wanted)) if plain_name(wanted) in filter(None, plain) else None


def position(wanted: str | None) -> int | None:
    """The place, from 0, of a column that is given by its position from 1."""
    return int(wanted) - 1 if wanted and re.fullmatch("[1-9][0-9]{0,8}", wanted) else None


def find_column(wanted: str, header: Row | None, flag: str, sheet: Sheet) -> int:
    names = header.cells if header else []
    width = max((len(row.cells) for row in (*sheet.head, Row(0, names))), default=0)
    for place in (position(wanted), place_by_name(wanted, names)):
        if place is not None and place < width:
            return place
    known = f"one of {listed(names)}, or " if names else ""
    raise InputError(
        f"{sheet.name} has no column {shown(wanted)}{'' if names else ' (it has no header)'}. "
        f"Give {flag} {known}a position from 1 to {width}."
    )
