"""Many histograms of C at once, stored sparsely so that their size follows the spread of C."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Ints, Words32

_VALUE = 0xFFFFFFFF


@dataclass(frozen=True, eq=False)
class CountHistogram:
    """`keys` are cell << 32 | value, in order, and `counts` says how often each was seen."""

    keys: Ints
    counts: Ints

    @classmethod
    def from_bins(cls, bins: Ints, lows: Ints, starts: Ints) -> "CountHistogram":
        """From dense bins, in which cell c begins at starts[c] with the value lows[c]."""
        seen = np.flatnonzero(bins)
        cells = np.searchsorted(starts, seen, side="right") - 1
        return cls(cells << 32 | (seen - starts[cells] + lows[cells]), bins[seen].astype(np.int64))

    @classmethod
    def from_samples(cls, samples: Words32) -> "CountHistogram":
        """From [..., cell]."""
        axes = tuple(range(samples.ndim - 1))
        lows = samples.min(axis=axes).astype(np.int64)
        widths = samples.max(axis=axes) - lows + 1
        if widths.sum() > 4 * samples.size:
            return cls(*np.unique(np.arange(len(lows)) << 32 | samples, return_counts=True))
        starts = np.cumsum(widths) - widths
        return cls.from_bins(np.bincount((samples + (starts - lows)).ravel()), lows, starts)

    def __add__(self, other: "CountHistogram") -> "CountHistogram":
        at = np.searchsorted(self.keys, other.keys)
        known = self.keys[np.minimum(at, len(self.keys) - 1)] == other.keys
        counts = self.counts.copy()
        counts[at[known]] += other.counts[known]
        new = ~known
        return CountHistogram(
            np.insert(self.keys, at[new], other.keys[new]),
            np.insert(counts, at[new], other.counts[new]),
        )

    @property
    def cells(self) -> Ints:
        return self.keys >> 32

    @property
    def values(self) -> Ints:
        return self.keys & _VALUE

    def quantile(self, cells: Ints, level: float, total: int) -> Ints:
        """For cells of `total` samples each, the least value at or under which `level` lie."""
        running = np.concatenate([[0], np.cumsum(self.counts)])
        before = running[np.searchsorted(self.keys, cells << 32)]
        rank = max(1, int(np.ceil(level * total - 1e-9)))
        return np.asarray(self.keys[np.searchsorted(running, before + rank) - 1] & _VALUE)
