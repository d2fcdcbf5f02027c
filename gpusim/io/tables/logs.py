"""Logs that name their columns in a comment: W3C's `#Fields:` and Zeek's `#fields`."""

import re

from gpusim.errors import InputError
from gpusim.io.tables.cells import Row
from gpusim.io.tables.delimiters import SPACES

_FIELDS = re.compile(r"^#fields[:\t][ \t]*(\S.*)", re.IGNORECASE | re.MULTILINE)
_DIRECTIVE = re.compile(rb"\n#[^\n]*")


def _names(text: str) -> list[str]:
    mark = next((mark for mark in "\t,;" if mark in text), None)
    return [name.strip() for name in text.strip().split(mark)]


def find_fields(comments: str, first_row: str) -> tuple[Row | None, str | None]:
    """The header, and the delimiter if that settles it: a log's cells often hold punctuation."""
    for found in list(_FIELDS.finditer(comments))[-1:]:
        header = Row(comments.count("\n", 0, found.start()) + 1, _names(found[1]))
        if first_row.count("\t") + 1 == len(header.cells):
            return header, "\t"
        spaced = found[1].split() == header.cells and len(first_row.split()) == len(header.cells)
        return header, SPACES if spaced else None
    return None, None


def without_directives(chunk: bytes, header: Row, name: str, line: int) -> bytes:
    """`chunk` begins with the line end before line `line`, and keeps its number of lines."""

    def blank(directive: re.Match[bytes]) -> bytes:
        found = _FIELDS.search(directive[0].decode(errors="replace"))
        if found and _names(found[1]) != header.cells:
            at = line + chunk.count(b"\n", 0, directive.start())
            raise InputError(
                f"{name}, line {at}: the fields differ from those of line {header.line}. Split "
                "the file there."
            )
        return b"\n"

    return _DIRECTIVE.sub(blank, chunk)
