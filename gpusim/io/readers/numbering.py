"""Give each distinct label of a large table a number, without a Python string for every cell."""

from functools import reduce

import numpy as np

from gpusim.arrays import Indices, Ints, Words64
from gpusim.graphs.labels import Labels
from gpusim.io.tables.cells import Cells
from gpusim.io.tables.quoting import cell_texts

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class WordTable:
    """Numbers distinct rows of 64-bit words from 0. `words` holds the row of each number."""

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
            store = np.zeros(
                (max(capacity, 1 << needed.bit_length()), max(width, old_width)), "<u8"
            )
            store[: self._count, :old_width] = self.words
            self._store = store
        if needed > capacity:
            self._slots = np.full(4 * len(self._store), -1, np.int32)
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
            codes = self._slots.take(slots)
            if len(free := np.flatnonzero(codes < 0)):
                # Of the rows that want one free slot, one gets it.
                self._slots[slots[free]] = free
                winners = free[self._slots[slots[free]] == free]
                start, self._count = self._count, self._count + len(winners)
                self._store[start : self._count] = words[winners]
                self._slots[slots[winners]] = np.arange(start, self._count)
                codes[free] = self._slots[slots[free]]
            result[rows] = codes
            unequal = self._store.take(codes, axis=0) != words
            other = np.flatnonzero(reduce(np.logical_or, unequal.T))
            rows, words = rows[other], words.take(other, axis=0)
            slots = (slots[other] + 1) & (len(self._slots) - 1)
        return result


_LONGEST_HASHED = 64


def _number_values(parts: list[Ints]) -> tuple[Ints, Indices]:
    """The distinct values, and the place of each value among them."""
    top = max(int(part.max(initial=0)) for part in parts)
    if top < 4 * sum(map(len, parts)) + 1024:
        seen = np.zeros(top + 1, np.bool_)
        for part in parts:
            seen[part] = True
        places = np.cumsum(seen, dtype=np.int32) - np.int32(1)
        return np.flatnonzero(seen), np.concatenate([places[part] for part in parts])
    table = WordTable()
    codes = np.concatenate([table.add(part.view(np.uint64)[:, None]) for part in parts])
    return table.words[:, 0].astype(np.int64), codes


class Numbering:
    """Call `add` with all the cells, then `finish` for the labels and the node of each cell."""

    def __init__(self) -> None:
        # Most large files have whole numbers for labels, which need no hashing.
        self._numbers: list[Ints] = [np.empty(0, np.int64)]
        self._codes: list[Indices] = []
        self._short, self._long = WordTable(), dict[bytes, int]()

    def add(self, cells: Cells) -> None:
        if not self._codes and (values := cells.whole_numbers()) is not None:
            self._numbers.append(values)
        else:
            self._codes.append(self._code(cells))

    def _code(self, cells: Cells) -> Indices:
        long = cells.lengths > _LONGEST_HASHED
        if not long.any():
            return self._short.add(cells.words(-(-int(cells.lengths.max(initial=1)) // 8)))
        codes = np.empty(len(cells), np.int32)
        codes[~long] = self._code(cells[~long])
        codes[long] = [self._long.setdefault(r, -1 - len(self._long)) for r in cells[long].raw()]
        return codes

    def finish(self) -> tuple[Labels, Indices]:
        numbers, early = _number_values(self._numbers)
        self._numbers.clear()
        if not self._codes:
            return Labels(numbers), early
        words, self._short = self._short.words, WordTable()
        short = words.view(f"S{8 * words.shape[1]}").ravel()
        # Sorting the bytes now is quicker than sorting the strings later.
        order = np.lexsort(words.byteswap().T[::-1])
        texts = list(Labels(numbers))
        for start in range(0, len(order), 1 << 16):
            texts += cell_texts(short[order[start : start + (1 << 16)]].tolist())
        texts += cell_texts(list(self._long)[::-1])
        texts, nodes = _merge_equal(texts)
        places = nodes[len(numbers) :]
        places[order] = places[: len(order)].copy()
        return Labels(texts), np.concatenate([early, *(places[codes] for codes in self._codes)])


def _merge_equal(texts: list[str]) -> tuple[list[str], Indices]:
    """Cells whose bytes differ may be one label, once quotes and odd spaces are gone."""
    if len(set(texts)) == len(texts):
        return texts, np.arange(len(texts), dtype=np.int32)
    nodes: dict[str, int] = {}
    places = np.array([nodes.setdefault(text, len(nodes)) for text in texts], np.int32)
    return list(nodes), places
