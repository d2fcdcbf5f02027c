"""A job: one network, its points and how they are run. Any part of it can run anywhere."""

import math
import threading
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpusim.arrays import Floats, Indices, Words32
from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.event_driven.contacts import Contacts, build_contacts
from gpusim.engine.event_driven.costs import (
    event_nanoseconds,
    least_event_nanoseconds,
)
from gpusim.engine.event_driven.node_classes import NodeClasses, classify_nodes
from gpusim.engine.event_driven.plan import EventPlan
from gpusim.engine.lanes import MAX_LANES, pack_state
from gpusim.engine.memory import check_batches_fit
from gpusim.engine.plan import Plan, Recording
from gpusim.engine.reduction import Reduction, max_batch
from gpusim.engine.removals import Removals, clock_operations
from gpusim.engine.starts import Start, initial_masks, is_named
from gpusim.engine.tally import Tally
from gpusim.engine.uniformized.clocks import Clocks, build_clocks
from gpusim.engine.uniformized.costs import uniformized_nanoseconds
from gpusim.engine.uniformized.operations import (
    build_operations,
    pack_points,
    total_rate,
)
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.engine.uniformized.steady import Past, first_look_back, settle
from gpusim.engine.units import Batcher, Pack
from gpusim.errors import InputError
from gpusim.model.network import Network
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule

UNIFORMIZED, EVENT_DRIVEN = "uniformized", "event-driven"
METHODS = ("auto", UNIFORMIZED, EVENT_DRIVEN)
MAX_STEPS = 2**48  # A week of one core, for one replica.
LOOK_BACK_RECOVERIES = 2000  # The default limit, in mean recovery times.
_KEPT_PLANS = 3
_PLANNING = threading.RLock()


def _least_positive(values: Floats) -> float:
    return float(values[values > 0].min(initial=math.inf))


