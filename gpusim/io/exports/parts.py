"""The files that make up an export, read piece by piece and never unpacked to disk."""

import codecs
import glob
import io
import json
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import PurePath
from typing import IO, Any

from gpusim.errors import InputError
from gpusim.io.tables.decoding import decode
from gpusim.io.tables.opening import ARCHIVE_FAULTS, FREE_EXPANSION, MAX_RATIO, UNPACKERS, Content
from gpusim.progress import OnProgress
from gpusim.resources import format_bytes

BLOCK, _HEAD, _LONGEST_LINE = 1 << 24, 1 << 16, 1 << 26
_CLUTTER = ("readme", "license", ".")


@dataclass(frozen=True)
class ExportFile:
    """One file, or one member of an archive. `start` is its first bytes; a pipe has `size` 0."""

    name: str
    size: int
    start: bytes
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    def head(self) -> str:
        """The first lines, to know the format by. Faults are left for the reading to report."""
        data = b""
        with suppress(*ARCHIVE_FAULTS):
            stream = _unpacked(io.BytesIO(self.start), self.start)
            while len(data) < _HEAD and (piece := stream.read1(_HEAD)):
                data += piece
        text = data[:_HEAD].decode(_unicode_form(data), "replace").lstrip("\ufeff")
        return re.sub(r"\r\r?\n?", "\n", text)

    def trimmed(self) -> "ExportFile":
        """Once its format is known, `start` need only show how it is compressed."""
        return replace(self, start=self.start[:16])

    def pieces(self, report: OnProgress) -> Iterator[bytes]:
        """Unpacked, and with any UTF-16 or UTF-32 turned into UTF-8."""
        try:
            with self.open() as raw:
                stream, total, wide = _unpacked(raw, self.start), 0, None
                while piece := stream.read(BLOCK):
                    if not total and (form := _unicode_form(piece)) != "utf-8":
                        wide = codecs.getincrementaldecoder(form)("replace")
                    total += len(piece)
                    if self.size:
                        _check_growth(total, self.size, self.name)
                        report(raw.tell() / self.size)
                    yield piece if wide is None else wide.decode(piece).encode()
        except InputError:
            raise
        except ARCHIVE_FAULTS as error:
            raise InputError(
                f"{self.name} is damaged or cut short ({error}). Get a fresh copy."
            ) from None

    def blocks(self, encoding: str | None, report: OnProgress) -> Iterator[bytes]:
        """Whole lines of UTF-8, some megabytes at a time."""
        rest, name = b"", self.name
        pieces = self.pieces(report)
        while (piece := next(pieces, b"")) or rest:
            block = rest + piece
            end = (block.rfind(b"\n") + 1 or block.rfind(b"\r") + 1) if piece else len(block)
            block, rest = block[:end], block[end:]
            if not block and not piece.strip(b"\0"):
                rest = rest.rstrip(b"\0")  # Windows pads a log that is in use with zero bytes.
            if len(rest) > _LONGEST_LINE:
                raise InputError(f"{self.name} has a line too long for a log. Get a fresh copy.")
            if re.search(rb"[^\s\0\x1a]", block):
                yield decode(Content(name, "", block), encoding)
                name = f"A later part of {self.name}"


def _unicode_form(data: bytes) -> str:
    return json.detect_encoding(data).removesuffix("-sig")


def _unpacked(stream: IO[bytes], start: bytes) -> Any:
    unpackers = (unpack for marks, unpack in UNPACKERS.items() if start.startswith(marks))
    return next((unpack(stream) for unpack in unpackers), stream)


def _check_growth(unpacked: int, packed: int, name: str) -> None:
    if unpacked > max(FREE_EXPANSION, MAX_RATIO * packed):
        raise InputError(
            f"{name} unpacks to over {format_bytes(FREE_EXPANSION)} and over {MAX_RATIO} times "
            "its size, which is past the limit. If you trust it, unpack it first."
        )


def named_paths(name: str) -> list[str]:
    """The paths that a pattern such as logs/*.gz, or a list with commas, stands for."""
    path = os.path.expanduser(name)
    if os.path.lexists(path):
        return [name]
    if "," in name and all(os.path.exists(os.path.expanduser(one)) for one in name.split(",")):
        return name.split(",")
    return sorted(glob.glob(path, recursive=True)) or [name]


def part_of(name: str, data: bytes) -> ExportFile:
    return ExportFile(name, len(data), data[:_HEAD], partial(io.BytesIO, data))


def standard_input() -> list[ExportFile]:
    """Looks at what has arrived without taking it, since it may be for another reader."""
    stream = getattr(sys.stdin, "buffer", None)
    if stream is None or not hasattr(stream, "peek") or stream.isatty():
        return []
    return [ExportFile("standard input", 0, stream.peek(_HEAD), lambda: nullcontext(stream))]


def find_parts(paths: Sequence[str]) -> Iterator[ExportFile]:
    """Each file once. One that cannot be opened has an empty `start`."""
    seen, archives = set(), lru_cache(1)(zipfile.ZipFile)
    for name in (name for path in paths for name in _files(path)):
        if (path := os.path.realpath(os.path.expanduser(name))) in seen:
            continue
        seen.add(path)
        part = _started(name, os.path.getsize(path), partial(_open_file, path))
        members = []
        with suppress(*ARCHIVE_FAULTS):
            members = archives(path).infolist() if part.start.startswith(b"PK\x03\x04") else []
        if not members:
            yield part
        _check_growth(sum(member.file_size for member in members), part.size, name)
        for member in members:
            if not member.is_dir() and not _is_clutter(member.filename):
                opener = partial(lambda file, entry: archives(file).open(entry), path, member)
                yield _started(f"{member.filename} in {name}", member.file_size, opener)


def _open_file(path: str) -> IO[bytes]:
    return open(path, "rb")


def _started(name: str, size: int, opener: Callable[[], IO[bytes]]) -> ExportFile:
    start = b""
    with suppress(*ARCHIVE_FAULTS), opener() as stream:
        start = stream.read(_HEAD)
        if start.startswith(b"BZh"):  # bzip2 gives nothing until a whole block is in.
            start += stream.read(1 << 20)
    return ExportFile(name, size, start, opener)


def _files(path: str) -> Iterator[str]:
    if os.path.isfile(os.path.expanduser(path)):
        yield path
    for folder, folders, files in os.walk(os.path.expanduser(path)):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found = (os.path.join(folder, name) for name in sorted(files) if not _is_clutter(name))
        yield from filter(os.path.isfile, found)


def _is_clutter(path: str) -> bool:
    return PurePath(path).name.lower().startswith(_CLUTTER)
