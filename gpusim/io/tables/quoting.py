"""How cells keep their text: quotes against delimiters, and an apostrophe against formulas.

`unquote` lets a table be split blindly. What quotes protected is replaced by bytes that UTF-8 never
uses, and restored by `cell_texts`.
"""

import re
from functools import cache

import numpy as np

from gpusim.io.tables.delimiters import SPACES

# Apostrophes count too, so that text which already looks guarded comes back unchanged.
_RISKY = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def guard(text: str) -> str:
    return "'" + text if _RISKY.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text


HIDDEN_NEWLINE = 0xF5
_PROTECTED = b'\n \t,;|"'
_HIDDEN = bytes(range(HIDDEN_NEWLINE, HIDDEN_NEWLINE + len(_PROTECTED)))
_FENCE = b"\xff"
_HIDE = bytes.maketrans(_PROTECTED, _HIDDEN)
_RESTORE: dict[int, int | None] = {0xDC00 + h: p for h, p in zip(_HIDDEN, _PROTECTED, strict=True)}
_RESTORE[0xDC00 + _FENCE[0]] = None
_MAYBE_COMMENT = re.compile(rb"\n[ \t]*+(?:[#%]|// )")


def quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def cell_texts(cells: list[bytes]) -> list[str]:
    joined = b"\n".join(cells)
    texts = list(map(str.strip, joined.decode("utf-8", "surrogateescape").split("\n")))
    if any(byte in joined for byte in _HIDDEN + _FENCE):
        texts = [text if text.isascii() else text.translate(_RESTORE) for text in texts]
    return list(map(unguard, texts)) if b"'" in joined else texts[: len(cells)]


@cache
def _pattern(delimiter: str) -> re.Pattern[bytes]:
    inside = rb'"((?:[^"]++|"")*+)"'
    if delimiter == SPACES:
        comment = rb"(?<=\n)[ \t]*+(?:[#%]|// )[^\n]*|(?<=[ \t])#(?=\s)[^\n]*"
        return re.compile(rb"%b|(?<=[ \t\n])%b(?=[ \t\n])" % (comment, inside))
    mark, pad = re.escape(delimiter.encode()), b" *+" if delimiter == "\t" else rb"[ \t]*+"
    # In CSV, #general,#random is a row. A comment has a space after its sign, or no delimiter.
    comment = rb"(?<=\n) *+(?:(?:[#%%]++|//) [^\n]*|[#%%][^%b\n]*+(?=\n))" % mark
    # Excel writes ="007" to keep text from turning into a number.
    return re.compile(
        rb"%b|(?<=[%b\n])%b=?%b%b(?=[%b\n])" % (comment, mark, pad, inside, pad, mark)
    )


def _only_plain_quotes(chunk: bytes, delimiter: str) -> bool:
    """Whether every pair of quotes wraps a whole cell that would read the same without them."""
    data = np.frombuffer(chunk, np.uint8)
    quotes = np.flatnonzero(data == ord('"'))
    if len(quotes) % 2:
        return False
    breaks = (data == ord(delimiter)) | (data == ord("\n"))
    if delimiter == SPACES:
        breaks |= data == ord("\t")
    opening, closing = quotes[0::2], quotes[1::2]
    rims = data[np.concatenate([opening + 1, closing - 1])]
    return bool(
        (breaks[opening - 1] & breaks[closing + 1]).all()
        and ((rims > ord('"')) & (rims < 127)).all()
        and not np.logical_or.reduceat(breaks, quotes)[0::2].any()
    )


def unquote(chunk: bytes, delimiter: str) -> bytes:
    """`chunk` begins and ends with a line end, and keeps its number of lines."""
    commented = (b"#" in chunk or b"%" in chunk or b"/" in chunk) and (
        b" # " in chunk or b"\t# " in chunk or _MAYBE_COMMENT.search(chunk)
    )
    if not commented:
        if b'"' not in chunk:
            return chunk
        if _only_plain_quotes(chunk, delimiter):
            return chunk.translate(None, b'"')

    def rewrite(found: re.Match[bytes]) -> bytes:
        inner = found[1]
        if inner is None or (not inner and delimiter != SPACES):
            return b""
        hidden = inner.replace(b'""', b'"').translate(_HIDE)
        # The fence keeps unusual spaces at either end from being trimmed.
        plain = hidden and 32 < inner[0] < 127 and 32 < inner[-1] < 127
        return hidden if plain else _FENCE + hidden + _FENCE

    return _pattern(delimiter).sub(rewrite, chunk)
