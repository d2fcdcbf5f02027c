"""Split a stretch of table into cells with array operations, making no string for any."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Flags, Ints, Words64
from gpusim.io.tables.delimiters import SPACES
from gpusim.io.tables.quoting import HIDDEN_NEWLINE, cell_texts

_NEWLINE = ord("\n")
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


class Row(NamedTuple):
    """A row's cells, up to the last that is not blank."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Cells:
    """Some cells, as spans of `data`."""

    data: bytes
    starts: Ints
    lengths: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Flags | Ints | slice) -> "Cells":
        return Cells(self.data, self.starts[which], self.lengths[which])

    def raw(self) -> list[bytes]:
        spans = zip(self.starts.tolist(), (self.starts + self.lengths).tolist(), strict=True)
        return [self.data[start:end] for start, end in spans]

    def texts(self) -> list[str]:
        return cell_texts(self.raw())

    def words(self, count: int) -> Words64:
        """A row for each cell: its first 8 · count bytes, padded with zeros."""
        padded = self.data + bytes(8 * count)
        at_any_byte = np.ndarray((len(padded) - 7,), "<u8", padded, strides=(1,))
        words = np.empty((len(self), count), "<u8")
        for word in range(count):
            kept = _LOW_BYTES.take(self.lengths - 8 * word, mode="clip")
            np.bitwise_and(at_any_byte[self.starts + 8 * word], kept, out=words[:, word])
        return words

    def keywords(self) -> tuple[list[str], Ints, Ints]:
        """For a few short words that repeat: each once, its first cell, and each cell's word."""
        words = self.words(2)
        _, firsts, kinds = np.unique(words[:, 0] ^ words[:, 1] << np.uint64(1), True, True)
        return self[firsts].texts(), firsts, kinds


@dataclass(frozen=True)
class Block:
    """Rows that are not blank. Row r has `counts[r]` cells, from cell number `firsts[r]`."""

    cells: Cells
    firsts: Ints
    counts: Ints
    lines: Ints

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, rows: Flags | slice) -> "Block":
        return replace(
            self, firsts=self.firsts[rows], counts=self.counts[rows], lines=self.lines[rows]
        )

    @cached_property
    def widths(self) -> Ints:
        """How many cells each row has, up to its last that is not blank."""
        filled = self.cells.lengths > 0
        if filled.all():
            return self.counts
        reach = np.maximum.accumulate(np.where(filled, np.arange(1, len(filled) + 1), 0))
        return np.maximum(reach[self.firsts + self.counts - 1] - self.firsts, 0)

    def column(self, column: int) -> Cells:
        """A row that stops short gives a blank cell."""
        present = column < self.counts
        if present.all():
            return self.cells[self.firsts + column]
        cells = self.cells[np.where(present, self.firsts + column, 0)]
        return replace(cells, lengths=cells.lengths * present)

    def filled(self) -> tuple[Cells, Ints, Ints]:
        """Every cell that is not blank, with its row and its column."""
        rows = np.repeat(np.arange(len(self)), self.counts)
        columns = np.arange(len(rows)) - (np.cumsum(self.counts) - self.counts)[rows]
        cells = self.cells[self.firsts[rows] + columns]
        kept = cells.lengths > 0
        return cells[kept], rows[kept], columns[kept]

    def row(self, row: int) -> Row:
        first = self.firsts[row]
        return Row(int(self.lines[row]), self.cells[first : first + self.widths[row]].texts())


def split(chunk: bytes, delimiter: str, line: int) -> Block:
    """`chunk` has no quotes, and begins with the line end that comes before line `line`."""
    data = np.frombuffer(chunk, np.uint8)
    newline = data == _NEWLINE
    if delimiter == SPACES:
        gap = newline | (data == ord(" ")) | (data == ord("\t"))
        changes = np.flatnonzero(gap[1:] != gap[:-1]) + 1
        starts, ends = changes[0::2], changes[1::2]
        bounds = np.searchsorted(starts, np.flatnonzero(newline))
    else:
        breaks = np.flatnonzero(newline | (data == ord(delimiter)))
        starts, ends = breaks[:-1] + 1, breaks[1:]
        bounds = np.flatnonzero(newline[breaks])
        if b" " in chunk or (delimiter != "\t" and b"\t" in chunk):
            padding = ((data == ord(" ")) | (data == ord("\t"))) & (data != ord(delimiter))
            starts, ends = _trimmed(padding, starts, ends)
    lines = line + np.arange(len(bounds) - 1)
    if HIDDEN_NEWLINE in chunk:
        hidden = np.flatnonzero(data == HIDDEN_NEWLINE)
        lines += np.searchsorted(hidden, np.flatnonzero(newline)[:-1])
    block = Block(Cells(chunk, starts, ends - starts), bounds[:-1], np.diff(bounds), lines)
    return block if block.widths.all() else block[block.widths > 0]


def _trimmed(padding: Flags, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    if not (padding[starts].any() or padding[ends - 1].any()):
        return starts, ends
    solid = np.flatnonzero(~padding)
    starts = solid[np.searchsorted(solid, starts)]
    return starts, np.maximum(starts, solid[np.searchsorted(solid, ends) - 1] + 1)
