"""The exact steady state, from the all-secure start."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from gpusim.arrays import Floats, Ints
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.exact.complete import complete_count_pmf, complete_q, is_complete
from gpusim.theory.exact.states import MAX_NODES, Chain, OutOfReach
from gpusim.theory.exact.stationary import stationary_law
from gpusim.theory.indicators import sum_pmf
from gpusim.theory.process import Process, share

TOO_LARGE = (
    f"The exact answer needs a complete graph, or a few connected parts of up to {MAX_NODES} nodes."
)
_MOST_PARTS = 500
_MOST_STATES = 2 << MAX_NODES


@dataclass(frozen=True, eq=False)
class SteadyState:
    node_q: Floats
    _count_pmf: Callable[[], Floats]

    @property
    def q(self) -> float:
        return float(self.node_q.mean())

    @cached_property
    def count_pmf(self) -> Floats:
        """P(C = k) for k from 0 to N."""
        return self._count_pmf()


def steady_state(network: Network, rates: Rates) -> SteadyState:
    """Raises OutOfReach unless the graph is complete or falls into small independent parts."""
    nodes = network.nodes
    if is_complete(network):
        node_q = np.full(nodes, complete_q(nodes, rates))
        return SteadyState(node_q, lambda: complete_count_pmf(nodes, rates))
    node_q, parts = _solve_parts(Process.steady(network, rates))
    alone, laws = np.ones(nodes, bool), []
    for members, chain, law in parts:
        alone[members] = False
        laws.append(np.bincount(chain.counts, law))
    return SteadyState(node_q, lambda: reduce(np.convolve, laws, _count_pmf(node_q[alone])))


def state_law(network: Network, rates: Rates) -> Floats:
    """The probability of each of the 2^n states. Bit v of the index is node v."""
    process = Process.steady(network, rates)
    states = np.arange(len(Chain.of(process).states))
    node_q, parts = _solve_parts(process)
    joint, alone = np.ones(len(states)), np.ones(network.nodes, bool)
    for members, chain, law in parts:
        alone[members] = False
        local = sum((states >> node & 1) << bit for bit, node in enumerate(members))
        joint *= law[np.argsort(chain.states)][local]
    for node in np.flatnonzero(alone):
        joint *= np.where(states >> node & 1, node_q[node], 1 - node_q[node])
    return joint


def _count_pmf(means: Floats) -> Floats:
    """Directly for a few nodes, which keeps the digits of the smallest probabilities."""
    if len(means) > 1000:
        return sum_pmf(means)
    return reduce(np.convolve, np.column_stack([1 - means, means]), np.ones(1))


def _solve_parts(process: Process) -> tuple[Floats, list[tuple[Ints, Chain, Floats]]]:
    """Each node's q, and the law of each connected set of nodes that keep changing."""
    wiring, changing = process.wiring, process.reached & ~process.lost
    # A node that is lost for good is one more outside attacker.
    alpha = process.attack(process.lost.astype(float))
    node_q = np.maximum(share(alpha, process.recovery), process.lost)
    live = changing[wiring.low] & changing[wiring.high]
    live &= process.gamma * (wiring.up + wiring.down) > 0
    if live.sum() > _MOST_PARTS * MAX_NODES**2:
        raise OutOfReach(TOO_LARGE)
    low, high = wiring.low[live], wiring.high[live]
    rates = process.gamma * np.append(wiring.up[live], wiring.down[live])
    ends = np.append(low, high), np.append(high, low)
    arcs = csr_array((rates, ends), shape=(wiring.nodes, wiring.nodes))
    part_of = connected_components(arcs, directed=False)[1]
    sizes = np.bincount(part_of)
    joined = np.flatnonzero(sizes > 1)
    if (
        sizes.max() > MAX_NODES
        or len(joined) > _MOST_PARTS
        or (1 << sizes[joined]).sum() > _MOST_STATES
    ):
        raise OutOfReach(TOO_LARGE)
    parts = []
    for part in joined:
        members = np.flatnonzero(part_of == part)
        chain = Chain(
            alpha[members], process.recovery[members], arcs[members][:, members].toarray()
        )
        law = stationary_law(chain)
        node_q[members] = np.minimum(law @ chain.bits, 1)
        parts.append((members, chain, law))
    return node_q, parts
