"""The Poisson number of steps in an interval, as a table that kernels invert with integers."""

import math
from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Words64

_MAX_TABLE_MEAN = 2**28
_TOP = 2**64 - 1


@dataclass(frozen=True, eq=False)
class StepLaw:
    """Add up `draws` draws. Each is `least` plus the first i with code <= last_codes[i]."""

    last_codes: Words64
    least: int
    draws: int

    def draw(self, codes: Words64) -> Words64:
        """`codes` is [draw, replica], of 64 random bits each."""
        found = np.searchsorted(self.last_codes, codes).sum(axis=0, dtype=np.uint64)
        return np.asarray(found + np.uint64(self.least * self.draws))


def poisson_law(mean: float) -> StepLaw:
    """Uses only the four basic operations, in a fixed order, so any machine gets the same table."""
    if mean <= 0:
        return StepLaw(np.array([_TOP], np.uint64), 0, 0)
    draws = math.ceil(mean / _MAX_TABLE_MEAN)
    mean /= draws
    mode, reach = int(mean), 10 * math.isqrt(int(mean) + 1) + 30  # Leaves out under 2^-64.
    least = max(0, mode - reach)
    below = np.cumprod(np.arange(mode, least, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach + 1))
    masses = np.concatenate([below, [1.0], above])
    scale = 2.0**64 / np.cumsum(masses)[-1]
    # Each tail is summed from its own end, which keeps its small masses accurate.
    lower = (np.cumsum(below) * scale).astype(np.uint64)
    upper = _TOP - (np.cumsum(above[::-1])[::-1] * scale).astype(np.uint64)
    return StepLaw(np.concatenate([lower, upper, np.array([_TOP], np.uint64)]), least, draws)
