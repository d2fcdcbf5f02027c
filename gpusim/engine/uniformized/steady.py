"""Coupling from the past (Propp and Wilson): how far back each replica must start.

A step's event depends on its number alone, so a longer look-back replays the same recent past. Once
a point's lower and upper lane agree at time 0, every earlier start gives that same state, and it is
an exact draw from the steady state.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Ints, Words32, Words64
from gpusim.engine.backends.base import Batch
from gpusim.engine.plan import Plan, Recording
from gpusim.engine.reduction import TOTAL, Reduction
from gpusim.model.schedule import INSTANT


class Past(NamedTuple):
    look_backs: Words64  # By replica, in steps.
    needed: Ints  # By point: the longest look-back that it needed, or the limit.
    unmet: Ints  # By point: the replicas in which its lanes had not met at the limit.


def first_look_back(nodes: int) -> int:
    """Steps: a little over the N log N that it takes to touch every node."""
    return 3 * nodes * nodes.bit_length()


def settle(
    run: Callable[[Plan, Batch], Reduction], plan: Plan, replicas: Words32, limit: int
) -> Past:
    """Double each replica's look-back until all its lanes meet, up to `limit` steps."""
    probe = replace(plan, schedule=INSTANT, recording=Recording(), values=None)
    look_backs = np.zeros(len(replicas), np.uint64)
    needed = np.zeros(plan.points, np.int64)
    pending = np.arange(len(replicas))
    apart = np.ones((len(replicas), plan.points), bool)
    steps = min(first_look_back(plan.nodes), limit)
    while True:
        look_backs[pending] = steps
        needed[apart.any(axis=0)] = steps
        counts = run(probe, Batch(replicas[pending], look_backs[pending])).figures[TOTAL]
        # The upper lane holds the lower one, so equal counts mean equal states.
        apart = counts[:, : plan.points] != counts[:, plan.points :]
        pending = pending[apart.any(axis=1)]
        if not len(pending) or steps == limit:
            return Past(look_backs, needed, apart.sum(axis=0))
        steps = min(2 * steps, limit)
