"""The state in which each lane begins."""

from typing import Literal, TypeAlias

import numpy as np

from gpusim.arrays import Floats, Indices, Words32
from gpusim.engine.lanes import pack_masks
from gpusim.engine.removals import Removals
from gpusim.model.network import Network
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Points
from gpusim.model.reach import NOTHING, reachable

Start: TypeAlias = Literal["secure", "compromised", "steady"] | Indices | RandomStart
"""A named start, the nodes that are compromised at time 0, or how those are drawn."""


def start_name(start: Start) -> str:
    """As results and saved runs call it."""
    if isinstance(start, np.ndarray):
        return "nodes"
    return start if isinstance(start, str) else start.name


def start_chances(start: Start, nodes: int) -> Floats:
    """Each node's chance of being compromised at time 0. A steady start counts as secure."""
    if isinstance(start, RandomStart):
        return start.chances
    chances = np.full(nodes, float(is_named(start, "compromised")))
    if isinstance(start, np.ndarray):
        chances[start] = 1
    return chances


def is_named(start: Start, name: str) -> bool:
    return isinstance(start, str) and start == name


def _steady_bounds(network: Network, points: Points, removals: Removals | None) -> Words32:
    """A lower lane for each point and then an upper one, between which the steady state lies.

    Nodes that no attack can reach are secure in both, and reachable nodes that never recover are
    compromised in both. Otherwise the two lanes might never meet.
    """
    count = len(points)
    groups: dict[tuple[bool, bool, bool, int], list[int]] = {}
    # Where every node can be attacked from outside, a removal cuts no other node off.
    apart = removals is not None and not network.column("alpha_scale").all()
    for lane, rates in enumerate(points):
        acting = rates.recovery > 0, rates.alpha > 0, rates.gamma > 0
        groups.setdefault((*acting, lane if apart else -1), []).append(lane)

    masks = np.zeros((network.nodes, pack_masks(np.zeros(2 * count, bool)).size), np.uint32)
    for (recovers, attacks, spreads, lane), lanes in groups.items():
        patched = cut = NOTHING
        if removals is not None and apart and removals.links:
            cut = removals.removed[lane]
        elif removals is not None and apart:
            patched = removals.removed[lane]
        upper = reachable(network, attacks, spreads, patched, cut)
        lower = upper & (network.column("recovery_scale") == 0) if recovers else upper
        members = np.isin(np.arange(2 * count), lanes)
        masks[lower] |= pack_masks(members)
        masks[upper] |= pack_masks(np.roll(members, count))
    return masks


def initial_masks(
    network: Network, start: Start, points: Points, removals: Removals | None
) -> Words32 | None:
    """[node, word]: the lanes in which each node starts compromised. None means no lane.

    A random start has none of its own: each replica's comes with its batch.
    """
    if is_named(start, "secure") or isinstance(start, RandomStart):
        return None
    copies = 2 if is_named(start, "steady") else 1
    if copies == 2:
        masks = _steady_bounds(network, points, removals)
    else:
        every_lane = pack_masks(np.ones(len(points), bool))
        masks = np.zeros((network.nodes, len(every_lane)), np.uint32)
        masks[slice(None) if isinstance(start, str) else start] = every_lane
    if removals is not None and not removals.links:
        nodes, patched = removals.table()
        masks[nodes] &= ~pack_masks(np.tile(patched, copies))
    return masks
