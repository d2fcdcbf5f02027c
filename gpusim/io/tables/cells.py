"""Split a stretch of table into cells with array operations, making no string for any."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Flags, Floats, Ints, Words64
from gpusim.io.tables.delimiters import SPACES
from gpusim.io.tables.quoting import HIDDEN_NEWLINE, cell_texts

_NEWLINE = ord("\n")
_MAX_DIGITS = 18  # What a signed 64-bit integer always holds.
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


class Row(NamedTuple):
    """A row's cells, up to the last that is not blank."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Cells:
    """Some cells, as spans of `data`. `bulk` says that their table is large."""

    data: bytes
    starts: Ints
    lengths: Ints
    bulk: bool = False

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Flags | Ints | slice) -> "Cells":
        return Cells(self.data, self.starts[which], self.lengths[which], self.bulk)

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

    def whole_numbers(self) -> Ints | None:
        """The cells as integers, if all are written as such numbers print: 7, but not 07 or +7."""
        leading = np.frombuffer(self.data, np.uint8).take(self.starts)
        padded = (leading <= ord("0")) & (self.lengths > 1)
        if (padded | (self.lengths > _MAX_DIGITS)).any():
            return None
        return self._cast("int64", b"0123456789")

    def decimals(self) -> Floats | None:
        """What `float` gives, to the last bit, if all the cells are plain: 0.5, -2 or 1e-3."""
        values = self._cast("float64", b"0123456789.eE+-")
        return values if values is not None and np.isfinite(values).all() else None

    def _cast(self, kind: str, letters: bytes) -> NDArray[Any] | None:
        longest = int(self.lengths.max(initial=1))
        if longest > 32 or b"".join(self[:1].raw()).translate(None, letters):
            return None
        with suppress(ValueError), np.errstate(over="ignore"):
            if self.bulk and (array := self._arrow()) is not None:
                return np.from_dlpack(array.cast(kind)).copy()
            words = self.words(-(-longest // 8))
            # numpy would take 1_000.
            if not words.tobytes().translate(None, letters + b"\0"):
                return words.view(f"S{8 * words.shape[1]}").ravel().astype(kind)
        return None

    def _arrow(self) -> Any:
        """The cells as a pyarrow array; None if they overlap or are out of order."""
        import pyarrow as pa

        # The cells and the gaps between them make an array, of which every other item is wanted.
        edges = np.zeros(2 * len(self) + 1, np.int64)
        edges[1::2], edges[2::2] = self.starts, self.starts + self.lengths
        if (edges[1:] < edges[:-1]).any():
            return None
        # From buffers, because pyarrow.array would import pandas.
        buffers = [None, pa.py_buffer(edges), pa.py_buffer(self.data)]
        spans = pa.Array.from_buffers(pa.large_binary(), 2 * len(self), buffers)
        wanted = pa.py_buffer(np.arange(1, len(spans), 2, dtype=np.int64))
        return spans.take(pa.Array.from_buffers(pa.int64(), len(self), [None, wanted]))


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
        cells = self.cells[self.firsts + np.minimum(column, self.counts - 1)]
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


def split(chunk: bytes, delimiter: str, line: int, bulk: bool = False) -> Block:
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
    block = Block(Cells(chunk, starts, ends - starts, bulk), bounds[:-1], np.diff(bounds), lines)
    return block if block.widths.all() else block[block.widths > 0]


def _trimmed(padding: Flags, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    if not (padding[starts].any() or padding[ends - 1].any()):
        return starts, ends
    solid = np.flatnonzero(~padding)
    starts = solid[np.searchsorted(solid, starts)]
    return starts, np.maximum(starts, solid[np.searchsorted(solid, ends) - 1] + 1)
