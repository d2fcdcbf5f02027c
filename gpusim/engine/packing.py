"""Which points of a grid share a pack. This depends on the inputs alone, never on the hardware."""

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.engine.clocks import Clocks
from gpusim.engine.operations import kind_rates

# A pack ticks as fast as its fastest point, so a point this much slower starts a new one.
MAX_RATE_RATIO = 32


def pack_points(points: Floats, clocks: Clocks, capacity: int) -> list[Ints]:
    """The indices of each pack's points, in grid order."""
    recovery, attack, spread = kind_rates(points).T
    rates = recovery * clocks.recovery.total + attack * clocks.attack.total
    rates += spread * clocks.spread.total
    order = np.argsort(-rates, kind="stable")
    packs, start = [], 0
    while start < len(order):
        members = order[start : start + capacity]
        members = members[rates[members] >= rates[members[0]] / MAX_RATE_RATIO]
        packs.append(np.sort(members))
        start += len(members)
    return packs
