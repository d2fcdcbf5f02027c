"""Sums of powers over replicas, exact at any size and at the speed of numpy."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Ints

Exact: TypeAlias = NDArray[Any]
"""Integers: int64 while they fit, and Python's own beyond that."""


def _largest(values: Exact) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def add_exactly(a: Exact, b: Exact) -> Exact:
    total: Exact = (
        a + b if _largest(a) + _largest(b) < 2**63 else a.astype(object) + b.astype(object)
    )
    return total


def sum_of_powers(values: Ints, power: int) -> Exact:
    """Over the first axis of [replica, lane]."""
    return _sum_of_products([values] * power, [_largest(values)] * power)


def _sum_of_products(factors: Sequence[Ints], largest: Sequence[int]) -> Exact:
    """Over the first axis of [replica, lane]. No factor is further from 0 than its `largest`.

    Past 64 bits, wrapping integers give the low bits and floats the rest, which is far faster
    than Python's own integers.
    """
    count, formula = len(factors[0]), ",".join(["rl"] * len(factors)) + "->l"
    bound = math.prod(largest) * count
    if bound * (count + 8) >= 2**114:  # The floats could be off by 2^62, so halve a factor.
        (most, factor), *rest = sorted(zip(largest, factors, strict=True), key=lambda it: -it[0])
        bits, (sizes, others) = most.bit_length() // 2, zip(*rest, strict=True)
        upper = _sum_of_products([factor >> bits, *others], [(most >> bits) + 1, *sizes])
        lower = _sum_of_products([factor & (1 << bits) - 1, *others], [1 << bits, *sizes])
        return np.asarray((upper.astype(object) << bits) + lower)
    low: Ints = np.einsum(formula, *factors)
    if bound < 2**63:
        return low
    wraps = np.rint((np.einsum(formula, *factors, dtype=np.float64) - low) / 2.0**64)
    return np.asarray(wraps.astype(np.int64).astype(object) * 2**64 + low.astype(object))


def _narrowed(values: Exact) -> Exact:
    return values.astype(np.int64) if _largest(values) < 2**63 else values


def against_references(totals: Ints, references: list[int]) -> tuple[Exact, Exact, Ints]:
    """Tally's products, difference_cubes and differing, from matrix products of floats.

    Totals are split into digits so short that every sum in those products is under 2^53.
    """
    if not references:
        return totals[:0].copy(), totals[:0].copy(), totals[:0].copy()
    count, least = len(totals), totals.min(axis=0)
    above = totals - least
    bits = (53 - count.bit_length()) // 2
    mask, length = (1 << bits) - 1, max(1, -(-_largest(above).bit_length() // bits))
    digits = [above >> bits * place & mask for place in range(length)]
    square_digits, carry = [], np.zeros_like(above)
    for place in range(max(2 * length - 1, -(-(_largest(above) ** 2).bit_length() // bits))):
        for first in range(max(0, place - length + 1), min(place + 1, length)):
            carry += digits[first] * digits[place - first]
        square_digits.append((carry & mask).astype(np.float64))
        carry >>= bits
    floats = [digit.astype(np.float64) for digit in digits]

    def joined(ones: list[Any], others: list[Any], product: Any) -> Exact:
        by_place = [0] * (len(ones) + len(others))
        for (i, one), (j, other) in itertools.product(enumerate(ones), enumerate(others)):
            by_place[i + j] += product(one, other).astype(np.int64)
        return np.asarray(sum(np.asarray(x, object) << bits * i for i, x in enumerate(by_place)))

    def crossed(ones: list[Any], others: list[Any]) -> Exact:
        return joined([one[:, references].T for one in ones], others, np.matmul)

    # Sums of powers of x, a lane's total above its least, and of y, the reference's.
    by_lane, low = partial(np.einsum, "rl,rl->l"), least.astype(object)
    x = above.sum(axis=0).astype(object)
    xx, xxx = joined(floats, floats, by_lane), joined(square_digits, floats, by_lane)
    y, yy, yyy, own_low = (each[references, None] for each in (x, xx, xxx, low))
    yx, yyx = crossed(floats, floats), crossed(square_digits, floats)
    every_lane = references == list(range(totals.shape[1]))
    yxx = yyx.T if every_lane else crossed(floats, square_digits)
    gap = low - own_low
    cubes = xxx - 3 * yxx + 3 * yyx - yyy + 3 * gap * (xx - 2 * yx + yy + gap * (x - y))
    differing = np.zeros((len(references), totals.shape[1]), np.int64)
    narrow = totals.astype(np.min_scalar_type(_largest(totals)))
    for block in np.array_split(narrow, count // 999 + 1):
        lanes = np.ascontiguousarray(block.T)  # Small enough to stay in cache.
        for row, own in zip(differing, references, strict=True):
            row += np.einsum("lr->l", (lanes != lanes[own]).view(np.uint8), dtype=np.uint16)
    return (
        _narrowed(yx + own_low * x + low * (y + count * own_low)),
        _narrowed(cubes + count * gap**3),
        differing,
    )
