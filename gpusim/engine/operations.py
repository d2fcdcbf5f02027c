"""A pack's operations: each is one kind of clock at one level, with its share of the codes.

The levels of a kind are its distinct rates in the pack. Level j ticks at the gap between rates j
and j - 1, and applies to the lanes whose own rate is at least rate j.
"""

from dataclasses import dataclass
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


def _whole_numbers(values: list[float]) -> list[int]:
    """The values, exactly, in units of one power of two."""
    ratios = [value.as_integer_ratio() for value in values]
    unit = max((denominator for _, denominator in ratios), default=1)
    return [numerator * (unit // denominator) for numerator, denominator in ratios]


def build_operations(clocks: Clocks, points: Floats) -> Operations:
    """`points` has a row for each lane. The shares are worked out in exact integers."""
    lane_rates = kind_rates(points).T
    levels = [
        np.unique(rates[rates > 0] if kind.total else rates[:0])
        for kind, rates in zip(clocks.kinds, lane_rates, strict=True)
    ]
    kinds = np.arange(3).repeat(list(map(len, levels)))
    every_level = np.concatenate(levels)
    reached = lane_rates[kinds] >= every_level[:, None]
    recovers = (kinds == RECOVERY)[:, None]
    masks = np.stack([reached & ~recovers, ~(reached & recovers)], axis=1)

    totals = _whole_numbers(
        [kind.total if len(each) else 0.0 for kind, each in zip(clocks.kinds, levels, strict=True)]
    )
    rates, counts, below = [], [], [0, 0, 0]
    for kind, level in zip(kinds.tolist(), _whole_numbers(every_level.tolist()), strict=True):
        rates.append((level - below[kind]) * totals[kind] << 32)
        counts.append(clocks.kinds[kind].count)
        below[kind] = level
    code_rate = sum(rates) >> 32
    # Rounding strictly down leaves every operation something in the rare range, so it is not empty.
    codes = [(rate - 1) // (code_rate * n) * n for rate, n in zip(rates, counts, strict=True)]
    rests = list(
        accumulate(rate - kept * code_rate for rate, kept in zip(rates, codes, strict=True))
    )
    last_rare_codes = [((rest << 64) - 1) // rests[-1] for rest in rests]

    end_codes = np.array(list(accumulate(codes)), np.uint32)
    guide_shift = 32 - min(15, len(rates).bit_length() + 7)
    starts = np.arange(0, 2**32, 1 << guide_shift)
    return Operations(
        total_rate(clocks, points),
        tuple(accumulate(map(len, levels))),
        end_codes,
        np.array(last_rare_codes, np.uint64),
        pack_masks(masks),
        np.searchsorted(end_codes[:-1], starts, side="right").astype(np.uint16),
        guide_shift,
    )
