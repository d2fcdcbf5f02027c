"""A pack's operations: each is one kind of clock at one level, with its share of the codes.

The levels of a kind are its distinct rates in the pack. Level j ticks at the gap between rates j
and j - 1, and applies to the lanes whose own rate is at least rate j.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Ints, Words32, Words64
from gpusim.engine.lanes import pack_masks
from gpusim.engine.uniformized.clocks import Clocks
from gpusim.model.rates import Points

RECOVERY, ATTACK, SPREAD = range(3)
_LEAST_COIN_BITS = 7  # With fewer, ties cost more than a second random word for every step.


@dataclass(frozen=True, eq=False)
class Operations:
    total_rate: float
    kind_ends: tuple[int, ...]  # Where each kind's operations end.
    end_codes: Words32
    last_rare_codes: Words64
    masks: Words32  # [operation, set or keep, word]
    guide: NDArray[np.uint16]
    guide_shift: int
    coin_bits: int  # The last bits of a code, which are left for the alias table's coin.

    @property
    def kind_end_codes(self) -> list[int]:
        return [int(self.end_codes[end - 1]) if end else 0 for end in self.kind_ends]


def _by_kind(points: Points) -> tuple[Floats, Floats, Floats]:
    """The rates that drive RECOVERY, ATTACK and SPREAD."""
    return points.recovery, points.alpha, points.gamma


def total_rate(clocks: Clocks, points: Points) -> float:
    """How often any clock ticks when these points share a pack."""
    fastest = [float(rates.max()) for rates in _by_kind(points)]
    terms = (rate * kind.total for rate, kind in zip(fastest, clocks.kinds, strict=True) if rate)
    return float(list(accumulate(terms, initial=0.0))[-1])  # sum() rounds differently by version.


def _whole_numbers(values: list[float]) -> list[int]:
    """The values, exactly, in units of one power of two."""
    ratios = [value.as_integer_ratio() for value in values]
    unit = max((denominator for _, denominator in ratios), default=1)
    return [numerator * (unit // denominator) for numerator, denominator in ratios]


def _coin_bits(clocks: Clocks, counts: list[int]) -> int:
    """Each bit halves the ties and doubles the rare range, so the two share what is spare."""
    bits = (32 - max(sum(counts), clocks.count).bit_length()) // 2
    return bits if clocks.weighted and bits >= _LEAST_COIN_BITS else 0


def build_operations(clocks: Clocks, points: Points) -> Operations:
    """`points` has one for each lane. The shares are worked out in exact integers."""
    lane_rates = np.array(_by_kind(points))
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
    coin_bits = _coin_bits(clocks, counts)
    units = [count << coin_bits for count in counts]
    # Rounding strictly down leaves every operation something in the rare range, so it is not empty.
    codes = [(rate - 1) // (code_rate * n) * n for rate, n in zip(rates, units, strict=True)]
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
        coin_bits,
    )


# A pack ticks as fast as its fastest point, so a point this much slower starts a new one.
MAX_RATE_RATIO = 32


def pack_points(points: Points, clocks: Clocks, capacity: int) -> list[Ints]:
    """The indices of each pack's points, in grid order. The hardware has no say in this."""
    rates = points.recovery * clocks.recovery.total + points.alpha * clocks.attack.total
    rates += points.gamma * clocks.spread.total
    order = np.argsort(-rates, kind="stable")
    packs, start = [], 0
    while start < len(order):
        members = order[start : start + capacity]
        members = members[rates[members] >= rates[members[0]] / MAX_RATE_RATIO]
        packs.append(np.sort(members))
        start += len(members)
    return packs
