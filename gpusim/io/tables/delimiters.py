"""Work out what separates the cells of a text table."""

import re
from collections import Counter

SPACES = " "
"""As a delimiter, any run of spaces and tabs."""

_CANDIDATES = "\t;|,"
_QUOTED_OR_COMMENT = re.compile(r'("[^"]*")|^[ \t]*(?:[#%]|// ).*', re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
# Rows split by spaces that hold commas all the same: `a b 0,5` and networkx's `a b {...}`.
_SPACED = re.compile(r"\S*[^\s,;|] +[^\s,;|]+ +\{.*\}|[^\s,;|]+ +[^\s,;|]+( +\d+(,\d+)?)+")
_NUMBERS = re.compile(r"[-+.\deE \t]+")


def find_delimiter(lines: list[str]) -> str | None:
    """From the first lines. None if no punctuation or tab divides them."""
    text = _QUOTED_OR_COMMENT.sub(lambda found: "_" if found[1] else "", "\n".join(lines))
    rows = [row.strip(" ") for row in text.split("\n") if row.strip(" " + _CANDIDATES)]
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
