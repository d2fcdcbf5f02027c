"""Both approximations in closed form, where every node has the same degree."""

import math

from gpusim.model.rates import Rates
from gpusim.theory.closures import Method
from gpusim.theory.process import unit_rates


def regular_q(degree: int, rates: Rates, method: Method, *, endemic: bool = False) -> float:
    """What `fixed_point` gives for every node of an undirected regular graph of any size."""
    rates = unit_rates(rates)
    if rates.alpha == 0 and not endemic:
        return 0.0
    if rates.recovery == 0:
        return 1.0
    # Seen from a secure node, a neighbour has one attacker fewer.
    spread = rates.gamma * max(degree - (method == "pair"), 0)
    linear = rates.alpha + rates.recovery - spread
    root = math.hypot(linear, 2 * math.sqrt(spread * rates.alpha))
    neighbour = 2 * rates.alpha / (linear + root) if linear > 0 else (root - linear) / (2 * spread)
    attack = rates.alpha + rates.gamma * degree * neighbour
    return attack / (attack + rates.recovery)
