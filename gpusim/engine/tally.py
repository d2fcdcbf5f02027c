"""One pack's results over any set of replicas, in exact integers: order of addition is moot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Ints, Words32
from gpusim.engine.histogram import CountHistogram
from gpusim.engine.reduction import TOTAL, Reduction

Exact: TypeAlias = NDArray[Any]
"""Integers: int64 while they fit, and Python's own beyond that."""


def _largest(values: Exact) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def _add(a: Exact, b: Exact) -> Exact:
    total: Exact = (
        a + b if _largest(a) + _largest(b) < 2**63 else a.astype(object) + b.astype(object)
    )
    return total


def _sum_of_products(factors: Sequence[Ints], largest: int) -> Exact:
    """Over the first axis of [replica, lane]. No factor is further from 0 than `largest`.

    Past 64 bits, wrapping integers give the low bits and floats the rest, which is far faster
    than Python's own integers.
    """
    count, formula = len(factors[0]), ",".join(["rl"] * len(factors)) + "->l"
    bound = largest ** len(factors) * count
    if bound * (count + 8) >= 2**114:  # The floats could be off by 2^62.
        return np.asarray(reduce(np.multiply, (x.astype(object) for x in factors)).sum(axis=0))
    low: Ints = np.einsum(formula, *factors)
    if bound < 2**63:
        return low
    wraps = np.rint((np.einsum(formula, *factors, dtype=np.float64) - low) / 2.0**64)
    return np.asarray(wraps.astype(np.int64).astype(object) * 2**64 + low.astype(object))


@dataclass(frozen=True, eq=False)
class Tally:
    """Parts that were not asked for are None. See Reduction for their layout."""

    replicas: int
    sums: Exact  # [figure, lane]
    squares: Exact  # [figure, lane]
    nonzero: Ints  # [figure, lane]: the replicas in which the figure was not 0.
    cubes: Exact | None  # [lane]: of TOTAL. None if some replicas were saved without them.
    products: Exact  # [reference, lane]: of the two lanes' TOTAL.
    difference_cubes: Exact  # [reference, lane]: of the lane's TOTAL less the reference's.
    differing: Ints  # [reference, lane]: the replicas in which that was not 0.
    look_back: Ints  # [point]: the most steps before time 0 that a replica needed.
    unmet: Ints  # [point]: the replicas whose two lanes had not met at time 0.
    series: Exact | None
    quantiles: CountHistogram | None
    law: CountHistogram | None
    node_counts: Ints | None
    trajectories: dict[int, Words32] | None  # Runs of replicas, by the first of each.

    @classmethod
    def of_batch(
        cls, batch: Reduction, first: int, references: tuple[int, ...], look_back: Ints, unmet: Ints
    ) -> "Tally":
        figures, totals = batch.figures, batch.figures[TOTAL]
        largest = _largest(totals)
        products, difference_cubes, differing = [], [], []
        for reference in references:
            own = totals[:, reference, None]
            products.append(_sum_of_products([totals, own], largest))
            apart = totals - own
            difference_cubes.append(_sum_of_products([apart] * 3, _largest(apart)))
            differing.append(np.count_nonzero(apart, axis=0))
        by_reference = (
            np.array(rows) if rows else totals[:0].copy()
            for rows in (products, difference_cubes, differing)
        )
        return cls(
            len(totals),
            figures.sum(axis=1),
            np.array([_sum_of_products([each, each], _largest(each)) for each in figures]),
            np.count_nonzero(figures, axis=1).astype(np.int64),
            _sum_of_products([totals] * 3, largest),
            next(by_reference),
            next(by_reference),
            next(by_reference),
            look_back,
            unmet,
            batch.series,
            batch.quantiles,
            batch.law,
            batch.node_counts,
            None if batch.trajectories is None else {first: batch.trajectories},
        )

    def __add__(self, other: "Tally") -> "Tally":
        """The two must cover different replicas of one pack."""

        def both(name: str, combine: Any) -> Any:
            mine, theirs = getattr(self, name), getattr(other, name)
            return None if mine is None or theirs is None else combine(mine, theirs)

        return Tally(
            self.replicas + other.replicas,
            _add(self.sums, other.sums),
            _add(self.squares, other.squares),
            self.nonzero + other.nonzero,
            both("cubes", _add),
            _add(self.products, other.products),
            _add(self.difference_cubes, other.difference_cubes),
            self.differing + other.differing,
            np.maximum(self.look_back, other.look_back),
            self.unmet + other.unmet,
            both("series", _add),
            both("quantiles", CountHistogram.__add__),
            both("law", CountHistogram.__add__),
            both("node_counts", np.add),
            both("trajectories", dict.__or__),
        )
