"""Every standard error and interval, and the signs that one cannot be trusted.

Student's interval fails in three ways where compromise is rare, and `Estimate` meets each:

- The samples are skewed. The long side is then stretched as for a Poisson count of the same skew,
  which allows for one more large sample than was seen.
- A few samples carry the mean, so that even the skew is a guess: `carried_by_few`.
- Few samples differ, or none: `few_differ`. A kind of sample that was never seen may then be as
  common as 3.7 in n, and lie anywhere in the range, so the interval reaches that much further.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpusim.arrays import Flags, Floats, Ints
from gpusim.options.shared import MAX_REPLICAS

CONFIDENCE = 0.95
FEWEST_TO_TRUST = 10  # Samples that carry the mean.
_TAIL = (1 - CONFIDENCE) / 2
_LEAST_DOUBTFUL_SKEW = 6  # Squared. A handful of plain samples often reach less by chance.
_NEGLIGIBLE = 1e-10


def critical_value(samples: ArrayLike, confidence: float = CONFIDENCE) -> Floats:
    """How many standard errors a two-sided interval reaches, by Student's t."""
    from scipy.special import stdtrit

    counts, places = np.unique(samples, return_inverse=True)
    reach = -stdtrit(np.where(counts > 1, counts - 1, np.nan), (1 - confidence) / 2)
    return np.asarray(reach[places].reshape(np.shape(samples)))


def _wide(sums: ArrayLike) -> NDArray[Any]:
    """Integers become Python's own, so that nothing is lost to overflow or cancellation."""
    sums = np.asarray(sums)
    return sums if sums.dtype.kind == "f" else sums.astype(object)


