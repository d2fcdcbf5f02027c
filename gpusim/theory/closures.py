"""What two neighbours add to each other's rate of attack, under each approximation."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.theory.process import Process, share

Method: TypeAlias = Literal["mean_field", "pair"]

_BLOCK = 1 << 13  # Pairs handled at once, so that the temporaries stay in cache.
_MOST_PAIR_UPDATES = 10**8


class Ends(NamedTuple):
    """Nodes under given rates of attack."""

    q: Floats
    p: Floats
    """1 − q, with its own digits."""
    pace: Floats
    """Attack plus recovery."""
    slope: Floats
    """dq / d attack."""


class Pressure(NamedTuple):
    """The attack on each end of a pair while it is secure, with slopes in each end's attack."""

    up: Floats
    down: Floats
    up_by_low: Floats
    up_by_high: Floats
    down_by_low: Floats
    down_by_high: Floats


def mean_field(low: Ends, high: Ends, up: Floats, down: Floats) -> Pressure:
    """Neighbours are independent."""
    none = np.zeros_like(up)
    return Pressure(up * low.q, down * high.q, up * low.slope, none, none, down * high.slope)


def pair(low: Ends, high: Ends, up: Floats, down: Floats) -> Pressure:
    """Each pair is a four-state chain.

    Write P(both secure) = p·p'·(1 + k). Given the two marginals, the chain's balance is a
    quadratic in k. So the unknowns are one per node, not two per edge.
    """
    busy, idle = up * low.q + down * high.q, up * low.p + down * high.p
    linear = low.pace + high.pace + idle - busy
    root = np.sqrt(linear * linear + 4 * idle * busy)
    # Of the two forms of the positive root, each is taken where it does not cancel.
    forward = linear > 0
    k = np.where(forward, 2 * busy, root - linear) / np.where(forward, linear + root, 2 * idle)
    from_low, from_high = up * low.slope * (1 + k), down * high.slope * (1 + k)
    k_by_low, k_by_high = (from_low * (1 + k) - k) / root, (from_high * (1 + k) - k) / root
    spare_up, spare_down = up * low.p, down * high.p
    return Pressure(
        up * low.q - k * spare_up,
        down * high.q - k * spare_down,
        from_low - spare_up * k_by_low,
        -spare_up * k_by_high,
        -spare_down * k_by_low,
        from_high - spare_down * k_by_high,
    )


CLOSURES: dict[Method, Callable[[Ends, Ends, Floats, Floats], Pressure]] = {
    "mean_field": mean_field,
    "pair": pair,
}


def node_ends(attack: Floats, recovery: Floats) -> Ends:
    pace = attack + recovery
    return Ends(attack / pace, recovery / pace, pace, recovery / pace / pace)


def pair_blocks(
    process: Process, attack: Floats
) -> Iterator[tuple[slice, tuple[Ends, Ends, Floats, Floats]]]:
    """The arguments of a closure, for one block of pairs after another."""
    wiring = process.wiring
    # Side by side, a node's two rates cost one cache miss.
    table = np.column_stack([attack, process.recovery])

    def ends(nodes: Indices) -> Ends:
        return node_ends(*table.take(nodes, axis=0).T)

    for start in range(0, len(wiring.low), _BLOCK):
        block = slice(start, start + _BLOCK)
        up, down = process.gamma * wiring.up[block], process.gamma * wiring.down[block]
        yield block, (ends(wiring.low[block]), ends(wiring.high[block]), up, down)


def pressures(process: Process, attack: Floats, method: Method) -> Pressure:
    """The closure on every pair."""
    columns = np.empty((len(Pressure._fields), len(process.wiring.low)))
    for block, arguments in pair_blocks(process, attack):
        for column, values in zip(columns, CLOSURES[method](*arguments), strict=True):
            column[block] = values
    return Pressure(*columns)


def iterate_pairs(process: Process) -> Iterator[Floats]:
    """Solve each pair's chain over and over; yield the attack rates after ever more rounds."""
    wiring = process.wiring
    ends = np.stack([wiring.high, wiring.low])
    arcs, recovery = process.gamma * np.stack([wiring.up, wiring.down]), process.recovery[ends]
    pressure = arcs
    for done in range(min(4097, _MOST_PAIR_UPDATES // max(len(wiring.low), 1))):
        attack = process.alpha + wiring.gather(*pressure)
        if done in (16, 256, 4096):
            yield attack
        others = (attack[ends] - pressure).clip(0)
        pace = others.sum(axis=0) + recovery.sum(axis=0) + arcs.sum(axis=0)
        # The flow out of the state in which only the attacker is compromised.
        flow = (others[::-1] * (pace - arcs) + arcs[::-1] * others) / pace
        pressure = arcs * share(flow, recovery[::-1])
