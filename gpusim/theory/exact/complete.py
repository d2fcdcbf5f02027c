"""Complete graphs, on which the count alone is a birth–death chain."""

import math

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from gpusim.arrays import Floats
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.bounds import paper_bounds
from gpusim.theory.process import unit_rates


def is_complete(network: Network) -> bool:
    """Whether every node attacks every other, with no weight or multiplier."""
    arcs = network.graph.edges * (1 if network.graph.directed else 2)
    return arcs == network.nodes * (network.nodes - 1) and network.homogeneous


def births_and_deaths(nodes: int, rates: Rates) -> tuple[Floats, Floats]:
    """The rates from k to k + 1 and back, for k from 0 to nodes − 1."""
    k = np.arange(nodes, dtype=float)
    return (nodes - k) * (rates.alpha + rates.gamma * k), (k + 1) * rates.recovery


def complete_count_pmf(nodes: int, rates: Rates) -> Floats:
    """The steady law of C, from the all-secure start."""
    rates = unit_rates(rates)
    if rates.alpha == 0 or rates.recovery == 0:
        return np.eye(1, nodes + 1, nodes if rates.alpha else 0).ravel()
    births, deaths = births_and_deaths(nodes, rates)
    return softmax(np.cumsum(np.append(0, np.log(births) - np.log(deaths))))


def complete_q(nodes: int, rates: Rates) -> float:
    """The steady q, at a cost that does not depend on the number of nodes.

    With a = alpha/gamma and ρ = gamma/recovery, the law of C is a mixture of binomials with odds
    ρt, where t has a density proportional to t^(a − 1) e^(−t) (1 + ρt)^nodes.
    """
    rates = unit_rates(rates)
    lower, upper = paper_bounds(rates, nodes - 1)
    if rates.alpha == 0 or lower == upper:
        return lower
    a, scale = rates.alpha / rates.gamma, rates.recovery / rates.gamma
    # The peak, in log t, of the integrand of the mean.
    linear = a + nodes - scale
    root = math.hypot(linear, 2 * math.sqrt(a + 1) * math.sqrt(scale))
    peak = (linear + root) / 2 if linear > 0 else 2 * (a + 1) * (scale / (root - linear))
    peak_q = peak / (peak + scale)
    width = 1 / math.sqrt(a + 1 + (nodes - 1) * peak_q**2)
    # Points crowd at the peak and thin out along the tails.
    grid = np.linspace(-math.asinh(120 / width), math.asinh(6 / width), 6000)
    shift = width * np.sinh(grid)
    log_gain = np.log1p(np.maximum(peak_q * np.expm1(shift), -1 + 1e-16))
    log_mass = a * shift - peak * np.expm1(shift) + nodes * log_gain
    log_mass += np.log(width * np.cosh(grid) * (grid[1] - grid[0]))
    log_odds = math.log(peak) - math.log(scale) + shift
    log_total = logsumexp(log_mass)
    if a < 1:
        # The left tail is then too long to follow, but its part with C = 0 is Γ(a).
        height = a * math.log(peak) - peak + nodes * math.log1p(peak / scale)
        some = -np.expm1(-nodes * np.logaddexp(0, log_odds))
        log_total = np.logaddexp(gammaln(a) - height, logsumexp(log_mass, b=some))
    return min(math.exp(logsumexp(log_mass - np.logaddexp(0, -log_odds)) - log_total), upper)
