"""Proposition 4.2: which of three changes of size ω the paper prefers."""

from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from gpusim.errors import InputError
from gpusim.model.rates import Rates
from gpusim.options import checks

Strategy: TypeAlias = Literal["raise beta", "cut alpha", "cut gamma"]
"""The paper's Strategies 1, 2 and 3."""


class Verdict(NamedTuple):
    """One part of the proposition. It says that `better` beats `worse` only if it `applies`."""

    part: str
    better: Strategy
    worse: Strategy
    premise: str
    applies: bool


def paper_verdicts(rates: Rates, mean_degree: float, omega: float) -> list[Verdict]:
    """All three parts as published. Part (3) can be wrong where it applies."""
    if checks.rate("omega", omega) == 0:
        raise InputError("omega must be above 0: it is the size of the change.")
    # As typed, in decimal: the paper's own examples sit exactly on the ends of these ranges.
    alpha, beta, gamma, eta, mu, step = (
        Fraction(str(float(value))) for value in (*rates, mean_degree, omega)
    )
    recovery = beta + eta
    return [
        Verdict(
            "Proposition 4.2(1)",
            "raise beta",
            "cut alpha",
            "omega ≤ alpha − beta − eta",
            step <= alpha - recovery,
        ),
        Verdict(
            "Proposition 4.2(2)",
            "cut alpha",
            "raise beta",
            "omega ≤ beta + eta − alpha − gamma·mean degree, and omega < alpha",
            # The paper's Strategy 2 exists only while it leaves alpha positive.
            step <= recovery - alpha - gamma * mu and step < alpha,
        ),
        Verdict(
            "Proposition 4.2(3)",
            "cut gamma",
            "cut alpha",
            "alpha·mean degree ≥ alpha + beta + eta, and omega < min(alpha, gamma)",
            alpha * mu >= alpha + recovery and step < min(alpha, gamma),
        ),
    ]
