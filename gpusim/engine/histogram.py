"""Many histograms of C at once, stored sparsely so that their size follows the spread of C."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Ints, Words32

_VALUE = 0xFFFFFFFF
_ROW = 16  # Neighbouring values are kept together, so that adding searches for few keys.


def _narrowest(most: int) -> np.dtype[Any]:
    return np.min_scalar_type(most) if most <= _VALUE else np.dtype(np.int64)


def _firsts(ordered: Ints) -> NDArray[np.bool_]:
    """Where each run of equal numbers begins."""
    firsts = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=firsts[1:])
    return firsts


def _whole(rows: NDArray[Any]) -> NDArray[Any]:
    """Each row as one item, which numpy moves several times faster."""
    return rows.view(f"V{_ROW * rows.itemsize}")[:, 0]


class DenseBins:
    """Room for all values from each cell's least to its greatest: v is at offsets[cell] + v."""

    def __init__(self, least: Words32, greatest: Words32) -> None:
        first = least.astype(np.int64) // _ROW
        self._rows = greatest // _ROW - first + 1
        self.offsets: Ints = _ROW * (np.cumsum(self._rows) - self._rows - first)
        self.size = _ROW * int(self._rows.sum())

    def suit(self, samples: int) -> bool:
        """Whether counting so many samples into these is quicker than sorting them."""
        return self.size <= 8 * samples

    def histogram(self, bins: NDArray[Any]) -> "CountHistogram":
        rows = bins.astype(_narrowest(int(bins.max()))).reshape(-1, _ROW)
        cells = np.arange(len(self._rows)) << 32
        starts = (cells - self.offsets).repeat(self._rows) + np.arange(0, self.size, _ROW)
        words = rows.view(np.uint64)
        seen = words[:, 0].copy()
        for column in words.T[1:]:
            seen |= column
        kept = np.flatnonzero(seen)
        return CountHistogram.of_rows(starts[kept], rows.take(kept, axis=0))


class CountHistogram:
    """`keys` are cell << 32 | value, in order, and `counts` says how often each was seen."""

    _starts: Ints  # The key of each row's first bin.
    _rows: NDArray[Any]  # [row, bin], in the narrowest type that is sure to hold them.

    def __init__(self, keys: Ints, counts: Ints) -> None:
        starts = keys & -_ROW
        firsts = _firsts(starts)
        self._starts = starts[firsts]
        self._rows = np.zeros((len(self._starts), _ROW), _narrowest(int(counts.max(initial=0))))
        self._rows.ravel()[_ROW * (np.cumsum(firsts) - 1) + (keys - starts)] = counts

    @classmethod
    def of_rows(cls, starts: Ints, rows: NDArray[Any]) -> "CountHistogram":
        histogram = cls.__new__(cls)
        histogram._starts, histogram._rows = starts, rows
        return histogram

    @classmethod
    def from_samples(cls, samples: Words32) -> "CountHistogram":
        """From [..., cell]."""
        axes = tuple(range(samples.ndim - 1))
        dense = DenseBins(samples.min(axis=axes), samples.max(axis=axes))
        if dense.suit(samples.size):
            return dense.histogram(np.bincount((samples + dense.offsets).ravel(), None, dense.size))
        return cls(*np.unique(np.arange(samples.shape[-1]) << 32 | samples, return_counts=True))

    def __add__(self, other: "CountHistogram") -> "CountHistogram":
        both = np.concatenate([self._starts, other._starts])
        order = both.argsort(kind="stable")  # One merge, since each half is in order.
        both = both[order]
        firsts, places = _firsts(both), np.empty_like(order)
        places[order] = np.cumsum(firsts) - 1
        starts = both[firsts]

        def spread(rows: NDArray[Any], at: Ints) -> NDArray[Any]:
            if len(rows) == len(starts):
                return rows
            spaced = np.zeros((len(starts), _ROW), rows.dtype)
            _whole(spaced)[at] = _whole(rows)
            return spaced

        parts = self._rows, other._rows
        most = sum(int(rows.max(initial=0)) for rows in parts)
        mine, theirs = map(spread, parts, np.split(places, [len(self._starts)]))
        return self.of_rows(starts, np.add(mine, theirs, dtype=_narrowest(most), casting="unsafe"))

    @property
    def keys(self) -> Ints:
        seen = np.flatnonzero(self._rows != 0)
        keys: Ints = self._starts[seen // _ROW] | seen & _ROW - 1
        return keys

    @property
    def counts(self) -> Ints:
        return self._rows.take(np.flatnonzero(self._rows != 0)).astype(np.int64)

    @property
    def cells(self) -> Ints:
        return self.keys >> 32

    @property
    def values(self) -> Ints:
        return self.keys & _VALUE

    def quantile(self, cells: Ints, level: float, total: int) -> Ints:
        """For cells of `total` samples each, the least value at or under which `level` lie."""
        running = np.concatenate([[0], np.einsum("rb->r", self._rows, dtype=np.int64).cumsum()])
        rank = max(1, int(np.ceil(level * total - 1e-9)))
        wanted = running[np.searchsorted(self._starts, cells << 32)] + rank
        row = np.searchsorted(running, wanted) - 1
        short = self._rows[row].cumsum(axis=-1, dtype=np.int64) < (wanted - running[row])[..., None]
        return np.asarray((self._starts[row] & _VALUE) + short.sum(axis=-1))
