"""One pack's results over any set of replicas, in exact integers: order of addition is moot."""

from dataclasses import dataclass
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


@dataclass(frozen=True, eq=False)
class Tally:
    """Parts that were not asked for are None. See Reduction for their layout."""

    replicas: int
    sums: Exact  # [figure, lane]
    squares: Exact  # [figure, lane]
    nonzero: Ints  # [figure, lane]: the replicas in which the figure was not 0.
    products: Exact  # [reference, lane]: of the two lanes' TOTAL.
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
        figures: Exact = batch.figures
        replicas = figures.shape[1]
        if _largest(figures) ** 2 * replicas >= 2**63:
            figures = figures.astype(object)
        return cls(
            replicas,
            figures.sum(axis=1),
            (figures * figures).sum(axis=1),
            np.count_nonzero(batch.figures, axis=1).astype(np.int64),
            figures[TOTAL][:, list(references)].T @ figures[TOTAL],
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
            mine = getattr(self, name)
            return None if mine is None else combine(mine, getattr(other, name))

        return Tally(
            self.replicas + other.replicas,
            _add(self.sums, other.sums),
            _add(self.squares, other.squares),
            self.nonzero + other.nonzero,
            _add(self.products, other.products),
            np.maximum(self.look_back, other.look_back),
            self.unmet + other.unmet,
            both("series", _add),
            both("quantiles", CountHistogram.__add__),
            both("law", CountHistogram.__add__),
            both("node_counts", np.add),
            both("trajectories", dict.__or__),
        )
