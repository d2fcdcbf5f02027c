"""From a file's bytes to UTF-8 with plain line ends, which is all that the readers see."""

import codecs
import re

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.io.tables.opening import Content
from gpusim.wording import shown

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# XML and DOT can state their encoding.
_DECLARATION = re.compile(
    rb"""(?:\A\s*<\?xml[^>]{0,99}encoding|[\s\[;{]charset)\s*=\s*["']?([\w.-]+)"""
)
_NOT_TEXT = {
    rb"\x80[\x02-\x05]": "a Python pickle, which is never opened, as it can run code",
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    rb"PAR1.{0,200}\x00": "a Parquet file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file",
    rb"%PDF-": "a PDF document",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb".{257}ustar[ \x00]": "a tar archive",
}
_TOP_COMMENTS = re.compile(rb"(?:[#%][^\r\n]*+|[\r\n])*+")
# Runs of high bytes, as other scripts have; stretches of UTF-8; bytes that cp1252 hardly uses.
_NOT_WESTERN = rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x83\x8d\x8f\x90\x9d]"
_PIECE, _CACHED_PIECE = 1 << 22, 1 << 16


def decode(content: Content, encoding: str | None) -> bytes:
    """`encoding` applies to a file that is not Unicode and does not say what it is."""
    data, name = content.data, content.name
    if encoding is not None:
        _check_name(encoding, "--encoding")
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, data, re.DOTALL):
            raise InputError(f"{name} is {kind}. Give its contents as text, such as CSV.")
    if wide := _wide_encoding(data):
        data = _transcode(data, wide, name)
    data = data.rstrip(b"\x00\x1a")
    if b"\x00" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise InputError(
            f"{name} is binary or damaged: line {line} holds a zero byte, which text never does. "
            "Save it again, as CSV in UTF-8."
        )
    if encoding is None and not data.isascii():
        data = _without_foreign_comments(data)
    if (fault := _first_fault(data)) is not None:
        if declared := _DECLARATION.search(data, 0, 4096):
            stated = declared[1].decode()
            if not stated.lower().startswith("utf"):
                encoding = _check_name(stated, name)
        data = _transcode(data, encoding or _assume_western(data, fault, name), name)
    if not data.isascii():
        # Joined files carry a mark at the start of each part.
        data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8)
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    if b"\r" in data:
        data = _plain_line_ends(data)
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Check that it was saved in full.")
    return data


def _plain_line_ends(data: bytes) -> bytes:
    if not _has_lone_return(data):
        return data.replace(b"\r", b"")
    # The second pass takes the \r\r\n that Python's csv module writes on Windows.
    return data.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _has_lone_return(data: bytes) -> bool:
    letters = np.frombuffer(data, np.uint8)
    pieces = (letters[at : at + _CACHED_PIECE + 1] for at in range(0, len(data), _CACHED_PIECE))
    return data.endswith(b"\r") or any(
        ((piece[:-1] == ord("\r")) & (piece[1:] != ord("\n"))).any() for piece in pieces
    )


def _without_foreign_comments(data: bytes) -> bytes:
    """The code page of the comments at the top does not matter."""
    top = _TOP_COMMENTS.match(data)
    end = top.end() if top else 0
    return data[:end].decode(errors="replace").encode() + data[end:] if end else data


def _check_name(encoding: str, origin: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"{origin}: {shown(encoding)} is not a known encoding. Use a name such as cp1252, "
            "cp1251, mac-roman or shift-jis."
        ) from None
    return encoding


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that each digit, comma and line end carries.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(10 * min(even, odd), min(len(data), 4096) // 16):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_fault(data: bytes) -> int | None:
    """Where the data stops being UTF-8, found without holding it all as a string."""
    start = len(data) if data.isascii() else 0
    while start < len(data):
        piece = data[start : start + _PIECE]
        try:
            start += codecs.utf_8_decode(piece, "strict", start + _PIECE >= len(data))[1]
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _transcode(data: bytes, encoding: str, name: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text. Name its code page with "
            "--encoding, or save it again as UTF-8."
        ) from None


def _assume_western(data: bytes, fault: int, name: str) -> str:
    before = _plain_line_ends(data[:fault])
    line = before.count(b"\n") + 1
    place = f"{name}, line {line}: the text is not UTF-8"
    if re.search(_NOT_WESTERN, data[: fault + _PIECE]):
        raise InputError(
            f"{place}, and its code page is unclear. Name it, as in --encoding cp1251 or "
            "--encoding shift-jis, or save the file again as UTF-8."
        )
    start = max(fault - 20, *(data.rfind(end, 0, fault) + 1 for end in (b"\n", b"\r")))
    sample = data[start : fault + 20].splitlines()[0].decode("cp1252", "replace")
    warn(f"{place}, so it was read as cp1252: {shown(sample)}. If that is wrong, use --encoding.")
    return "cp1252"
