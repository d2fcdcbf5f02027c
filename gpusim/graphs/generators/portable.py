"""Random numbers and logarithms whose every bit is the same on all machines."""

import numpy as np
from numpy.typing import ArrayLike

from gpusim.arrays import Floats

# numpy promises never to change RandomState's methods, and makes no such promise for Generator.
Stream = np.random.RandomState
_LOG_2 = 0.6931471805599453


def stream(seed: int) -> Stream:
    return Stream(np.random.PCG64(seed))


def _log_ratio(z: Floats) -> Floats:
    """log((1 + z) / (1 - z)) for |z| up to 0.18."""
    square, total = z * z, np.full_like(z, 1 / 23)
    for odd in range(21, 0, -2):
        total *= square
        total += 1 / odd
    return 2 * z * total


def log(x: ArrayLike) -> Floats:
    """The natural logarithm by + - * / alone: numpy's last bit depends on the processor."""
    fraction, power = np.frexp(np.asarray(x, np.float64))
    small = fraction < 0.7071
    fraction = np.where(small, 2 * fraction, fraction)
    result: Floats = _log_ratio((fraction - 1) / (fraction + 1)) + (power - small) * _LOG_2
    return result


def log_complement(p: float) -> float:
    """log(1 - p), accurate for tiny p."""
    return float(_log_ratio(np.array(-p / (2 - p))) if p < 0.25 else log(1 - p))
