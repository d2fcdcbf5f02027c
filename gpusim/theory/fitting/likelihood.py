"""The likelihood of alpha and gamma, and that of a plain count, with their profile intervals.

Incident i begins at rate alpha·a[i] + gamma·p[i]. With times at risk A and G, the log-likelihood
is Σ log(alpha·a[i] + gamma·p[i]) − alpha·A − gamma·G, which is concave. In terms of the expected
count alpha·A + gamma·G, and the share of it that is lateral, it falls into two separate terms.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy

from gpusim.arrays import Floats

DROP = 1.920729410347062
"""How far the log-likelihood falls at the ends of a 95% interval: half a chi-squared quantile."""
# With no event at all, that would be too short. This is the exact bound, the "rule of three".
_DROP_WITHOUT_EVENTS = -math.log(0.05)
# Incidents whose p / a agree this closely in the logarithm are pooled, at an error of its square.
_POOLING = 1e-4
_TINY = 1e-15

Interval = tuple[float, float]


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-11, maxiter=500))


def _peak(slope: Callable[[float], float], most: float) -> float:
    """Where a concave function is largest between 0 and `most`."""
    low, high = most * _TINY, most * (1 - _TINY)
    return 0.0 if slope(low) <= 0 else most if slope(high) >= 0 else _root(slope, low, high)


def _interval(
    height: Callable[[float], float], best: float, drop: float, most: float = math.inf
) -> Interval:
    """Where a concave function is within `drop` of its peak. Its argument is a count or share."""
    level = height(best) - drop

    def above(value: float) -> float:
        return height(value) - level

    low, high = best * _TINY, min(2 * best + 4, most * (1 - _TINY))
    while math.isinf(most) and above(high) > 0:
        high *= 2
    return (
        0.0 if above(low) >= 0 else _root(above, low, best),
        most if above(high) >= 0 else _root(above, best, high),
    )


def count_interval(events: float, widening: float = 1.0) -> Interval:
    """For the mean of a Poisson count, whose variance is `widening` times the usual."""
    drop = DROP * widening if events else _DROP_WITHOUT_EVENTS
    return _interval(lambda mean: float(xlogy(events, mean)) - mean, events, drop)


@dataclass(frozen=True, eq=False)
class Origins:
    """`counts` of incidents by `leanings`: (p / G) / (a / A + p / G), from 0 (outside) to 1.

    All that follows is in expected counts: alpha·A from outside, and gamma·G lateral.
    """

    leanings: Floats
    counts: Floats

    @classmethod
    def of(cls, outside: Floats, lateral: Floats, counts: Floats | None = None) -> "Origins":
        """From each incident's a / A and p / G."""
        counts = np.ones(len(outside)) if counts is None else counts
        with np.errstate(divide="ignore"):
            odds = (np.log(lateral) - np.log(outside)).clip(-40, 40)
        pools = ((odds + 40) / _POOLING).astype(np.int64)
        if len(pools) < 30_000:  # Then sorting is quicker than a table of every pool.
            pools = np.unique(pools, return_inverse=True)[1]
        totals = np.asarray(np.bincount(pools, counts), np.float64)
        sums = np.bincount(pools, counts * (lateral / (outside + lateral)))
        return cls(sums[totals > 0] / totals[totals > 0], totals[totals > 0])

    @classmethod
    def join(cls, parts: Sequence["Origins"], weights: Sequence[float]) -> "Origins":
        leanings = np.concatenate([part.leanings for part in parts])
        counts = np.concatenate([p.counts * w for p, w in zip(parts, weights, strict=True)])
        return cls.of(1 - leanings, leanings, counts)

    @cached_property
    def total(self) -> float:
        return float(self.counts.sum())

    @property
    def certain(self) -> bool:
        return not (self.leanings * (1 - self.leanings) > _TINY).any()

    @cached_property
    def _kinds(self) -> Floats:
        return np.array([1 - self.leanings, self.leanings])

    def height(self, expected: Sequence[float] | Floats) -> float:
        """The log-likelihood of these expected counts, less a constant."""
        return float(self.counts @ np.log(np.dot(expected, self._kinds)) - sum(expected))

    def score(self, expected: Sequence[float] | Floats) -> Floats:
        slopes: Floats = self._kinds @ (self.counts / (expected @ self._kinds)) - 1
        return slopes

    def information(self, expected: Floats) -> Floats:
        scaled = self._kinds / (expected @ self._kinds)
        matrix: Floats = (scaled * self.counts) @ scaled.T
        return matrix

    def share_height(self, share: float) -> float:
        """The profile log-likelihood of the lateral share."""
        return self.height((1 - share, share))

    @cached_property
    def share(self) -> float:
        """The likeliest share of incidents that are lateral."""

        def slope(share: float) -> float:
            outside, lateral = self.score((1 - share, share))
            return float(lateral - outside)

        return _peak(slope, 1.0)

    @property
    def expected(self) -> Floats:
        return np.array([self.total * (1 - self.share), self.total * self.share])

    def drops(self, outside: Floats, lateral: Floats) -> Floats:
        """How far the log-likelihood is below its peak, over a grid of expected counts."""
        totals = outside + lateral
        shares = lateral / totals
        known = np.quantile(shares, np.linspace(0, 1, 400))
        heights = np.interp(shares, known, [self.share_height(share) + 1 for share in known])
        drops: Floats = self.height(self.expected) - heights - xlogy(self.total, totals) + totals
        return drops

    def share_interval(self, widening: float) -> Interval:
        return _interval(self.share_height, self.share, DROP * widening, most=1.0)

    def interval(self, kind: int, widening: float) -> Interval:
        """The profile interval of one expected count: 0 from outside, 1 lateral."""
        if not self._kinds[kind].any():
            return count_interval(0)

        def profile(value: float) -> float:
            def pair(other: float) -> tuple[float, float]:
                return (other, value) if kind else (value, other)

            other = _peak(lambda other: self.score(pair(other))[1 - kind], self.total)
            return self.height(pair(other))

        return _interval(profile, float(self.expected[kind]), DROP * widening)

    def draw(self, count: int, widening: float, random: np.random.Generator) -> Floats:
        """[2, count] from the posterior, under Jeffreys' prior for each of two Poisson means."""
        ends = _interval(self.share_height, self.share, 8 * DROP * widening, most=1.0)
        # That prior is even in this angle.
        angles = np.linspace(math.asin(ends[0] ** 0.5), math.asin(ends[1] ** 0.5), 201)
        middles = np.sin((angles[1:] + angles[:-1]) / 2) ** 2
        heights = np.array([self.share_height(share) for share in middles]) / widening
        mass = np.append(0, np.cumsum(np.exp(heights - heights.max())))
        shares = np.sin(np.interp(random.random(count) * mass[-1], mass, angles)) ** 2
        totals = random.gamma(self.total / widening + 1, widening, count)
        return np.array([totals * (1 - shares), totals * shares])
