"""A hash table that is probed for many keys at a time."""

from functools import reduce

import numpy as np

from gpusim.arrays import Indices, Ints, Words64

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
