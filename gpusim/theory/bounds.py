"""Rigorous bounds on q, from no neighbour and from every neighbour being compromised."""

import numpy as np

from gpusim.arrays import Floats
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.process import Process, share, unit_rates


def paper_bounds(rates: Rates, mean_degree: float) -> tuple[float, float]:
    """Propositions 5.1 and 5.2. Times N, they are Corollary 5.3."""
    rates = unit_rates(rates)
    attack = rates.alpha + np.array([0, rates.gamma * mean_degree])
    lower, upper = share(attack, np.full(2, rates.recovery))
    return float(lower), float(upper)


def node_bounds(network: Network, rates: Rates) -> tuple[Floats, Floats]:
    """Bounds on each node's probability, with weights and multipliers, from the all-secure start.

    C lies stochastically between the sums of independent indicators with these means.
    """
    process = Process.steady(network, rates)
    lower = np.maximum(share(process.alpha, process.recovery), process.lost)
    return lower, share(process.attack(np.ones(network.nodes)), process.recovery)
