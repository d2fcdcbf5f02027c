"""An interval for the mean of independent shares, each between 0 and 1.

Each replica gives one share, so correlation in time does no harm. The ends are quantiles of the
shares' mean under flat Dirichlet weights, after adding one replica at the far extreme (Gaffke's
construction). That replica stands for the rare, long episode that the run may have missed. With
shares of only 0 and 1 this is the Clopper–Pearson interval, and with many it is the normal one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, expit

from gpusim.engine.units import MAX_REPLICAS
from gpusim.results.statistics import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2
# Cells of probability, fine in both tails.
_EDGES = np.concatenate([[0], expit(np.linspace(-12, 12, 1023)), [1]])


class Shares(NamedTuple):
    mean: float
    se: float
    replicas: int

    @property
    def high(self) -> float:
        return _upper_end(self.mean, self.se, self.replicas)

    @property
    def low(self) -> float:
        return 1 - _upper_end(1 - self.mean, self.se, self.replicas)

    def replicas_to_settle(self, level: float) -> int | None:
        """About how many would take the interval clear of `level`, if the estimate stays put."""

        def clear(replicas: int) -> bool:
            se = self.se * math.sqrt((self.replicas - 1) / (replicas - 1))
            more = Shares(self.mean, se, replicas)
            return more.high <= level if self.mean < level else more.low > level

        too_few, enough = self.replicas, self.replicas
        while not clear(enough):
            too_few, enough = enough, 2 * enough
            if too_few > MAX_REPLICAS:
                return None
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if clear(middle) else (middle, enough)
        return enough if enough <= MAX_REPLICAS else None


def _upper_end(mean: float, se: float, count: int) -> float:
    from scipy.optimize import brentq

    if mean >= 1:
        return 1.0
    # The weighted mean of the shares seen is taken as beta, with its exact mean and variance.
    variance = se * se * (count - 1) / (count + 1)
    size = mean * (1 - mean) / variance - 1 if variance else math.inf
    if size > 1e10:
        seen = np.full(len(_EDGES) - 1, mean)
    else:
        seen = betaincinv(mean * size, (1 - mean) * size, (_EDGES[1:] + _EDGES[:-1]) / 2)
    depths = -np.log1p(-np.minimum(seen, 1 - 1e-16))

    # The added replica's weight is beta(1, count): an exponential step in -log(1 - mean).
    def excess(depth: float) -> float:
        return float(np.diff(_EDGES) @ np.exp(-count * np.maximum(depth - depths, 0))) - _TAIL

    depth = brentq(excess, 0, depths.max() + 4 / count, xtol=1e-7 / count)
    return max(-math.expm1(-depth), mean)
