"""Sums over replicas of each key's amount, its square and its cube, exactly and in any order.

Amounts may be of any size, so each is filed under its key and its binary exponent, four of these to
a row, and then rounded to a whole number. Only rows that were hit are kept.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.graphs import edge_keys

OBJECTIVE, DOUBT = -1, -2  # Keys beside the items'.
_BITS, _ROW_BITS, _LEAST_EXPONENT = 40, 9, -1024
MAX_SUMMED_REPLICAS = 2 ** (63 - _BITS) - 1  # Any more could overflow a sum.


def _runs(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct ones of sorted rows, and where each begins."""
    starts = np.flatnonzero(edge_keys.first_of_each(rows))
    return rows[starts], starts


def _order(rows: Ints) -> Ints:
    """A plain sort is much the quicker, if each row has room for its place."""
    bits = len(rows).bit_length()
    if rows.max(initial=0) >> (62 - bits):
        return np.argsort(rows)
    return np.asarray(np.sort(rows << bits | np.arange(len(rows))) & 2**bits - 1)


@dataclass(frozen=True, eq=False)
class BlameTally:
    replicas: int
    rows: Ints  # Sorted.
    sums: Ints  # [power, row], from power 0, which counts the replicas with any amount.
    ticks: int
    unmet: int  # The replicas in which the steady state was not reached.
    waited: float  # The longest look-back.
    routes: dict[int, tuple[int, ...]] = field(default_factory=dict)  # The hosts of watched ones.

    @staticmethod
    def filed(keys: Ints, amounts: Floats) -> tuple[Ints, Ints]:
        """`rows` and `sums`, from the amounts of any number of replicas."""
        keys, amounts = keys[amounts != 0], amounts[amounts != 0]
        levels = (np.maximum(np.frexp(amounts)[1] - _LEAST_EXPONENT + 3, 0) >> 2).clip(max=511)
        order = _order(rows := keys << _ROW_BITS | levels)
        scaled = np.ldexp(amounts, -4 * levels - _LEAST_EXPONENT)[order]
        rows, starts = _runs(rows[order])
        sums, power = [np.diff(starts, append=len(order))], np.full(len(order), 2.0**_BITS)
        for _ in range(3):
            power *= scaled
            sums.append(np.add.reduceat(np.rint(power).astype(np.int64), starts))
        return rows, np.array(sums)

    def __add__(self, other: "BlameTally") -> "BlameTally":
        # The stable sort merges sorted runs in one pass.
        order = np.argsort(rows := np.append(self.rows, other.rows), stable=True)
        rows, starts = _runs(rows[order])
        sums = np.hstack([self.sums, other.sums]).take(order, axis=1)
        return BlameTally(
            self.replicas + other.replicas,
            rows,
            np.add.reduceat(sums, starts, axis=1),
            self.ticks + other.ticks,
            self.unmet + other.unmet,
            max(self.waited, other.waited),
            self.routes | other.routes,
        )

    @cached_property
    def _grouped(self) -> tuple[Ints, Ints]:
        first = edge_keys.first_of_each(keys := self.rows >> _ROW_BITS)
        return keys[first], np.cumsum(first) - 1

    @property
    def seen(self) -> Ints:
        """The keys that had any amount, sorted. OBJECTIVE and DOUBT are among them."""
        return self._grouped[0]

    def power_sums(self, keys: Ints, power: int, unit: float = 1.0) -> Floats:
        """Of amounts divided by `unit`, which keeps their cubes within a float's range."""
        seen, groups = self._grouped
        sizes = np.ldexp(1.0, 4 * (self.rows & 2**_ROW_BITS - 1) + _LEAST_EXPONENT) / unit
        parts = self.sums[power] * (2.0**-_BITS if power else 1.0)
        for _ in range(power):
            parts *= sizes
        return np.append(np.bincount(groups, parts), 0.0)[edge_keys.locate(seen, keys)]

    def means(self, keys: Ints) -> Floats:
        return self.power_sums(keys, 1) / self.replicas

    @cached_property
    def objective(self) -> float:
        return float(self.means(np.array([OBJECTIVE]))[0])
