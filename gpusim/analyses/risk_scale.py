"""One rate as a scale on which risk rises, and what the rigorous conditions say along it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cached_property

from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.threshold import Conditions, rigorous_conditions

ADJUSTABLE = ("beta", "alpha", "gamma")

_REACH = math.log(1e12)  # Each way from the largest given rate.
_PRECISION = 1e-5
_DIGITS = 4


@dataclass(frozen=True, eq=False)
class RiskScale:
    """A place x on the scale is log alpha, log gamma, or −log(beta + eta)."""

    name: str
    network: Network
    rates: Rates
    threshold: Fraction
    epsilon: float

    @property
    def sign(self) -> int:
        return -1 if self.name == "beta" else 1

    @property
    def centre(self) -> float:
        return self.sign * math.log(max(self.rates) or 1)

    @property
    def given(self) -> float:
        rate = self.rates.recovery if self.name == "beta" else getattr(self.rates, self.name)
        return self.sign * math.log(rate) if rate else self.centre

    @property
    def ends(self) -> tuple[float, float]:
        floored = self.name == "beta" and self.rates.eta > 0
        return self.centre - _REACH, -math.log(self.rates.eta) if floored else self.centre + _REACH

    def _exact_value(self, x: float) -> float:
        if self.name != "beta":
            return math.exp(x)
        return 0.0 if self.rates.eta and x >= self.ends[1] else math.exp(-x) - self.rates.eta

    def value(self, x: float, *, bolder: bool = False) -> float:
        """The rate at x, in a few digits, rounded toward safety unless `bolder`."""
        rounding = ROUND_FLOOR if (self.sign > 0) != bolder else ROUND_CEILING
        return float(Context(_DIGITS, rounding).create_decimal(Decimal(self._exact_value(x))))

    def point(self, value: float) -> Rates:
        return self.rates._replace(**{self.name: value})

    def conditions(self, value: float) -> Conditions:
        return rigorous_conditions(self.network, self.point(value), self.threshold, self.epsilon)

    def _turn(self, holds: Callable[[Conditions], bool]) -> tuple[float, float]:
        """The last x at which it holds and the first at which it fails; infinite off the scale."""
        low, high = self.ends
        if not holds(self.conditions(self._exact_value(low))):
            return -math.inf, -math.inf
        if holds(self.conditions(self._exact_value(high))):
            return math.inf, math.inf
        while high - low > _PRECISION:
            middle = (low + high) / 2
            held = holds(self.conditions(self._exact_value(middle)))
            low, high = (middle, high) if held else (low, middle)
        return low, high

    @cached_property
    def sure(self) -> float:
        """Up to here the target is met for certain."""
        return self._turn(lambda conditions: conditions.sufficient)[0]

    @cached_property
    def hopeless(self) -> float:
        """From here on it is missed for certain."""
        return self._turn(lambda conditions: conditions.necessary)[1]
