"""A network at one parameter point: each node's own rates, and whether attacks reach it."""

from dataclasses import dataclass, replace

import numpy as np

from gpusim.arrays import Flags, Floats
from gpusim.errors import InputError
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.wiring import Wiring, wiring_and_reach


def unit_rates(rates: Rates) -> Rates:
    """The same steady state on a clock at which the largest rate is 1, so nothing overflows."""
    largest = float(max(rates)) or 1.0
    for name, rate in (
        ("alpha", rates.alpha),
        ("gamma", rates.gamma),
        ("beta + eta", rates.recovery),
    ):
        if rate and rate / largest < 1e-100:
            raise InputError(
                f"{name} = {rate:g} is over 1e100 times smaller than another rate, which is beyond "
                "the analytic solver. Use 0, or a larger value."
            )
    return Rates(*(float(rate) / largest for rate in rates))


def share(attack: Floats, recovery: Floats) -> Floats:
    """The share of time that a node is compromised. With neither rate, it stays secure."""
    return np.divide(attack, attack + recovery, out=np.zeros_like(attack), where=attack > 0)


@dataclass(frozen=True, eq=False)
class Process:
    alpha: Floats
    recovery: Floats
    gamma: float
    wiring: Wiring
    reached: Flags
    """Whether a node is ever compromised, from the all-secure start."""

    @classmethod
    def of(cls, network: Network, rates: Rates) -> "Process":
        wiring, reached = wiring_and_reach(network)
        alpha = rates.alpha * network.column("alpha_scale")
        if rates.alpha == 0 or rates.gamma == 0:
            reached = alpha > 0
        recovery = rates.recovery * network.column("recovery_scale")
        return cls(alpha, recovery, rates.gamma, wiring, reached)

    @classmethod
    def steady(cls, network: Network, rates: Rates) -> "Process":
        """As `of`, for the long run from all secure: unreached nodes attack no one."""
        process = cls.of(network, unit_rates(rates))
        wiring, reached = process.wiring, process.reached
        if reached.all():
            return process
        up, down = wiring.up * reached[wiring.low], wiring.down * reached[wiring.high]
        return replace(process, wiring=replace(wiring, up=up, down=down))

    @property
    def lost(self) -> Flags:
        """The nodes that end up compromised for good."""
        return np.asarray(self.reached & (self.recovery == 0))

    def attack(self, compromised: Floats) -> Floats:
        """The rate of attack on each node, given how far each node is compromised."""
        wiring = self.wiring
        upward = wiring.matrix(wiring.up) @ compromised
        downward = wiring.matrix(wiring.down).T @ compromised
        return np.asarray(self.alpha + self.gamma * (upward + downward))
