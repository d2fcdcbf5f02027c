"""Theorem 2.3: 1/q − 1 = E[(beta + eta) / (alpha + gamma K)], with K binomial(D, q)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import expit, log_expit

from gpusim.model.rates import Rates
from gpusim.theory.bounds import paper_bounds
from gpusim.theory.degrees import DegreeDistribution
from gpusim.theory.process import unit_rates

_STEP = 0.3  # Of the trapezoid rule, whose error is then about 1e-13.
_DECAY = 36  # The integrand is followed until it has fallen by e^-36.
_FINEST = 2.0**-6  # The width, in log-odds, at which the search stops halving.


def renewal_roots(degrees: DegreeDistribution, rates: Rates) -> list[float]:
    """Every root, in rising order. The equation is an approximation, often a poor one."""
    rates = unit_rates(rates)
    lower, upper = paper_bounds(rates, degrees.mean)
    if rates.alpha == 0 or lower == upper:
        return [lower]
    ends = (rates.alpha, rates.alpha + rates.gamma * degrees.mean)
    start, stop = (math.log(attack) - math.log(rates.recovery) for attack in ends)
    # The margin keeps a root that rounds to one of the bounds inside the search.
    roots = _fixed_points(_log_odds_map(degrees, rates), start - _FINEST, stop + _FINEST)
    return [min(max(float(expit(root)), lower), upper) for root in roots]


def _log_odds_map(degrees: DegreeDistribution, rates: Rates) -> Callable[[float], float]:
    """The log-odds of the q that the equation returns, from the log-odds of the q put in.

    With a = alpha/gamma and G(z) = E[z^D], the sum over K and D is one integral:
    E[a / (a + K)] = G(1 − q) + a ∫ (1 − s)^(a − 1) (G(1 − qs) − G(1 − q)) ds over (0, 1).
    """
    ratio = rates.alpha / rates.gamma
    grid = np.arange(-_DECAY - math.log1p(ratio + degrees.support[1]), _DECAY, _STEP)
    weights = _STEP * expit(grid) * np.exp(ratio * log_expit(-grid))
    s, rest = np.append(expit(grid), 1), np.append(expit(-grid), 0)
    baseline = math.log(rates.alpha) - math.log(rates.recovery)

    @cache
    def log_odds(given: float) -> float:
        q, p = expit(given), expit(-given)
        spared = degrees.none_hit(q * s, p + q * rest)
        mean = spared[-1] + ratio * (weights @ (spared[:-1] - spared[-1]))
        return baseline - math.log(max(mean, 5e-324))

    return log_odds


def _fixed_points(rising: Callable[[float], float], start: float, stop: float) -> list[float]:
    """All x with rising(x) = x, for a function that never falls."""
    from scipy.optimize import brentq, minimize_scalar

    def excess(x: float, sign: float = 1) -> float:
        return sign * (rising(x) - x)

    roots, pending = set(), [(start, stop)]
    while pending:
        left, right = pending.pop()
        # As the function never falls, this rules a stretch out for certain.
        if rising(left) > right or rising(right) < left:
            continue
        middle = (left + right) / 2
        if right - left > _FINEST:
            pending += [(left, middle), (middle, right)]
            continue
        ends = excess(left), excess(right)
        if ends[0] * ends[1] <= 0:
            roots.add(brentq(excess, left, right, xtol=1e-14))
        elif min(map(abs, ends)) < 4 * abs(sum(ends) - 2 * excess(middle)):
            # It bends enough to dip across and back: two roots that are about to merge.
            sign = math.copysign(1, ends[0])
            dip = minimize_scalar(
                excess, bounds=(left, right), args=(sign,), options={"xatol": 1e-9}
            )
            if dip.fun < 0:
                roots |= {brentq(excess, end, dip.x, xtol=1e-14) for end in (left, right)}
    return sorted(roots)
