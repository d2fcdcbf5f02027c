"""The ways to split a budget between raising beta, cutting alpha and cutting gamma."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from gpusim.errors import InputError
from gpusim.model.rates import Rates


@dataclass(frozen=True)
class Budget:
    """`costs` are for a unit of beta, alpha and gamma. An infinite cost holds its rate fixed."""

    amount: float
    costs: Mapping[str, float]
    rates: Rates

    def __post_init__(self) -> None:
        if not any(map(self.most, self.costs)):
            raise InputError(
                "The budget can buy nothing: each rate is 0 already or has an infinite cost. "
                "Give beta a finite cost."
            )

    def most(self, name: str) -> float:
        """What can usefully go to one rate, since none is cut below 0."""
        if (cost := self.costs[name]) == math.inf:
            return 0.0
        return self.amount if name == "beta" else min(self.amount, cost * getattr(self.rates, name))

    @property
    def corner(self) -> float:
        """The `to_alpha` that leaves just enough to cut gamma to 0, where the best often lies."""
        if not all(map(self.most, self.costs)):
            return 0.0
        return (self.amount - self.most("gamma")) / self.most("alpha")

    def spend(self, to_alpha: float, to_gamma: float) -> dict[str, float]:
        """Every split that wastes nothing, as both arguments go from 0 to 1."""
        spend, left = {}, self.amount
        for name, share, later in (
            ("alpha", to_alpha, self.most("gamma") + self.most("beta")),
            ("gamma", to_gamma, self.most("beta")),
            ("beta", 1.0, 0.0),
        ):
            most = min(left, self.most(name))
            least = min(most, max(left - later, 0))
            spend[name] = tidy(least + share * (most - least), self.amount)
            left = tidy(left - spend[name], self.amount)
        return {name: spend[name] for name in self.costs}

    def buy(self, spend: Mapping[str, float]) -> Rates:
        bought = {}
        for name, cost in self.costs.items():
            rate, change = getattr(self.rates, name), spend[name] / cost
            after = rate + change if name == "beta" else rate - change
            bought[name] = tidy(after, rate) if change else rate
        return self.rates._replace(**bought)


def tidy(value: float, scale: float) -> float:
    """Without rounding noise: an alpha of 1e-18 is a very different process from one of 0."""
    return float(f"{value:.12g}") if value > 1e-11 * scale else 0.0
