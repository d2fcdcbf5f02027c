"""Find where the edges of a table begin, and which columns hold their ends."""

import re
from collections import Counter
from dataclasses import dataclass

from gpusim.errors import InputError, warn
from gpusim.graphs.listing import Request
from gpusim.tables.cells import Row
from gpusim.tables.columns import MAX_TITLE_ROWS, header_candidates, plain_name
from gpusim.tables.numbers import is_number
from gpusim.tables.sheet import Sheet
from gpusim.tables.wording import listed, shown

_NOUN = "(?:node|vertex|host|ip|id|name|label|addr|address|as|asn|computer|device|machine|idx|h)"
# Roles in order of preference. The later ones could as well be the names of two hosts.
_ROLES = (
    ("source|src|from|origin|orig", "target|tgt|trg|dst|dest|destination|to|resp|sink"),
    ("attacker|sender|start|parent|caller", "victim|target|receiver|recipient|end|child|callee"),
    ("client|local|left|first|tail|u|i", "server|remote|right|second|head|v|j"),
    ("node|host", "neighbou?r|peer|connectsto|connectedto"),
)
_PATTERNS = [[re.compile(f"{_NOUN}*(?:{words}){_NOUN}*") for words in pair] for pair in _ROLES]
_PAIRED = re.compile(r"(.+?)(?:1|a)\n\1(?:2|b)")
_MEASURES = re.compile("weight|value|count|type|label|time(stamp)?|score|cost|capacity|w")
_ADDRESS = re.compile(r"[0-9.]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*")
ARROWS = {"->": True, "→": True, "=>": True, "-->": True, "--": False, "<->": False, "-": None}


@dataclass(frozen=True)
class Layout:
    """The edges lie below line `after`. Columns count from 0."""

    header: Row | None
    after: int
    source: int
    target: int


def _is_datum(cell: str) -> bool:
    return is_number(cell) or _ADDRESS.fullmatch(cell) is not None


def _recurs(row: Row, columns: tuple[int, int], sheet: Sheet) -> bool:
    labels = {row.cell(column) for column in columns} - {""}
    later = (other for other in sheet.head if other.line > row.line and other.cells != row.cells)
    return any(other.cell(column) in labels for other in later for column in columns)


def named_ends(sheet: Sheet) -> tuple[Row, int, int] | None:
    """A header that names the source and target columns in so many words, and their places."""
    candidates = sorted(header_candidates(sheet))
    for rank, patterns in enumerate(_PATTERNS):
        for row in candidates:
            names = [plain_name(cell[:60]) for cell in row.cells]
            sources, targets = (_matching(names, pattern) for pattern in patterns)
            if not sources or not targets or any(map(is_number, row.cells[1:])):
                continue
            ends = sources[0], targets[0]
            above = [other for other in sheet.head if other.line < row.line]
            if sum(len(other.cells) == len(row.cells) > 1 for other in above) > (rank == 0) * 9:
                continue
            if any(other.cell(at) in row.cells for other in above for at in ends):
                continue
            if _reads_as_prose(row, sheet) or (rank and _recurs(row, ends, sheet)):
                continue
            return row, *ends
    return None


def _matching(names: list[str], pattern: re.Pattern[str]) -> list[int]:
    """The columns with such a name, shortest first: `source` is preferred to `source label`."""
    return sorted(filter(lambda at: pattern.fullmatch(names[at]), range(len(names))), key=lambda at: len(names[at]))


def _reads_as_prose(row: Row, sheet: Sheet) -> bool:
    """A title split at its spaces, such as: Links from March to May."""
    below = [len(other.cells) for other in sheet.head if other.line > row.line]
    return sheet.delimiter == " " and bool(below) and len(row.cells) not in below


def find_column(wanted: str, header: Row | None, flag: str, sheet: Sheet) -> int:
    """The place of a column given by name, or else by position from 1."""
    names = header.cells if header else []
    if (place := _place_by_name(wanted, names)) is not None:
        return place
    width = max((len(row.cells) for row in (*sheet.head, Row(0, names))), default=0)
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"one of {listed(names)}, or " if names else ""
    raise InputError(
        f"{sheet.name} has no column {shown(wanted)}{'' if names else ' (it has no header)'}. "
        f"Give {flag} {known}a position from 1 to {width}."
    )


def _place_by_name(wanted: str, names: list[str]) -> int | None:
    if wanted in names:
        return names.index(wanted)
    plain = list(map(plain_name, names))
    return plain.index(plain_name(wanted)) if plain_name(wanted) in filter(None, plain) else None