def variance(sums: ArrayLike, squares: ArrayLike, count: int) -> Floats:
    if count < 2:
        return np.full(np.shape(sums), np.nan)
    spread = (_wide(squares) * count - _wide(sums) ** 2) / (count * (count - 1))
    return np.maximum(np.asarray(spread, np.float64), 0)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Means over independent samples. Every field has one entry for each mean."""

    mean: Floats
    se: Floats  # NaN where there is only one sample.
    samples: Ints
    nonzero: Ints  # The samples that were not 0.
    skew: Floats  # Of the mean. 1 / skew² is how many samples carry it.
    least: Floats  # What one sample can be, whatever the seed. Equal where the mean is certain.
    most: Floats

    @classmethod
    def of(
        cls,
        count: int,
        sums: ArrayLike,
        squares: ArrayLike,
        cubes: ArrayLike | None,
        nonzero: ArrayLike,
        *,
        per: float = 1,
        bounds: tuple[ArrayLike, ArrayLike] = (0, 1),
        certain: ArrayLike = False,
    ) -> "Estimate":
        """Of samples divided by `per`, from their sums of powers: floats, or exact integers.

        `bounds` hold after that division. Without `cubes`, the samples count as unskewed.
        """
        first, second = _wide(sums), _wide(squares)
        mean = np.asarray(first / (count * per), np.float64)
        spread = variance(first, second, count)
        skew = np.zeros_like(mean)
        if cubes is not None and count > 2:
            third = (_wide(cubes) * count**2 - 3 * count * first * second + 2 * first**3) / count**2
            scale = (spread * (count - 1)) ** 1.5
            np.divide(np.asarray(third, np.float64), scale, out=skew, where=scale > 0)
        least, most = (np.where(certain, mean, end) for end in bounds)
        counts = (np.broadcast_to(each, mean.shape).astype(np.int64) for each in (count, nonzero))
        se = np.sqrt(spread / count) / per
        return cls(mean, se, next(counts), next(counts), skew.clip(-1, 1), least, most)

    @classmethod
    def unknown(cls, size: int) -> "Estimate":
        """Of means that have no sample yet."""
        mean, se, skew, least, most = np.full((5, size), np.nan)
        return cls(mean, se, np.zeros(size, np.int64), np.zeros(size, np.int64), skew, least, most)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(*(np.atleast_1d(column[index]) for column in vars(self).values()))

    def __setitem__(self, index: Any, other: "Estimate") -> None:
        for name, column in vars(self).items():
            column[index] = getattr(other, name)

    def __neg__(self) -> "Estimate":
        least, most = 0 - self.most, 0 - self.least  # Unlike -x, this never gives -0.0.
        return replace(self, mean=0 - self.mean, skew=0 - self.skew, least=least, most=most)

    def scaled(self, factor: float) -> "Estimate":
        names = ("mean", "se", "least", "most")
        return replace(self, **{name: getattr(self, name) * factor for name in names})

    def at(self, index: int) -> tuple[float, float]:
        return float(self.mean[index]), float(self.se[index])

    @property
    def few_differ(self) -> Flags:
        seldom = self.nonzero < np.minimum(FEWEST_TO_TRUST, self.samples / 2)
        return np.asarray((seldom | (self.se == 0)) & (self.least < self.most))

    @property
    def carried_by_few(self) -> Flags:
        squared = self.skew**2
        return (squared > 1 / FEWEST_TO_TRUST) & (squared * self.samples > _LEAST_DOUBTFUL_SKEW)

    @property
    def doubtful(self) -> Flags:
        """Where the run must say that the interval may not cover."""
        return self.few_differ | self.carried_by_few

    def _long_reach(self, reach: Floats) -> Floats:
        """Garwood's upper limit for a count of 1 / skew², by Wilson and Hilferty's formula."""
        size = np.abs(self.skew)
        spread = np.sqrt(1 + size**2)
        shift = reach / (3 * spread) - size / (9 * spread**2)
        stretched = size + spread**2 * shift * (3 + 3 * size * shift + (size * shift) ** 2)
        return np.asarray(np.maximum(stretched, reach))

    def interval(self, among: int = 1) -> tuple[Floats, Floats]:
        """The low and high ends at 95%. So many intervals, `among`, then hold together."""
        reach = critical_value(self.samples, 1 - 2 * _TAIL / among)
        long = self._long_reach(reach)
        unseen = self.few_differ * (1 - (_TAIL / among) ** (1 / np.maximum(self.samples, 1)))
        least, most = np.minimum(self.least, self.mean), np.maximum(self.most, self.mean)
        below = np.where(self.skew < 0, long, reach) * self.se + unseen * (self.mean - least)
        above = np.where(self.skew > 0, long, reach) * self.se + unseen * (most - self.mean)
        return np.maximum(self.mean - below, least), np.minimum(self.mean + above, most)

    @property
    def error(self) -> Floats:
        """What a stopping rule holds against its target: the standard error, where it is sound."""
        error = self.se
        if self.carried_by_few.any():
            reach = critical_value(self.samples)
            error = error * np.where(self.carried_by_few, self._long_reach(reach) / reach, 1)
        one_more = (self.most - self.least) / np.maximum(self.samples, 1)
        return np.maximum(error, self.few_differ * one_more)


class Difference(NamedTuple):
    """One q less another. Where a steady start was not reached, `bracket` holds the least and the
    most that it can be, `interval` covers it all, and `mean` is its middle."""

    mean: float
    se: float
    interval: tuple[float, float]
    bracket: tuple[float, float]

    @classmethod
    def paired(cls, least: Estimate, most: Estimate, among: int = 1) -> "Difference":
        """From each end of the bracket, as one mean of paired differences."""
        (low, low_se), (high, high_se) = least.at(0), most.at(0)
        interval = float(least.interval(among)[0][0]), float(most.interval(among)[1][0])
        return cls((low + high) / 2, max(low_se, high_se), interval, (low, high))

    @classmethod
    def independent(
        cls, first: tuple[Estimate, Estimate], second: tuple[Estimate, Estimate]
    ) -> "Difference":
        """From the two ends of each side's bracket. Their reaches add in squares."""

        def lowest(one: Estimate, other: Estimate) -> tuple[float, float, float]:
            reaches = one.mean - one.interval()[0], other.interval()[1] - other.mean
            mean, se = float(one.mean[0] - other.mean[0]), math.hypot(one.se[0], other.se[0])
            return mean, se, max(mean - float(np.hypot(*reaches)[0]), -1.0)

        low, low_se, start = lowest(first[0], second[1])
        high, high_se, end = lowest(second[0], first[1])
        return cls((low - high) / 2, max(low_se, high_se), (start, 0 - end), (low, 0 - high))

    @property
    def sign(self) -> int:
        """0 unless the interval leaves out zero."""
        return (self.interval[0] > 0) - (self.interval[1] < 0)

    def to_dict(self, name: str) -> dict[str, Any]:
        return {
            name: self.mean,
            f"{name}_se": self.se,
            f"{name}_interval": list(self.interval),
            f"{name}_bracket": list(self.bracket),
        }


class MeanShare(NamedTuple):
    """The mean of independent shares between 0 and 1, with an interval that assumes no more.

    The ends are quantiles of the mean under flat Dirichlet weights, after adding one replica at
    the far extreme (Gaffke's construction). It stands for the rare, long episode that the run may
    have missed. With shares of only 0 and 1 this is the Clopper–Pearson interval.
    """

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
            more = MeanShare(self.mean, se, replicas)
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
    from scipy.special import betainc, betaincinv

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

    nodes, weights = _gauss_points()

    def excess(depth: float) -> float:
        # Shorter steps than `first` never reach the depth, and longer ones than `last` always do.
        first, last = (min(max(count * (depth - end), 0), 25) for end in (deepest, shallowest))
        steps = first + (last - first) * (nodes + 1) / 2
        reached = betainc(shape[1], shape[0], np.exp(np.minimum(steps / count - depth, 0)))
        between = (last - first) / 2 * float(weights @ (np.exp(-steps) * reached))
        return between + math.exp(-last) - _TAIL

    return -math.expm1(-brentq(excess, 0, deepest + 4 / count, xtol=1e-7 / count))


@cache
def _gauss_points() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(48)
