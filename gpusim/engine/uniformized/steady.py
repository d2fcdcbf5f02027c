"""Coupling from the past (Propp and Wilson): how far back each replica must start.

A step's event depends on its number alone, so a longer look-back replays the same recent past. Once
a point's lower and upper lane agree at time 0, every earlier start gives that same state, and it is
an exact draw from the steady state.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from gpusim.arrays import Flags, Ints, Words32, Words64
from gpusim.engine.backends.base import Batch
from gpusim.engine.plan import Plan, Recording
from gpusim.engine.reduction import TOTAL, Reduction
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.model.schedule import INSTANT

Run: TypeAlias = Callable[[Plan, Batch], Reduction]
AnyPlan = TypeVar("AnyPlan", bound=Plan)


class Past(NamedTuple):
    look_backs: Words64  # By replica, in steps.
    needed: Ints  # By point: the longest look-back that it needed, or the limit.
    unmet: Ints  # By point: the replicas in which its lanes had not met at the limit.
    states: Words32 | None  # At time 0, as in Batch. Without them, the look-back is run again.


def first_look_back(nodes: int) -> int:
    """Steps: a little over the N log N that it takes to touch every node."""
    return 3 * nodes * nodes.bit_length()


def as_probe(plan: AnyPlan) -> AnyPlan:
    """The plan that only counts each lane's nodes at time 0."""
    return replace(plan, schedule=INSTANT, recording=Recording())


def lanes_apart(probed: Reduction) -> Flags:
    """[replica, point]. The upper lane holds the lower one, so equal counts mean equal states."""
    lower, upper = np.hsplit(probed.figures[TOTAL], 2)
    return np.asarray(lower != upper)


def settle(
    run: Run, plan: UniformizedPlan, replicas: Words32, limits: Ints, keep_states: bool
) -> Past:
    """Double each replica's look-back until all its lanes meet, up to its limit of steps."""
    assert plan.initial is not None
    probe = as_probe(plan)
    look_backs = np.zeros(len(replicas), np.uint64)
    needed, unmet = np.zeros((2, plan.points), np.int64)
    states = np.empty((len(replicas), plan.state_words), np.uint32) if keep_states else None
    pending = np.arange(len(replicas))
    apart = np.ones((len(replicas), plan.points), bool)
    steps = first_look_back(plan.nodes)
    while len(pending):
        look_backs[pending] = taken = np.minimum(steps, limits[pending])
        needed = np.maximum(needed, (apart * taken[:, None]).max(axis=0))
        ends = np.tile(plan.initial, (len(pending), 1)) if keep_states else None
        apart = lanes_apart(run(probe, Batch(replicas[pending], look_backs[pending], ends)))
        if states is not None and ends is not None:
            states[pending] = ends
        again = apart.any(axis=1) & (taken < limits[pending])
        unmet += apart[~again].sum(axis=0)
        pending, apart, steps = pending[again], apart[again], 2 * steps
    return Past(look_backs, needed, unmet, states)