def _header_by_request(sheet: Sheet, request: Request) -> Row | None:
    names = [n for n in (request.source, request.target, request.weight) if n and not n.isdigit()]
    for row in header_candidates(sheet) if names else []:
        if all(_place_by_name(name, row.cells) is not None for name in names):
            return row
    return None


def _skip_titles(sheet: Sheet, ends: tuple[int, int]) -> tuple[Row | None, int]:
    """Without known names, go by contrast with the rows below. Gives the header and its line."""
    rows = sheet.head
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    first = next(at for at, row in enumerate(rows) if len(row.cells) > 1 or len(row.cells) == width)
    numeric = [all(_is_datum(row.cell(at) or "0") for at in ends) for row in rows]
    start = len(rows) - next((at for at, yes in enumerate(reversed(numeric)) if not yes), len(rows))
    above = rows[first:start]
    as_wide = [row for row in above if len(row.cells) == width]
    if above and start < min(len(rows), MAX_TITLE_ROWS) and len(as_wide) <= 2:
        words = [row.cell(at) for row in as_wide for at in ends]
        if not any(map(_is_datum, words)) and len(set(words)) == len(words):
            return (above[-1] if above[-1] in as_wide else None), above[-1].line
    top, body = rows[first], rows[first + 1 :]
    if body and not any(map(_is_datum, top.cells)) and not _recurs(top, ends, sheet):
        if any(all(is_number(row.cell(at)) for row in body) for at in range(len(top.cells))):
            return top, top.line
        if len(top.cells) != width and all(len(row.cells) == width for row in body[1:]) and len(body) > 2:
            return None, top.line
    # A first row such as `a,` is a node without edges, unless nothing like it follows.
    titles = [row for row in rows[:first] if not _recurs(row, ends, sheet) and not _is_datum(row.cells[0])]
    return None, rows[first - 1].line if titles and len(titles) == first else 0


def find_layout(sheet: Sheet, request: Request) -> Layout:
    named = named_ends(sheet)
    header = _header_by_request(sheet, request) if request.source or not named else None
    header = header or (named[0] if named else None)
    after = header.line if header else 0
    if (request.source is None) != (request.target is None) and not named:
        raise InputError(f"{sheet.name}: give --source and --target together.")
    if header is None:
        guess = [int(end) - 1 for end in (request.source, request.target) if end and end.isdecimal()]
        header, after = _skip_titles(sheet, (guess[0], guess[1]) if len(guess) == 2 else (0, 1))
    if named and header is named[0]:
        source, target = named[1:]
    elif request.source is None:
        source, target = _unnamed_ends(sheet, header, after)
    if request.source is not None:
        source = find_column(request.source, header, "--source", sheet)
    if request.target is not None:
        target = find_column(request.target, header, "--target", sheet)
    if source == target:
        raise InputError(f"{sheet.name}: --source and --target are the same column. Change one.")
    return Layout(header, after, source, target)


def _unnamed_ends(sheet: Sheet, header: Row | None, after: int) -> tuple[int, int]:
    if header is None:
        rows = [row for row in sheet.head if row.line > after]
        if rows and all(row.cell(1) in ARROWS and len(row.cells) > 2 for row in rows):
            return 0, 2
        commented = sheet.commented_header
        if commented and re.match(r"[#%][^\s#%]", sheet.comments[-1]) and sheet.delimiter in ",;":
            if len(commented.cells) > 1:
                warn(
                    f"{sheet.name}, line {commented.line} was read as a comment. If it is an "
                    "edge, put quotes around its first label."
                )
        return 0, 1
    names = list(map(plain_name, header.cells))
    columns = [at for at, name in enumerate(names) if name and not _MEASURES.fullmatch(name)]
    if names[0] in ("degree", "node") and re.match("count|freq|prob|.*scale|value|label", names[1]):
        raise InputError(
            f"{sheet.name} is a table of {names[0]}s ({listed(header.cells)}), not of edges. "
            "Give the file that lists the edges, or name two columns with --source and --target."
        )
    if len(names) == 2 and names != ["id", "label"]:
        return 0, 1
    if len(columns) == 2 and names[0] != "id":
        return columns[0], columns[1]
    for at in range(len(names) - 1):
        if _PAIRED.fullmatch("\n".join(names[at : at + 2])):
            return at, at + 1
    raise InputError(
        f"{sheet.name}, line {header.line}: cannot tell which of {listed(header.cells)} hold the "
        "ends of each edge. Name them with --source and --target."
    )
