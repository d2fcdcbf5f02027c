"""Parameter points, and the grids that users write to ask for many."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpusim.arrays import Floats, Ints
from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.shared import OnePoint
from gpusim.options.types import Axis

MAX_POINTS = 10**7


class Rates(NamedTuple):
    """One parameter point."""

    alpha: float = OnePoint.alpha
    beta: float = OnePoint.beta
    gamma: float = OnePoint.gamma
    eta: float = OnePoint.eta

    @classmethod
    def of(cls, request: OnePoint) -> "Rates":
        return cls(request.alpha, request.beta, request.gamma, request.eta)

    @property
    def recovery(self) -> float:
        return self.beta + self.eta


DEFAULT_RATES = Rates()


@dataclass(frozen=True, eq=False)
class Points:
    """Many parameter points, as a column for each rate."""

    alpha: Floats
    beta: Floats
    gamma: Floats
    eta: Floats

    @classmethod
    def of(cls, rows: ArrayLike) -> "Points":
        """From Rates, or other rows in their order."""
        return cls(*np.array(rows, np.float64).reshape(-1, len(Rates._fields)).T.copy())

    @property
    def recovery(self) -> Floats:
        with np.errstate(over="ignore"):  # Job refuses an infinite rate, with a better message.
            return self.beta + self.eta

    @property
    def columns(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in Rates._fields}

    @property
    def rows(self) -> Floats:
        """[point, rate], in the order of Rates."""
        return np.column_stack(list(self.columns.values()))

    def __len__(self) -> int:
        return len(self.alpha)

    def __iter__(self) -> Iterator[Rates]:
        return map(Rates, *(column.tolist() for column in self.columns.values()))

    def __getitem__(self, index: int) -> Rates:
        return Rates(*(float(column[index]) for column in self.columns.values()))

    def take(self, indices: Ints) -> "Points":
        return Points(*(column[indices] for column in self.columns.values()))

    def tiled(self, times: int) -> "Points":
        return Points(*(np.tile(column, times) for column in self.columns.values()))


def _linear_range(name: str, text: str) -> list[float]:
    # Decimal arithmetic, so that 0.1:0.5:0.1 holds exactly the 0.3 that a user would type.
    try:
        start, stop, step = map(Decimal, text.split(":"))
    except (ValueError, InvalidOperation):
        raise InputError(
            f"{name}: cannot read the range {text!r}. Write start:stop:step, as in 0.1:0.5:0.1."
        ) from None
    for end in (start, stop):
        checks.rate(name, end)
    if not step.is_finite() or float(step) <= 0:
        raise InputError(f"{name}: the step of {text!r} must be above 0.")
    if stop < start:
        raise InputError(f"{name}: the range {text!r} is empty. Put the smaller end first.")
    if (stop - start) / step >= MAX_POINTS:
        raise InputError(f"{name}: {text!r} has over {MAX_POINTS:,} values. Use a larger step.")
    return [float(start + i * step) for i in range(int((stop - start) / step) + 1)]


def _log_range(name: str, text: str) -> list[float]:
    try:
        _, first, last, number = text.split(":")
        count = int(number)
    except ValueError:
        raise InputError(
            f"{name}: cannot read {text!r}. Write log:start:stop:count, as in log:1e-4:1e-1:7."
        ) from None
    start, stop = checks.rate(name, first), checks.rate(name, last)
    if min(start, stop) == 0 or not 1 <= count <= MAX_POINTS:
        raise InputError(f"{name}: {text!r} needs ends above 0 and 1 to {MAX_POINTS:,} values.")
    # Rounding hides the last bits, in which one machine's logarithm differs from another's.
    return [float(f"{value:.12g}") for value in np.geomspace(start, stop, count)]


def parse_axis(name: str, axis: Axis) -> list[float]:
    """The distinct values of one rate, in the order given."""
    values: list[object] = []
    if isinstance(axis, str):
        for part in filter(None, map(str.strip, axis.split(","))):
            if part.lower().startswith("log:"):
                values += _log_range(name, part)
            else:
                values += _linear_range(name, part) if ":" in part else [part]
    elif isinstance(axis, Iterable) and getattr(axis, "ndim", None) != 0:
        values = list(axis)
    else:
        values = [axis]
    if not values:
        raise InputError(f"{name} has no values, so the grid is empty. Give at least one.")
    return list(dict.fromkeys(checks.rate(name, value) for value in values))


def product_grid(
    alpha: Axis | None = None,
    beta: Axis | None = None,
    gamma: Axis | None = None,
    eta: Axis | None = None,
) -> Points:
    """Every combination, with alpha varying slowest. None means the default."""
    given = zip(Rates._fields, (alpha, beta, gamma, eta), DEFAULT_RATES, strict=True)
    axes = [parse_axis(name, default if axis is None else axis) for name, axis, default in given]
    if (size := math.prod(map(len, axes))) > MAX_POINTS:
        raise InputError(f"The grid has {size:,} points; the limit is {MAX_POINTS:,}. Split it.")
    return Points(*(column.ravel() for column in np.meshgrid(*axes, indexing="ij")))
