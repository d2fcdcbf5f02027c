"""Means and standard errors from exact integer sums, so that nothing is lost to cancellation."""

from typing import NamedTuple

import numpy as np

from gpusim.arrays import Flags, Floats, Ints
from gpusim.engine.tally import Exact

CONFIDENCE = 0.95
_FEWEST_SEEN = 10


class Estimate(NamedTuple):
    """Means over replicas, and their standard errors: NaN where there is only one replica."""

    mean: Floats
    se: Floats

    def at(self, index: int) -> tuple[float, float]:
        return float(self.mean[index]), float(self.se[index])

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.mean * factor, self.se * factor)


def variance(sums: Exact, squares: Exact, count: int) -> Floats:
    if count < 2:
        return np.full(sums.shape, np.nan)
    spread = squares.astype(object) * count - sums.astype(object) ** 2
    return np.asarray(spread / (count * (count - 1)), np.float64)


def estimate(sums: Exact, squares: Exact, count: int, per: int = 1) -> Estimate:
    """Of a figure divided by `per`."""
    mean = np.asarray(sums.astype(object) / (count * per), np.float64)
    return Estimate(mean, np.sqrt(variance(sums, squares, count) / count) / per)


def rarely_seen(seen: Ints, replicas: Ints | int) -> Flags:
    """Whether so few replicas had any compromise that their spread understates the error."""
    return seen < np.minimum(_FEWEST_SEEN, replicas / 2)


def critical_value(replicas: int, confidence: float = CONFIDENCE) -> float:
    """How many standard errors a two-sided interval reaches, by Student's t."""
    from scipy.special import stdtrit

    return -float(stdtrit(replicas - 1, (1 - confidence) / 2)) if replicas > 1 else np.nan


def interval(mean: float, se: float, replicas: int) -> tuple[float, float]:
    reach = critical_value(replicas) * se
    return mean - reach, mean + reach
