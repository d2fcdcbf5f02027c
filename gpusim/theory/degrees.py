"""Degree distributions, at a cost that does not grow with the number of nodes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincc

from gpusim.arrays import Floats
from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.theory.quadrature import condense

_LISTED = 1 << 13


class DegreeDistribution(ABC):
    """The law of D, the number of nodes that can attack a randomly chosen node."""

    nodes: int | None

    @property
    @abstractmethod
    def support(self) -> tuple[int, int]:
        """The least and the greatest possible degree."""

    @abstractmethod
    def tail(self, degrees: ArrayLike) -> Floats:
        """P(D > d) at whole numbers d."""

    def head(self, degrees: ArrayLike) -> Floats:
        """P(D ≤ d), which keeps its digits where the tail rounds to 1."""
        return 1 - self.tail(degrees)

    def landmarks(self) -> Floats:
        """Degrees close enough together to show the whole shape of the tail."""
        least, greatest = map(float, self.support)
        near = np.arange(min(greatest - least + 1, _LISTED))
        far = np.geomspace(1, greatest - least + 1, 4096).round() - 1
        return least + np.union1d(near, far)

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def none_hit(self, hit: Floats, miss: Floats) -> Floats:
        """E[miss^D]. Both `hit` and `miss` = 1 − hit are given, as either may be tiny."""


def _log_miss(hit: Floats, miss: Floats) -> Floats:
    return np.where(hit < 0.5, np.log1p(-np.minimum(hit, 0.5)), np.log(np.maximum(miss, 1e-320)))


class _Weighted(DegreeDistribution):
    """A distribution whose expectations are sums over weighted points."""

    @abstractmethod
    def _masses(self) -> tuple[Floats, Floats]: ...

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        degrees, weights = self._masses()
        return condense(degrees[weights > 0], weights[weights > 0])

    @cached_property
    def mean(self) -> float:
        return float(np.dot(*self._masses()))

    def none_hit(self, hit: Floats, miss: Floats) -> Floats:
        degrees, weights = self._rule
        # In place, as fresh arrays of this size cost more than the arithmetic.
        powers = _log_miss(hit, miss)[..., None] * degrees
        # The floor keeps even the products with the weights from being subnormal, which is slow.
        np.maximum(powers, -600, out=powers)
        return np.asarray(np.exp(powers, out=powers) @ weights)


class Histogram(_Weighted):
    """Degrees with their counts or shares. `nodes` is None unless the weights are counts."""

    def __init__(self, degrees: ArrayLike, weights: ArrayLike) -> None:
        values, counts = np.asarray(degrees, float), np.asarray(weights, float)
        if values.ndim != 1 or values.shape != counts.shape:
            raise InputError("A degree histogram needs one weight for each degree.")
        if not (np.isfinite(values) & (values >= 0) & (values == values.round())).all():
            raise InputError("The degrees of a histogram must be whole numbers of 0 or more.")
        if not (np.isfinite(counts) & (counts >= 0)).all() or not counts.any():
            raise InputError("The weights of a histogram must be 0 or more, and not all 0.")
        self.degrees, merged = np.unique(values[counts > 0], return_inverse=True)
        self.weights: Floats = np.bincount(merged, counts[counts > 0]) / counts.sum()
        counted = (counts == counts.round()).all() and counts.sum() > self.degrees[-1]
        self.nodes = int(counts.sum()) if counted else None

    def __str__(self) -> str:
        return "degrees from {:,} to {:,}".format(*self.support)

    @property
    def support(self) -> tuple[int, int]:
        return int(self.degrees[0]), int(self.degrees[-1])

    def tail(self, degrees: ArrayLike) -> Floats:
        above = np.concatenate([[1], np.cumsum(self.weights[:0:-1])[::-1], [0]])
        return np.asarray(above[np.searchsorted(self.degrees, np.asarray(degrees), "right")])

    def head(self, degrees: ArrayLike) -> Floats:
        below = np.concatenate([[0], np.cumsum(self.weights[:-1]), [1]])
        return np.asarray(below[np.searchsorted(self.degrees, np.asarray(degrees), "right")])

    def landmarks(self) -> Floats:
        return self.degrees

    def _masses(self) -> tuple[Floats, Floats]:
        return self.degrees, self.weights


class Regular(Histogram):
    """Every node has the same degree."""

    def __init__(self, nodes: int, degree: int) -> None:
        if not 0 <= degree < nodes:
            raise InputError(f"With {nodes:,} nodes the degree must be from 0 to {nodes - 1:,}.")
        super().__init__([degree], [1])
        self.nodes, self.degree = nodes, degree

    def __str__(self) -> str:
        return f"regular, degree {self.degree:,}"


@dataclass
class Binomial(DegreeDistribution):
    """The degree in a random graph that has each edge with probability p."""

    nodes: int
    p: float

    def __post_init__(self) -> None:
        if self.nodes < 1 or not 0 <= self.p <= 1:
            raise InputError("A random graph needs at least one node, and p from 0 to 1.")

    def __str__(self) -> str:
        return f"binomial, p = {self.p:g}"

    @property
    def support(self) -> tuple[int, int]:
        return (self.nodes - 1) * (self.p == 1), (self.nodes - 1) * (self.p > 0)

    @property
    def mean(self) -> float:
        return (self.nodes - 1) * self.p

    def tail(self, degrees: ArrayLike) -> Floats:
        return self._side(degrees, betainc, 1)

    def head(self, degrees: ArrayLike) -> Floats:
        return self._side(degrees, betaincc, 0)

    def _side(self, degrees: ArrayLike, integral: np.ufunc, below: int) -> Floats:
        d = np.asarray(degrees, float)
        inside = integral(np.maximum(d + 1, 1), np.maximum(self.nodes - 1 - d, 1), self.p)
        return np.select([d < 0, d >= self.nodes - 1], [below, 1 - below], inside)

    def landmarks(self) -> Floats:
        reach = 40 * math.sqrt(self.mean * (1 - self.p)) + 200
        bulk = np.linspace(self.mean - reach, self.mean + reach, 1 << 14).round()
        return np.union1d(bulk.clip(*self.support), self.support)

    def none_hit(self, hit: Floats, miss: Floats) -> Floats:
        return np.exp((self.nodes - 1) * _log_miss(self.p * hit, 1 - self.p + self.p * miss))


@dataclass
class PowerLaw(_Weighted):
    """P(D > d) = (min_degree / d)^exponent from d = min_degree on; the excess is put on N − 1."""

    nodes: int
    min_degree: float
    exponent: float

    def __post_init__(self) -> None:
        if self.nodes < 1 or not (0 < self.min_degree < math.inf and 0 < self.exponent < math.inf):
            raise InputError("A power law needs a node, and min-degree and exponent above 0.")

    def __str__(self) -> str:
        return f"power law, min-degree {self.min_degree:g}, exponent {self.exponent:g}"

    @property
    def support(self) -> tuple[int, int]:
        return min(math.floor(self.min_degree) + 1, self.nodes - 1), self.nodes - 1

    def tail(self, degrees: ArrayLike) -> Floats:
        d = np.asarray(degrees, float)
        return np.where(d >= self.nodes - 1, 0, self._pareto_tail(d))

    def _pareto_tail(self, d: Floats) -> Floats:
        return np.asarray((self.min_degree / np.maximum(d, self.min_degree)) ** self.exponent)

    def _masses(self) -> tuple[Floats, Floats]:
        least, greatest = map(float, self.support)
        degrees = np.arange(least, min(least + _LISTED, greatest))
        widths = np.ones_like(degrees)
        if greatest > least + _LISTED:
            # Out here the mass is so smooth that its sum is an integral.
            octaves = math.ceil(math.log2((greatest - least) / _LISTED))
            ends = least - 0.5 + np.geomspace(_LISTED, greatest - least, octaves + 1)
            points, shares = np.polynomial.legendre.leggauss(16)
            halves = np.diff(ends)[:, None] / 2
            degrees = np.append(degrees, ends[:-1, None] + halves * (1 + points))
            widths = np.append(widths, halves * shares)
        before = np.maximum(degrees - 1, self.min_degree)
        fall = -np.expm1(-self.exponent * np.log1p((degrees - before) / before))
        masses = widths * self._pareto_tail(before) * fall
        return np.append(degrees, greatest), np.append(masses, self.tail(greatest - 1))


def in_degrees(graph: Graph) -> Histogram:
    """A graph's own distribution; `Regular` where all its in-degrees agree."""
    counts = np.bincount(graph.in_degrees)
    degrees = np.flatnonzero(counts)
    if len(degrees) == 1:
        return Regular(graph.nodes, int(degrees[0]))
    return Histogram(degrees, counts[degrees])
