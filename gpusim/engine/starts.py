"""The state in which each lane begins."""

from typing import Literal, TypeAlias

import numpy as np

from gpusim.arrays import Floats, Indices, Words32
from gpusim.engine.lanes import pack_masks
from gpusim.model.network import Network
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Points
from gpusim.model.reach import reachable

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


def _steady_bounds(network: Network, points: Points) -> Words32:
    """A lower lane for each point and then an upper one, between which the steady state lies.

    Nodes that no attack can reach are secure in both, and reachable nodes that never recover are
    compromised in both. Otherwise the two lanes might never meet.
    """
    count = len(points)
    groups: dict[tuple[bool, bool, bool], list[int]] = {}
    for lane, rates in enumerate(points):
        acting = rates.recovery > 0, rates.alpha > 0, rates.gamma > 0
        groups.setdefault(acting, []).append(lane)

    masks = np.zeros((network.nodes, pack_masks(np.zeros(2 * count, bool)).size), np.uint32)
    for (recovers, attacks, spreads), lanes in groups.items():
        upper = reachable(network, attacks, spreads)
        lower = upper & (network.column("recovery_scale") == 0) if recovers else upper
        members = np.isin(np.arange(2 * count), lanes)
        masks[lower] |= pack_masks(members)
        masks[upper] |= pack_masks(np.roll(members, count))
    return masks


def initial_masks(network: Network, start: Start, points: Points) -> Words32 | None:
    """[node, word]: the lanes in which each node starts compromised. None means no lane.

    A random start has none of its own: each replica's comes with its batch.
    """
    if is_named(start, "secure") or isinstance(start, RandomStart):
        return None
    if is_named(start, "steady"):
        return _steady_bounds(network, points)
    every_lane = pack_masks(np.ones(len(points), bool))
    masks = np.zeros((network.nodes, len(every_lane)), np.uint32)
    masks[slice(None) if isinstance(start, str) else start] = every_lane
    return masks
