"""The bytes of a file or of standard input, unpacked if they are compressed."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import IO, Any

from gpusim.errors import InputError
from gpusim.progress import stage
from gpusim.resources import format_bytes, require_memory
from gpusim.wording import listed

# Past this size, a file may grow no more than this many times. Edge lists grow 3 to 10 times.
FREE_EXPANSION, MAX_RATIO = 128 * 10**6, 200
# Bytes of memory needed while reading, for each byte of a table.
_WORKING_FACTOR = 4
UNPACKERS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
_PACKED_ENDINGS = (".gz", ".bz2", ".xz", ".zip")
ARCHIVE_FAULTS = (
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)

_peeked: dict[str, bytes] = {}


@dataclass(frozen=True)
class Content:
    """`name` is for messages. `filename` is in lower case, without any .gz or the like."""

    name: str
    filename: str
    data: bytes
    members: tuple[str, ...] = ()

    @property
    def is_workbook(self) -> bool:
        return "xl/workbook.xml" in self.members

    @property
    def is_numpy(self) -> bool:
        return any(m.endswith(".npy") for m in self.members) or self.data.startswith(b"\x93NUMPY")


def read_content(path: str | os.PathLike[str], peek: bool = False) -> Content:
    """With `peek`, a pipe's bytes are kept for the next call, as it can be read only once."""
    given = os.fspath(path)
    name = "standard input" if given == "-" else given
    data = _peeked.pop(given) if given in _peeked else _read_bytes(given)
    if peek and not os.path.isfile(os.path.expanduser(given)):
        _peeked[given] = data
    filename = Path(given).name.lower()
    filename = Path(filename).stem if filename.endswith(_PACKED_ENDINGS) else filename
    try:
        for signatures, unpacker in UNPACKERS.items():
            if data.startswith(signatures):
                packed = io.BytesIO(data)
                data = _read_stream(unpacker(packed), name, packed)
                break
        if data.startswith(b"PK\x03\x04"):
            return _from_zip(name, filename, data)
    except InputError:
        raise
    except ARCHIVE_FAULTS as error:
        raise InputError(
            f"{name} is compressed, but damaged or cut short ({error}). Get a fresh copy."
        ) from None
    return Content(name, filename, data)


def _read_bytes(given: str) -> bytes:
    if given == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Give a file in place of -.")
        stream = getattr(sys.stdin, "buffer", None)
        return (
            sys.stdin.read().encode() if stream is None else _read_stream(stream, "standard input")
        )
    path = Path(os.path.expanduser(given))
    try:
        if path.is_dir():
            raise InputError(f"{given or '.'} is a folder. Give the path of a file.")
        if not path.is_file():
            with path.open("rb") as pipe:
                return _read_stream(pipe, given)
        _reserve(path.stat().st_size, given)
        return path.read_bytes()
    except FileNotFoundError:
        neighbours = (
            os.listdir(path.parent)
            if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK)
            else []
        )
        near = get_close_matches(path.name, neighbours, 1, 0.75)
        hint = f"Did you mean {path.with_name(near[0])}?" if near else "Check the path."
        raise InputError(f"{given}: no such file. {hint}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {given}: {cause}. Check the path.") from None


def _reserve(size: int, name: str) -> None:
    require_memory(_WORKING_FACTOR * size, f"Reading {name}", "Use a smaller file.")


def _check_expansion(unpacked: int, packed: int, name: str) -> None:
    if unpacked > max(FREE_EXPANSION, MAX_RATIO * packed):
        raise InputError(
            f"{name} unpacks to over {format_bytes(FREE_EXPANSION)} and over {MAX_RATIO} times "
            "its size, which is past the limit. If you trust it, unpack it first."
        )
    _reserve(unpacked, name)


def _read_stream(stream: IO[bytes], name: str, packed: io.BytesIO | None = None) -> bytes:
    """Read what has no known size, stopping at the limits. `packed` is what it unpacks."""
    whole = io.BytesIO()
    with stage(f"{'Unpacking' if packed else 'Reading'} {name}") as report:
        while piece := stream.read(1 << 22):
            whole.write(piece)
            _check_expansion(whole.tell(), (packed or whole).tell(), name)
            if packed:
                report(packed.tell() / len(packed.getvalue()))
    return whole.getvalue()


def _from_zip(name: str, filename: str, data: bytes) -> Content:
    packed = io.BytesIO(data)
    with zipfile.ZipFile(packed) as archive:
        _check_expansion(sum(entry.file_size for entry in archive.infolist()), len(data), name)
        members = tuple(archive.namelist())
        if "[Content_Types].xml" in members or all(entry.endswith(".npy") for entry in members):
            return Content(name, filename, data, members)
        clutter = ("readme", "license", ".")
        files = [
            entry
            for entry in members
            if not entry.endswith("/") and not Path(entry).name.lower().startswith(clutter)
        ]
        if len(files) != 1:
            raise InputError(
                f"{name} is an archive of {listed(files, 4) or 'nothing to read'}. Unpack it and "
                "give one file; save a spreadsheet as .xlsx or CSV."
            )
        with archive.open(files[0]) as stream:
            return Content(name, Path(files[0]).name.lower(), _read_stream(stream, name, packed))
