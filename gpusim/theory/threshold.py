"""Conditions for P(C ≤ c·N) ≥ 1 − ε in the steady state: the paper's, and rigorous ones."""

import math
from fractions import Fraction
from typing import NamedTuple

from scipy.special import ndtri

from gpusim.errors import InputError
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.bounds import node_bounds, paper_bounds
from gpusim.theory.indicators import Tails, sum_tails


class PaperConditions(NamedTuple):
    sufficient: bool
    """Proposition 5.4: upper_bound ≤ cutoff."""
    necessary: bool
    """Proposition 5.5: lower_bound ≤ cutoff. It can fail though the target is met."""
    lower_bound: float
    upper_bound: float
    cutoff: float
    """c²N / (N + z²)."""
    root: float
    """The λ of the proofs, for which the paper substitutes the cutoff."""


class Conditions(NamedTuple):
    sufficient: bool
    """If True, the target is met for certain."""
    necessary: bool
    """If False, the target is missed for certain."""
    limit: int
    """floor(c·N)."""
    worst: Tails
    """With every neighbour compromised: P(C ≤ limit) is at least `worst.within`."""
    best: Tails
    """With no neighbour compromised: P(C ≤ limit) is at most `best.within`."""


def _check(threshold: Fraction, epsilon: float) -> None:
    if not 0 <= threshold <= 1:
        raise InputError(f"The threshold is a share of the nodes, from 0 to 1, not {threshold}.")
    if not 0 < epsilon < 1:
        raise InputError(f"epsilon is a probability above 0 and below 1, not {epsilon}.")


def paper_conditions(
    nodes: int, mean_degree: float, rates: Rates, threshold: Fraction, epsilon: float
) -> PaperConditions:
    """Propositions 5.4 and 5.5 as published. They know nothing of weights or multipliers."""
    _check(threshold, epsilon)
    lower, upper = paper_bounds(rates, mean_degree)
    c, z = float(threshold), -float(ndtri(epsilon))
    cutoff = c * c * nodes / (nodes + z * z)
    spread = z * math.sqrt(z * z + 4 * c * (1 - c) * nodes)
    root = (2 * c * nodes + z * z - spread) / (2 * (nodes + z * z))
    return PaperConditions(upper <= cutoff, lower <= cutoff, lower, upper, cutoff, root)


def rigorous_conditions(
    network: Network, rates: Rates, threshold: Fraction, epsilon: float
) -> Conditions:
    """From the exact tails of the two sums of indicators between which C lies."""
    _check(threshold, epsilon)
    limit = math.floor(threshold * network.nodes)
    best, worst = (sum_tails(means, limit) for means in node_bounds(network, rates))
    return Conditions(worst.beyond <= epsilon, best.beyond <= epsilon, limit, worst, best)
