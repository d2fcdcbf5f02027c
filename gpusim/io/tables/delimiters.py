"""Work out what separates the cells of a text table, and which columns a log declares."""

import re
from collections import Counter

from gpusim.errors import InputError

Header = tuple[int, list[str]]
"""A line, and the names on it."""
SPACES = " "
"""As a delimiter, any run of spaces and tabs."""

_CANDIDATES = "\t;|,"
_QUOTED_OR_COMMENT = re.compile(
    r'((?<![^\s,;|=])"(?:[^"]++|"")*+"|"[^"\n]*")|^[ \t]*(?:[#%]|// ).*', re.MULTILINE
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
# Rows split by spaces that hold commas all the same: `a b 0,5` and networkx's `a b {...}`.
_SPACED = re.compile(r"\S*[^\s,;|] +[^\s,;|]+ +\{.*\}|[^\s,;|]+ +[^\s,;|]+( +\d+(,\d+)?)+")
_NUMBERS = re.compile(r"[-+.\deE \t]+")


def find_delimiter(top: str, most_rows: int) -> str | None:
    """From the first rows. None if no punctuation or tab divides them."""
    # Quoted cells go first, as one of them may hold any number of lines.
    lines = _QUOTED_OR_COMMENT.sub(lambda found: "_" if found[1] else "", top).split("\n")
    lines = [line[:4096] for line in lines[: min(most_rows, len(lines) - 1) or 1]]
    rows = [row.strip(" ") for row in lines if row.strip(" " + _CANDIDATES)]
    if not rows:
        return None
    if 2 * sum(bool(_SPACED.fullmatch(row)) for row in rows) > len(rows):
        return SPACES
    best = max(_CANDIDATES, key=lambda mark: _agreement(rows, mark))
    divided = [row for row in rows if best in row]
    if not divided or (2 * len(divided) <= len(rows) and best not in rows[-1]):
        return None
    if best != "\t":
        return best
    # Lines above the first tab are titles, unless their words turn up in the rows.
    first = rows.index(divided[0])
    titled = set(" ".join(rows[:first]).split()).isdisjoint(
        " ".join(rows[first + 1 :] or divided).split()
    )
    return SPACES if _tabs_only_align(rows[first:] if titled else rows) else best


def _agreement(rows: list[str], mark: str) -> int:
    """How many rows this mark divides; ties go to the mark that divides them evenly."""
    if mark == ",":
        rows = [_DECIMAL_COMMA.sub("", row) if ";" in row or "\t" in row else row for row in rows]
    counts = Counter(row.strip("\t").count(mark) if "," in row else row.count(mark) for row in rows)
    del counts[0]
    return counts.total() * 1000 + max(counts.values(), default=0)


def _tabs_only_align(rows: list[str]) -> bool:
    """Whether tabs are mixed with spaces, or repeated, just to set cells apart."""
    if all(_NUMBERS.fullmatch(row) for row in rows):
        return any(" " in row or "\t\t" in row for row in rows) and _even(rows)
    return len({row.count("\t") for row in rows}) > 1 and _even(rows)


def _even(rows: list[str]) -> bool:
    return len({len(row.split()) for row in rows}) == 1


_FIELDS = re.compile(r"^#fields[:\t][ \t]*(\S.*)", re.IGNORECASE | re.MULTILINE)
_DIRECTIVE = re.compile(rb"\n#[^\n]*")


def _names(text: str) -> list[str]:
    mark = next((mark for mark in "\t,;" if mark in text), None)
    return [name.strip() for name in text.strip().split(mark)]


def find_fields(comments: str, first_row: str) -> tuple[Header | None, str | None]:
    """The header, and the delimiter if that settles it: a log's cells often hold punctuation."""
    for found in list(_FIELDS.finditer(comments))[-1:]:
        names = _names(found[1])
        header = comments.count("\n", 0, found.start()) + 1, names
        if first_row.count("\t") + 1 == len(names):
            return header, "\t"
        spaced = found[1].split() == names and len(first_row.split()) == len(names)
        return header, SPACES if spaced else None
    return None, None


def without_directives(chunk: bytes, header: Header, name: str, line: int) -> bytes:
    """`chunk` begins with the line end before line `line`, and keeps its number of lines."""

    def blank(directive: re.Match[bytes]) -> bytes:
        found = _FIELDS.search(directive[0].decode(errors="replace"))
        if found and _names(found[1]) != header[1]:
            at = line + chunk.count(b"\n", 0, directive.start())
            raise InputError(
                f"{name}, line {at}: the fields differ from those of line {header[0]}. Split "
                "the file there."
            )
        return b"\n"

    return _DIRECTIVE.sub(blank, chunk)
