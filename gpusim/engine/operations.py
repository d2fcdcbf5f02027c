"""A pack's operations: each is one kind of clock at one level, with its share of the codes.

The levels of a kind are its distinct rates in the pack. Level j ticks at the gap between rates j
and j - 1, and applies to the lanes whose own rate is at least rate j.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Words32, Words64
from gpusim.engine.clocks import Clocks
from gpusim.engine.lanes import pack_masks

RECOVERY, ATTACK, SPREAD = range(3)


@dataclass(frozen=True, eq=False)
class Operations:
    total_rate: float
    kind_ends: tuple[int, ...]  # Where each kind's operations end.
    end_codes: Words32
    last_rare_codes: Words64
    masks: Words32  # [operation, set or keep, word]
    guide: NDArray[np.uint16]
    guide_shift: int

    @property
    def kind_end_codes(self) -> list[int]:
        return [int(self.end_codes[end - 1]) if end else 0 for end in self.kind_ends]


def kind_rates(points: Floats) -> Floats:
    """[point, kind]: beta + eta, alpha and gamma."""
    with np.errstate(over="ignore"):  # Job refuses an infinite rate, with a better message.
        return np.column_stack([points[:, 1] + points[:, 3], points[:, 0], points[:, 2]])


def total_rate(clocks: Clocks, points: Floats) -> float:
    """How often any clock ticks when these points share a pack."""
    fastest = kind_rates(points).max(axis=0).tolist()
    terms = (rate * kind.total for rate, kind in zip(fastest, clocks.kinds, strict=True) if rate)
    return float(list(accumulate(terms, initial=0.0))[-1])  # sum() rounds differently by version.


def build_operations(clocks: Clocks, points: Floats) -> Operations:
    """`points` has a row for each lane. The shares are exact fractions until they are rounded."""
    rates, counts, masks, kind_ends = [], [], [], []
    for index, (kind, lane_rates) in enumerate(
        zip(clocks.kinds, kind_rates(points).T, strict=True)
    ):
        below = Fraction(0)
        for level in np.unique(lane_rates[lane_rates > 0]).tolist() if kind.total else []:
            rates.append((Fraction(level) - below) * Fraction(kind.total))
            counts.append(kind.count)
            reached, none = lane_rates >= level, np.zeros(len(points), bool)
            masks.append([none, ~reached] if index == RECOVERY else [reached, ~none])
            below = Fraction(level)
        kind_ends.append(len(rates))

    whole = sum(rates)
    shares = [rate / whole * 2**32 for rate in rates]
    # Rounding strictly down leaves every operation something in the rare range, so it is not empty.
    codes = [(math.ceil(share / n) - 1) * n for share, n in zip(shares, counts, strict=True)]
    rests = accumulate(share - kept for share, kept in zip(shares, codes, strict=True))
    rare = 2**32 - sum(codes)
    last_rare_codes = [math.ceil(rest / rare * 2**64) - 1 for rest in rests]

    end_codes = np.array(list(accumulate(codes)), np.uint32)
    guide_shift = 32 - min(15, len(rates).bit_length() + 7)
    starts = np.arange(0, 2**32, 1 << guide_shift)
    return Operations(
        total_rate(clocks, points),
        tuple(kind_ends),
        end_codes,
        np.array(last_rare_codes, np.uint64),
        pack_masks(np.array(masks, bool).reshape(-1, 2, len(points))),
        np.searchsorted(end_codes[:-1], starts, side="right").astype(np.uint16),
        guide_shift,
    )
