"""An exact steady draw from only the events that can matter: see kernels/cpu/event_ancestry.h.

Where outbreaks last, the ancestry of time 0 does not die out. It is then cut off, uniformization
draws the state at that moment, and the traced events carry that state to time 0. The moment depends
on later events alone, so the state there is still steady. If the lanes have not met by the limit,
they bracket the draw, as under uniformization alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpusim.arrays import Ints, Words32
from gpusim.engine.backends.base import Batch
from gpusim.engine.event_driven.contacts import Contacts
from gpusim.engine.event_driven.plan import EventPlan, event_tables
from gpusim.engine.lanes import pack_masks
from gpusim.engine.reduction import TOTAL
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.engine.uniformized.steady import Past, Run, as_probe, lanes_apart, settle
from gpusim.model.rates import Points

TRACED_BYTES = 32  # For each tick, in a list that grows by doubling.
_NODES_AT_ONCE = 2**14


def most_ticks(nodes: int) -> int:
    """By then, an ancestry has cost about as much as a draw by uniformization."""
    return 12 * nodes + 4000


@dataclass(frozen=True, eq=False)
class Ancestry:
    plan: EventPlan  # Runs into the past.
    bounds: Words32  # The lower and upper lanes of the far past, as pack_state lays them out.
    steps_per_time: float  # Look-backs are told in the steps of uniformization.

    def _trace(self, run: Run, replicas: Words32, states: Words32) -> tuple[Ints, Ints]:
        """Brings past states to time 0. Returns the steps looked back, and the nodes in doubt."""
        figures = run(
            self.plan, Batch(replicas, np.zeros(len(replicas), np.uint64), states)
        ).figures
        times = figures[TOTAL, :, 0].astype(np.uint32).view(np.float32).astype(np.float64)
        # Rounded up past the float's own error, so that a run to the limit counts as one.
        steps = np.ceil(times * (1 + 2**-22) * self.steps_per_time).astype(np.int64)
        return steps, figures[TOTAL, :, 1]

    def draw(
        self, run: Run, uniformized: Callable[[], UniformizedPlan], replicas: Words32, limit: int
    ) -> Past:
        states = np.tile(self.bounds, (len(replicas), 1))
        steps, in_doubt = self._trace(run, replicas, states)
        steps = np.minimum(steps, limit)
        unmet = np.zeros(self.plan.points, np.int64)
        if len(cut_off := np.flatnonzero(in_doubt)):
            plan = uniformized()
            earlier = settle(run, plan, replicas[cut_off], limit - steps[cut_off], keep_states=True)
            assert earlier.states is not None
            self._trace(run, replicas[cut_off], earlier.states)
            steps[cut_off] += earlier.look_backs.astype(np.int64)
            states[cut_off] = earlier.states
            at_zero = Batch(replicas[cut_off], np.zeros_like(earlier.look_backs), earlier.states)
            unmet = lanes_apart(run(as_probe(plan), at_zero)).sum(axis=0)
        return Past(steps.astype(np.uint64), np.full_like(unmet, steps.max()), unmet, states)


def ancestry_plan(
    forward: EventPlan, reversed_contacts: Contacts, lanes: Points, bounds: Words32, limit: float
) -> EventPlan:
    """`bounds` is [node, word], from a steady start's initial_masks, and `limit` is a time."""
    doubts = np.empty_like(bounds)
    for start in range(0, len(bounds), _NODES_AT_ONCE):
        part = slice(start, start + _NODES_AT_ONCE)
        flags = np.unpackbits(bounds[part].view(np.uint8), 1, len(lanes), "little")
        doubts[part] = pack_masks(np.tile(np.not_equal(*np.hsplit(flags, 2)), 2))
    clocks, levels, initial = event_tables(reversed_contacts, lanes, doubts)
    return replace(
        as_probe(forward),
        clocks=clocks,
        levels=levels,
        initial=initial,
        most_ticks=most_ticks(forward.nodes),
        look_back=limit,
    )
