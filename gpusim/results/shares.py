"""An interval for the mean of independent shares, each between 0 and 1.

Each replica gives one share, so correlation in time does no harm. The ends are quantiles of the
shares' mean under flat Dirichlet weights, after adding one replica at the far extreme (Gaffke's
construction). That replica stands for the rare, long episode that the run may have missed. With
shares of only 0 and 1 this is the Clopper–Pearson interval, and with many it is the normal one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv

from gpusim.engine.units import MAX_REPLICAS
from gpusim.results.statistics import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2
_NEGLIGIBLE = 1e-10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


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
    """Works in depths, −log(1 − share), where the added replica is a step of Exp(1) / count."""
    from scipy.optimize import brentq

    if mean >= 1:
        return 1.0
    # The weighted mean of the shares seen is taken as beta, with its exact mean and variance.
    variance = se * se * (count - 1) / (count + 1)
    if variance * count**2 <= 1e-6 * (1 - mean) ** 2:
        return -math.expm1(math.log1p(-mean) + math.log(_TAIL) / count)
    size = mean * (1 - mean) / variance - 1
    shape = mean * size, (1 - mean) * size
    shallowest = -math.log1p(-betaincinv(shape[0], shape[1], _NEGLIGIBLE))
    deepest = -math.log(betaincinv(shape[1], shape[0], _NEGLIGIBLE))

    def excess(depth: float) -> float:
        # Shorter steps than `first` never reach the depth, and longer ones than `last` always do.
        first, last = (min(max(count * (depth - end), 0), 25) for end in (deepest, shallowest))
        steps = first + (last - first) * (_NODES + 1) / 2
        reached = betainc(shape[1], shape[0], np.exp(np.minimum(steps / count - depth, 0)))
        between = (last - first) / 2 * float(_WEIGHTS @ (np.exp(-steps) * reached))
        return between + math.exp(-last) - _TAIL

    return -math.expm1(-brentq(excess, 0, deepest + 4 / count, xtol=1e-7 / count))
