"""What patching each node or cutting each edge would save, from one adjoint solve."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.errors import warn
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.closures import CLOSURES, Method, Pressure, node_ends, pair_blocks, pressures
from gpusim.theory.fixed_point import fixed_point
from gpusim.theory.jacobian import Jacobian
from gpusim.theory.process import share


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Estimates, good for a shortlist. All are in units of Σ value·q."""

    total: float
    node_drop: Floats
    """From patching each node, so that it is never compromised."""
    edge_drop: Floats
    """From cutting each edge of `graph.sources` and `graph.targets`."""
    attack_cost: Floats
    """The exact slope of `total` in each node's rate of attack from outside."""
    converged: bool


def sensitivities(
    network: Network, rates: Rates, method: Method = "pair", *, endemic: bool = False
) -> Sensitivities:
    """Linear in the rest of the network, but not in the nodes next to the change."""
    point = fixed_point(network, rates, method, endemic=endemic)
    process, wiring, value = point.process, point.process.wiring, network.column("value")
    nodes = node_ends(point.attack, process.recovery)
    pressure = pressures(process, point.attack, method)
    # Summed afresh, so that taking away a node's only attacker leaves exactly 0.
    attack = process.alpha + wiring.gather(pressure.up, pressure.down)
    # What a unit of a node's q costs: its own value, and all that it goes on to compromise.
    worth, solved = Jacobian(wiring, pressure).solve(value, nodes.slope, 1e-9, adjoint=True)
    if not (point.converged and solved):
        warn("The analytic estimates did not converge at these rates, so they are rough.")
    price = worth * nodes.slope

    def saving(at: Indices, relief: Floats, echo: Floats) -> Floats:
        """What less attack on some nodes saves. `echo` is their price that ran through the cut."""
        before, recovery = attack[at].clip(0), process.recovery[at]
        fall = share(before, recovery) - share((before - relief).clip(0), recovery)
        return np.maximum(worth[at] - echo / nodes.slope[at], value[at]) * fall

    def savings(block: slice, cut: Pressure) -> tuple[Floats, Floats]:
        low, high = wiring.low[block], wiring.high[block]
        at_low, at_high = price[low], price[high]
        return (
            saving(high, cut.up, at_high * cut.up_by_high + at_low * cut.down_by_high),
            saving(low, cut.down, at_high * cut.up_by_low + at_low * cut.down_by_low),
        )

    both_ways, one_way = np.zeros((2, 2, len(wiring.low)))
    for block, (low, high, up, down) in pair_blocks(process, point.attack):
        whole = Pressure(*(column[block] for column in pressure))
        both_ways[:, block] = savings(block, whole)
        if wiring.pair_of_edge is not None:
            for way, left in enumerate([(0 * up, down), (up, 0 * down)]):
                cut = Pressure(*np.subtract(whole, CLOSURES[method](low, high, *left)))
                one_way[way, block] = np.add(*savings(block, cut))
    if wiring.pair_of_edge is None:
        edge_drop = both_ways.sum(axis=0)
    else:
        downward = network.graph.sources > network.graph.targets
        edge_drop = one_way[downward.astype(int), wiring.pair_of_edge]
    total = float(value @ nodes.q)
    node_drop = value * nodes.q + wiring.gather(both_ways[1], both_ways[0])
    return Sensitivities(
        total,
        node_drop.clip(0, total),
        edge_drop.clip(0, total),
        price / (max(rates) or 1),
        point.converged and solved,
    )
