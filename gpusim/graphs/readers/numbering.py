"""Give each distinct label of a large table a number, without a Python string for every cell."""

import numpy as np

from gpusim.arrays import Indices, Ints, Words64
from gpusim.graphs.labels import Labels
from gpusim.tables.cells import Cells
from gpusim.tables.quoting import cell_text

_LONGEST_HASHED = 64
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_ZEROS, _HIGH_BITS = np.uint64(0x3030303030303030), np.uint64(0x8080808080808080)


def whole_numbers(cells: Cells) -> Ints | None:
    """The cells as integers, if all are written as such numbers print: 7, but not 07 or +7."""
    if not len(cells):
        return np.empty(0, np.int64)
    if not 0 < cells.lengths.min() <= (longest := int(cells.lengths.max())) <= 18:
        return None
    words = cells.words(-(-longest // 8))
    if ((words[:, 0] & np.uint64(0xFF) == ord("0")) & (cells.lengths > 1)).any():
        return None
    values = np.zeros(len(cells), np.int64)
    for at, word in enumerate(words.T):
        # Eight digits at once: right-align them, then add up neighbours in three steps.
        count = (cells.lengths - 8 * at).clip(0, 8)
        digits = (word ^ _ZEROS) << (64 - 8 * count).astype(np.uint64)
        if ((digits | digits + np.uint64(0x7676767676767676)) & _HIGH_BITS).any():
            return None
        for width, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
            digits = (digits * np.uint64(10**width) + (digits >> np.uint64(8 * width))) & np.uint64(mask)
        values = (values * 10**count if at else 0) + digits.view(np.int64)
    return values


def number_values(parts: list[Ints]) -> tuple[Labels, Indices]:
    """The distinct values in rising order, and the place of each value among them."""
    count = sum(map(len, parts))
    top = max((int(part.max()) for part in parts if len(part)), default=0)
    if top < 4 * count + 1024:
        seen = np.zeros(top + 1, np.bool_)
        for part in parts:
            seen[part] = True
        distinct, places = np.flatnonzero(seen), np.cumsum(seen, dtype=np.int32) - np.int32(1)
        return Labels(distinct), np.concatenate([places[part] for part in parts])
    table = WordTable()
    codes = np.concatenate([table.add(part.view(np.uint64)[:, None]) for part in parts])
    labels, moved = Labels(table.words[:, 0].view(np.int64)).sorted()
    return labels, codes if moved is None else moved[codes]


class WordTable:
    """A hash table from rows of 64-bit words to their order of arrival, probed many at a time."""

    def __init__(self) -> None:
        self._store, self._count = np.zeros((0, 1), np.uint64), 0
        self._slots = np.empty(0, np.int32)

    @property
    def words(self) -> Words64:
        return self._store[: self._count]

    def _home(self, words: Words64) -> Ints:
        mixed = np.zeros(len(words), np.uint64)
        # Last word first, so that padding with zeros changes nothing.
        for word in words.T[::-1]:
            mixed = (mixed ^ mixed >> np.uint64(29) ^ word) * _MULTIPLIER
        mixed = (mixed ^ mixed >> np.uint64(32)) * _MULTIPLIER
        return (mixed >> np.uint64(65 - len(self._slots).bit_length())).view(np.int64)

    def _make_room(self, rows: int, width: int) -> None:
        needed, (capacity, old_width) = self._count + rows, self._store.shape
        if needed > capacity or width > old_width:
            store = np.zeros((max(capacity, 1 << needed.bit_length()), max(width, old_width)), "<u8")
            store[: self._count, :old_width] = self.words
            self._store = store
        if needed > capacity:
            self._slots = np.full(2 * len(self._store), -1, np.int32)
            codes, slots = np.arange(self._count, dtype=np.int32), self._home(self.words)
            while len(codes):
                free = self._slots[slots] < 0
                self._slots[slots[free]] = codes[free]
                lost = self._slots[slots] != codes
                codes, slots = codes[lost], (slots[lost] + 1) & (len(self._slots) - 1)

    def add(self, words: Words64) -> Indices:
        self._make_room(len(words), words.shape[1])
        if missing := self._store.shape[1] - words.shape[1]:
            words = np.pad(words, ((0, 0), (0, missing)))
        result, rows = np.empty(len(words), np.int32), np.arange(len(words))
        slots = self._home(words)
        while len(rows):
            codes = self._slots[slots]
            if len(free := np.flatnonzero(codes < 0)):
                # Of the rows that want one free slot, one gets it.
                self._slots[slots[free]] = free
                winners = free[self._slots[slots[free]] == free]
                start, self._count = self._count, self._count + len(winners)
                self._store[start : self._count] = words[winners]
                self._slots[slots[winners]] = np.arange(start, self._count)
                codes[free] = self._slots[slots[free]]
            result[rows] = codes
            differences = self._store.take(codes, axis=0) ^ words
            for column in differences.T[1:]:
                differences[:, 0] |= column
            other = np.flatnonzero(differences[:, 0])
            rows, words = rows[other], words[other]
            slots = (slots[other] + 1) & (len(self._slots) - 1)
        return result


class TextNumbering:
    """Call `add` with all cells, then `finish` with the codes that it gave."""

    def __init__(self) -> None:
        self._short, self._long = WordTable(), dict[bytes, int]()

    def add(self, cells: Cells) -> Indices:
        long = cells.lengths > _LONGEST_HASHED
        if not long.any():
            return self._short.add(cells.words(-(-int(cells.lengths.max(initial=1)) // 8)))
        codes = np.empty(len(cells), np.int32)
        codes[~long] = self.add(cells[~long])
        codes[long] = [self._long.setdefault(r, -1 - len(self._long)) for r in cells[long].raw()]
        return codes

    def finish(self, codes: Indices) -> tuple[Labels, Indices]:
        """Cells whose bytes differ may be one label, once quotes and odd spaces are gone."""
        words = self._short.words
        raw = words.view(f"S{8 * words.shape[1]}").ravel().tolist() + list(self._long)[::-1]
        nodes: dict[str, int] = {}
        places = (nodes.setdefault(text, len(nodes)) for text in map(cell_text, raw))
        codes = np.fromiter(places, np.int32, len(raw))[codes]
        return Labels(list(nodes)), codes
