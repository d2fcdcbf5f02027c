"""The per-node mean field and the pair approximation, solved by Newton's method."""

from dataclasses import dataclass, replace

import numpy as np

from gpusim.arrays import Floats
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.closures import Method, iterate_pairs, pressures
from gpusim.theory.jacobian import Jacobian
from gpusim.theory.process import Process, share, unit_rates

_TOLERANCE = 1e-9  # Of the last step. The error left after that step is far smaller.
_MAX_STEPS = 80
_MAX_STALLS = 4
_NEVER = 1e-140  # Stands in for no recovery, so that no formula meets 0/0.
_EXTINCT = 1e-11


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """If not `converged`, this is the last iterate and no answer."""

    process: Process
    attack: Floats
    """The mean rate of attack on each node while it is secure, on the process's clock."""
    converged: bool
    steps: int

    @property
    def node_q(self) -> Floats:
        return share(self.attack, self.process.recovery)

    @property
    def q(self) -> float:
        return float(self.node_q.mean())


def fixed_point(
    network: Network, rates: Rates, method: Method, *, endemic: bool = False
) -> FixedPoint:
    """The long run from the all-secure start.

    With `endemic`, the level at which an outbreak that starts everywhere lingers. That differs
    only on nodes that no outside attack reaches, and there it is not the steady state.
    """
    if endemic:
        process = Process.of(network, unit_rates(rates))
        process = replace(process, alpha=np.where(process.recovery == 0, 1, process.alpha))
        floor = np.full(network.nodes, _NEVER)
    else:
        process = Process.steady(network, rates)
        floor = np.where(process.reached, _NEVER, 1)
    process = replace(process, recovery=np.maximum(process.recovery, floor))
    # From above, because the equations have false roots below the true one.
    attack = process.attack(np.ones(network.nodes))
    for _ in range(3):
        attack = process.attack(share(attack, process.recovery))
    point = _newton(process, method, attack)
    if method == "pair" and not point.converged:
        # Newton can cycle where attack far outpaces recovery. Plain iteration leads it in.
        for attack in iterate_pairs(process):
            if (point := _newton(process, method, attack)).converged:
                break
    return point


def _newton(process: Process, method: Method, attack: Floats) -> FixedPoint:
    can_die_out, stalls, size = not process.alpha.any(), 0, 1.0
    for steps in range(1, _MAX_STEPS + 1):
        pace = attack + process.recovery
        level = float((attack / pace).max())
        if can_die_out and level < _EXTINCT:
            return FixedPoint(process, np.zeros_like(attack), True, steps)
        pressure = pressures(process, attack, method)
        residual = process.alpha + process.wiring.gather(pressure.up, pressure.down) - attack
        if (np.abs(residual) <= 1e-15 * attack).all():
            return FixedPoint(process, attack, True, steps)
        jacobian = Jacobian(process.wiring, pressure)
        step, solved = jacobian.solve(residual / pace, pace, min(max(size, 1e-5), 1e-3))
        del pressure, jacobian
        stalls += not solved
        if stalls > _MAX_STALLS or not np.isfinite(step).all():
            break
        attack = np.maximum(attack + step * pace, np.maximum(process.alpha, attack / 100))
        # A step moves q by step·(1 − q).
        size = float(np.abs(step * np.maximum(process.recovery / pace, 1e-6 * level)).max()) / level
        if solved and size < _TOLERANCE:
            return FixedPoint(process, attack, True, steps)
    return FixedPoint(process, attack, False, steps)