@dataclass(frozen=True, eq=False)
class Job:
    network: Network
    points: Points
    schedule: Schedule
    start: Start
    recording: Recording
    seed: int
    method: str = UNIFORMIZED
    max_look_back: float | None = None
    removals: Removals | None = None  # All points must then have the same rates.
    values: Words32 | None = None  # See Plan.values. They must add up to under 2^32.
    together: bool = False  # Fill packs in order, however different the points' rates are.
    stored_packs: tuple[Pack, ...] | None = None  # A resumed run keeps its packs and methods.

    def __getstate__(self) -> dict[str, Any]:
        """The tables are quicker to rebuild than to send. The packs are sent, so that all agree."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"stored_packs": self.packs}

    @property
    def steady(self) -> bool:
        return is_named(self.start, "steady")

    @property
    def lanes_per_point(self) -> int:
        return 2 if self.steady else 1

    @cached_property
    def clocks(self) -> Clocks:
        return build_clocks(self.network)

    @cached_property
    def classes(self) -> NodeClasses:
        return classify_nodes(self.network)

    @cached_property
    def contacts(self) -> Contacts:
        return build_contacts(self.network, self.classes, self.clocks.attack)

    @cached_property
    def packs(self) -> tuple[Pack, ...]:
        if self.stored_packs is not None:
            return self.stored_packs
        if not total_rate(self.clocks, self.points) * max(self.schedule.t_end, 1e-100) < MAX_STEPS:
            raise InputError(
                f"These rates and times mean over {MAX_STEPS:.0e} events in each replica. "
                "Check that the rates, weights and t-end use the same unit of time."
            )
        capacity, count = MAX_LANES // self.lanes_per_point, len(self.points)
        if self.together:
            groups = np.split(np.arange(count), range(capacity, count, capacity))
        else:
            groups = pack_points(self.points, self.clocks, capacity)
        return tuple(Pack(group, self._method_for(self.points.take(group))) for group in groups)

    def _method_for(self, points: Points) -> str:
        if self.steady or self.removals is not None:
            return UNIFORMIZED
        if self.method != "auto":
            return self.method
        uniformized = self._uniformized_cost(points)
        # The first test settles most packs without building the other method's tables.
        if uniformized <= least_event_nanoseconds(self.network, points, self.schedule):
            return UNIFORMIZED
        return UNIFORMIZED if uniformized <= self._event_cost(points) else EVENT_DRIVEN

    def _uniformized_cost(self, points: Points, steps_before: int = 0) -> float:
        steps = total_rate(self.clocks, points) * self.schedule.t_end + steps_before
        lanes = len(points) * self.lanes_per_point
        weighted = any(kind.table for kind in self.clocks.kinds)
        sizes = self.network.nodes, lanes, steps, self.schedule.samples
        return uniformized_nanoseconds(*sizes, weighted=weighted, valued=self.values is not None)

    def _event_cost(self, points: Points) -> float:
        return event_nanoseconds(self.classes, points, self.schedule, self._initial_nodes)

    @property
    def _initial_nodes(self) -> Indices:
        if isinstance(self.start, str):
            return np.arange(self.network.nodes * (self.start == "compromised"), dtype=np.int32)
        return self.start

    def points_of(self, pack: int) -> Points:
        return self.points.take(self.packs[pack].points)

    def total_rate(self, pack: int) -> float:
        """Steps for each unit of time."""
        return total_rate(self.clocks, self.points_of(pack))

    @cached_property
    def _least_recovery_scale(self) -> float:
        return _least_positive(self.network.column("recovery_scale"))

    def look_back_limit(self, pack: int) -> int:
        """The most steps that a replica may run before time 0."""
        if not self.steady:
            return 0
        time = self.max_look_back
        if time is None:
            recovery = self.points_of(pack).recovery
            time = LOOK_BACK_RECOVERIES / _least_positive(recovery) / self._least_recovery_scale
        return math.ceil(min(MAX_STEPS, time * self.total_rate(pack)))

    @cached_property
    def nanoseconds(self) -> tuple[float, ...]:
        """By pack: a rough cost of one replica on one core."""
        costs = []
        for pack, (members, method) in enumerate(self.packs):
            if method == EVENT_DRIVEN:
                costs.append(self._event_cost(self.points.take(members)))
            else:
                steps_before = 3 * min(
                    self.look_back_limit(pack), first_look_back(self.network.nodes)
                )
                costs.append(self._uniformized_cost(self.points.take(members), steps_before))
        return tuple(costs)

    def nanoseconds_after(self, pack: int, look_back: float) -> float:
        """The same for a uniformized pack, once a run has shown how far back it must look."""
        steps_before = round(2 * look_back * self.total_rate(pack))
        return self._uniformized_cost(self.points_of(pack), steps_before)

    @cached_property
    def _plans(self) -> dict[int, Plan]:
        return {}

    def plan(self, pack: int) -> Plan:
        with _PLANNING:
            if pack not in self._plans:
                if len(self._plans) == _KEPT_PLANS:
                    del self._plans[next(iter(self._plans))]
                self._plans[pack] = self._build_plan(pack)
            return self._plans[pack]

    def _build_plan(self, pack: int) -> Plan:
        members = self.packs[pack].points
        points, lanes = self.points.take(members), len(members) * self.lanes_per_point
        common = (
            self.network.nodes,
            len(points),
            lanes,
            self.seed,
            self.schedule,
            self.recording,
            self.values,
            self.nanoseconds[pack],
        )
        if self.packs[pack].method == EVENT_DRIVEN:
            rates, bounds = self.contacts.rate_bounds(points)
            return EventPlan(*common, self.contacts, rates, bounds, self._initial_nodes)
        removals = self.removals and self.removals.of(members)
        operations = build_operations(self.clocks, points.tiled(self.lanes_per_point))
        clock_ops, masks = None, operations.masks
        if removals and operations.total_rate:
            every_lane = Removals(removals.removed * self.lanes_per_point, removals.links)
            clock_ops, masks = clock_operations(
                self.network.graph, self.clocks, operations, every_lane
            )
        initial = initial_masks(self.network, self.start, points, removals)
        state = None if initial is None else pack_state(initial, lanes)
        return UniformizedPlan(*common, self.clocks, operations, masks, clock_ops, state)

    def detached(self) -> "Job":
        return replace(self, network=None, stored_packs=self.packs)  # type: ignore[arg-type]

    def batcher(self, pack: int, backend: Backend, replicas: int, slots: int) -> Batcher:
        plan = self.plan(pack)
        most = min(backend.batch_size(plan), max_batch(plan), replicas)
        check_batches_fit(self, plan.points, slots, most, backend.host_bytes(plan, most))
        return Batcher(most, partial(self._run_batch, pack, plan, backend))

    def _run_batch(
        self, pack: int, plan: Plan, backend: Backend, span: range, slot: int, watch: Watch
    ) -> Tally:
        replicas = np.arange(span.start, span.stop).astype(np.uint32)

        def probe(plan: Plan, batch: Batch) -> Reduction:
            return backend.run(plan, batch, slot, Watch(watch.stop_flag))

        if self.steady:
            past = settle(probe, plan, replicas, self.look_back_limit(pack))
        else:
            none = np.zeros(plan.points, np.int64)
            past = Past(np.zeros(len(replicas), np.uint64), none, none)
        reduction = backend.run(plan, Batch(replicas, past.look_backs), slot, watch)
        references = plan.recording.references
        return Tally.of_batch(reduction, span.start, references, past.needed, past.unmet)
