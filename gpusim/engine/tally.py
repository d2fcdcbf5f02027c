"""One pack's results over any set of replicas, in exact integers: order of addition is moot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpusim.arrays import Ints, Words32
from gpusim.engine.exact_sums import Exact, add_exactly, against_references, sum_of_powers
from gpusim.engine.histogram import CountHistogram
from gpusim.engine.reduction import TOTAL, Reduction


def _square_sums(squares: Ints, totals: Ints) -> Exact:
    totals = totals[:, : squares.shape[1]]
    parts = squares + totals, squares, totals
    joint, own, other = (sum_of_powers(each, 2).astype(object) for each in parts)
    return np.array([sum_of_powers(squares, 1), own, (joint - own - other) // 2], object)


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
    surviving: Ints | None = None  # Also None if some replicas were saved without it.
    # [S, S² or S·TOTAL; point], where S is a replica's sum of C² after the burn-in.
    square_sums: Exact | None = None

    @classmethod
    def of_batch(
        cls, batch: Reduction, first: int, references: tuple[int, ...], look_back: Ints, unmet: Ints
    ) -> "Tally":
        figures, totals = batch.figures, batch.figures[TOTAL]
        return cls(
            len(totals),
            figures.sum(axis=1),
            np.array([sum_of_powers(each, 2) for each in figures]),
            np.count_nonzero(figures, axis=1).astype(np.int64),
            sum_of_powers(totals, 3),
            *against_references(totals, list(references)),
            look_back,
            unmet,
            batch.series,
            batch.quantiles,
            batch.law,
            batch.node_counts,
            None if batch.trajectories is None else {first: batch.trajectories},
            batch.surviving,
            None if batch.squares is None else _square_sums(batch.squares, totals),
        )

    def __add__(self, other: "Tally") -> "Tally":
        """The two must cover different replicas of one pack."""

        def both(name: str, combine: Any) -> Any:
            mine, theirs = getattr(self, name), getattr(other, name)
            return None if mine is None or theirs is None else combine(mine, theirs)

        return Tally(
            self.replicas + other.replicas,
            add_exactly(self.sums, other.sums),
            add_exactly(self.squares, other.squares),
            self.nonzero + other.nonzero,
            both("cubes", add_exactly),
            add_exactly(self.products, other.products),
            add_exactly(self.difference_cubes, other.difference_cubes),
            self.differing + other.differing,
            np.maximum(self.look_back, other.look_back),
            self.unmet + other.unmet,
            both("series", add_exactly),
            both("quantiles", CountHistogram.__add__),
            both("law", CountHistogram.__add__),
            both("node_counts", np.add),
            both("trajectories", dict.__or__),
            both("surviving", np.add),
            both("square_sums", add_exactly),
        )
