"""A job: one network, its points and how they are run. Any part of it can run anywhere."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from gpusim.arrays import Floats, Words32
from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.event_driven.ancestry import TRACED_BYTES, Ancestry, ancestry_plan, most_ticks
from gpusim.engine.event_driven.contacts import Contacts, build_contacts
from gpusim.engine.event_driven.node_classes import NodeClasses, classify_nodes
from gpusim.engine.event_driven.plan import EventPlan, event_tables, with_phases
from gpusim.engine.lanes import MAX_LANES, pack_state
from gpusim.engine.memory import check_batches_fit
from gpusim.engine.methods import draw_costs, pack_nanoseconds, packs_of, uniformized_cost
from gpusim.engine.plan import Plan, Recording
from gpusim.engine.random_states import RandomStates
from gpusim.engine.reduction import Reduction, max_batch
from gpusim.engine.starts import Start, initial_masks, is_named
from gpusim.engine.tally import Tally
from gpusim.engine.uniformized.clocks import Clocks, build_clocks
from gpusim.engine.uniformized.operations import (
    build_operations,
    pack_points,
    total_rate,
)
from gpusim.engine.uniformized.phased import PhasedPlan
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.engine.uniformized.steady import Past, Run, settle
from gpusim.engine.work import Batcher, Pack
from gpusim.errors import InputError
from gpusim.model.network import Network
from gpusim.model.phases import UNCHANGED, Phase, Phases, Stretches
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule
from gpusim.options.shared import EVENT_DRIVEN, LOOK_BACK_RECOVERIES, UNIFORMIZED

MAX_STEPS = 2**48  # A week of one core, for one replica.
_KEPT_PLANS = 6
_KEPT_PHASES = 2048
_LISTED_BYTES = 48  # For each node of a start, while its list is put in order.
_BATCH_STATE_BYTES, _CARD_BATCH_BYTES = 2**24, 2**29
_PLANNING = threading.RLock()

Built = TypeVar("Built", bound=Plan | Ancestry | RandomStates | None)
PlanFields: TypeAlias = tuple[int, int, int, int, Schedule, Recording, float]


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
    together: bool = False  # Fill packs in order, however different the points' rates are.
    stored_packs: tuple[Pack, ...] | None = None  # A resumed run keeps its packs and methods.
    phases: Phases | None = None  # A steady start is drawn without them.

    def __getstate__(self) -> dict[str, Any]:
        """The tables are quicker to rebuild than to send. The packs are sent, so that all agree."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"stored_packs": self.packs}

    @property
    def steady(self) -> bool:
        return is_named(self.start, "steady")

    @property
    def exposed(self) -> bool:
        """Whether any node can be attacked from outside, before any phase."""
        return self.network.alpha_scale is None or bool(self.network.alpha_scale.any())

    @property
    def lanes_per_point(self) -> int:
        return 2 if self.steady else 1

    @cached_property
    def stretches(self) -> Stretches | None:
        return self.phases.stretches(self.schedule.t_end) if self.phases else None

    @cached_property
    def averages(self) -> list[tuple[Phase, float]]:
        """See Stretches.averages."""
        return self.stretches.averages() if self.stretches else [(UNCHANGED, 1.0)]

    @cached_property
    def _on_networks(self) -> dict[Network, "Job"]:
        networks = {phase.network for phase, _ in self.averages if phase.network}
        return {network: replace(self, network=network, phases=None) for network in networks}

    def on(self, network: Network | None) -> "Job":
        """The job that holds the tables of a phase's network."""
        return self if network is None else self._on_networks[network]

    @cached_property
    def clocks(self) -> Clocks:
        return build_clocks(self.network)

    @cached_property
    def classes(self) -> NodeClasses:
        return classify_nodes(self.network)

    @cached_property
    def contacts(self) -> Contacts:
        return build_contacts(self.classes)

    @cached_property
    def reversed_classes(self) -> NodeClasses:
        if not self.network.graph.directed and self.network.gamma_scale is None:
            return self.classes
        return classify_nodes(self.network, backwards=True)

    @cached_property
    def reversed_contacts(self) -> Contacts:
        same = self.reversed_classes is self.classes
        return self.contacts if same else build_contacts(self.reversed_classes)

    @cached_property
    def packs(self) -> tuple[Pack, ...]:
        if self.stored_packs is not None:
            return self.stored_packs
        rates = total_rate(self.clocks, self.points), self.mean_rate(self.points)
        if not all(rate * max(self.schedule.t_end, 1e-100) < MAX_STEPS for rate in rates):
            raise InputError(
                f"These rates and times mean over {MAX_STEPS:.0e} events in each replica. "
                "Check that the rates, weights and t-end use the same unit of time."
            )
        squares = (self.network.nodes + 1) ** 2 * self.schedule.kept
        if self.recording.susceptibility and squares >= 2**63:
            raise InputError("That is too many samples for the susceptibility. Use a larger dt.")
        capacity, count = MAX_LANES // self.lanes_per_point, len(self.points)
        if self.together:
            groups = np.split(np.arange(count), range(capacity, count, capacity))
        else:
            groups = pack_points(self.points, self.clocks, capacity)
        return tuple(pack for group in groups for pack in packs_of(self, group))

    def points_of(self, pack: int) -> Points:
        return self.points.take(self.packs[pack].points)

    def total_rate(self, pack: int) -> float:
        """Steps for each unit of time, before any phase."""
        return total_rate(self.clocks, self.points_of(pack))

    def mean_rate(self, points: Points) -> float:
        """Steps for each unit of time from 0 to t_end, if these points share a pack."""
        return sum(
            share * total_rate(self.on(phase.network).clocks, phase.scaled(points))
            for phase, share in self.averages
        )

    @cached_property
    def _least_recovery_scale(self) -> float:
        return _least_positive(self.network.column("recovery_scale"))

    def look_back_limit(self, pack: int) -> int:
        """The most steps that a replica may run before time 0."""
        return self.most_steps_before(self.points_of(pack))

    def most_steps_before(self, points: Points) -> int:
        if not self.steady:
            return 0
        time = self.max_look_back
        if time is None:
            slowest = _least_positive(points.recovery)
            time = LOOK_BACK_RECOVERIES / slowest / self._least_recovery_scale
        return math.ceil(min(MAX_STEPS, time * total_rate(self.clocks, points)))

    @cached_property
    def nanoseconds(self) -> tuple[float, ...]:
        """By pack: a rough cost of one replica on one core."""
        return tuple(pack_nanoseconds(self, pack) for pack in self.packs)

    def nanoseconds_after(self, pack: int, look_back: float) -> float:
        """The same, once a run has shown how far back it must look."""
        if self.packs[pack].method == EVENT_DRIVEN:
            return self.nanoseconds[pack]
        steps_before = round(2 * look_back * self.total_rate(pack))
        return uniformized_cost(self, self.points_of(pack), steps_before)

    @cached_property
    def _plans(self) -> dict[tuple[int, str], object]:
        return {}

    def _kept(self, pack: int, build: Callable[[int], Built]) -> Built:
        with _PLANNING:
            if (key := (pack, build.__name__)) not in self._plans:
                self._plans[key] = build(pack)
                if len(self._plans) > _KEPT_PLANS:
                    del self._plans[next(iter(self._plans))]
            return cast(Built, self._plans[key])

    def plan(self, pack: int) -> Plan:
        if self.packs[pack].method == EVENT_DRIVEN:
            return self._kept(pack, self._phased_event_plan if self.phases else self._event_plan)
        return self._kept(pack, self._phased_plan if self.phases else self._uniformized_plan)

    def _plan_fields(self, pack: int) -> PlanFields:
        points = len(self.packs[pack].points)
        return (
            self.network.nodes,
            points,
            points * self.lanes_per_point,
            self.seed,
            self.schedule,
            self.recording,
            self.nanoseconds[pack],
        )

    def _lanes(self, pack: int) -> tuple[Points, Words32 | None]:
        """Each lane's rates, and [node, word]: the lanes that start compromised."""
        points = self.points_of(pack)
        return points.tiled(self.lanes_per_point), initial_masks(self.network, self.start, points)

    def _uniformized_plan(self, pack: int) -> UniformizedPlan:
        lanes, initial = self._lanes(pack)
        state = None if initial is None else pack_state(initial, len(lanes))
        return self._uniformized_at(self._plan_fields(pack), lanes, state)

    def _uniformized_at(
        self, head: PlanFields, lanes: Points, state: Words32 | None
    ) -> UniformizedPlan:
        return UniformizedPlan(*head, self.clocks, build_operations(self.clocks, lanes), state)

    def _phased_plan(self, pack: int) -> PhasedPlan:
        assert self.stretches is not None
        (lanes, initial), head = self._lanes(pack), self._plan_fields(pack)

        @lru_cache(_KEPT_PHASES)
        def of_phase(phase: Phase) -> UniformizedPlan:
            return self.on(phase.network)._uniformized_at(head, phase.scaled(lanes), None)

        state = None if initial is None else pack_state(initial, len(lanes))
        return PhasedPlan(*head, self.stretches, of_phase, state)

    def _phased_event_plan(self, pack: int) -> EventPlan:
        assert self.stretches is not None
        plan, points = self._kept(pack, self._event_plan), self.points_of(pack)
        return with_phases(plan, self.stretches, lambda network: self.on(network).contacts, points)

    def _random_states(self, pack: int) -> RandomStates:
        assert isinstance(self.start, RandomStart)
        points = self.points_of(pack)
        masks = initial_masks(self.network, "compromised", points)
        assert masks is not None
        return RandomStates(self.start, self.seed, masks, len(points))

    def _event_plan(self, pack: int) -> EventPlan:
        return EventPlan(*self._plan_fields(pack), *event_tables(self.contacts, *self._lanes(pack)))

    def _ancestry(self, pack: int) -> Ancestry | None:
        """None where uniformization alone should make the quicker steady draw."""
        traced, alone = draw_costs(self, self.points_of(pack))
        if traced >= alone or not (rate := self.total_rate(pack)):
            return None
        forward, limit = self._kept(pack, self._event_plan), self.look_back_limit(pack) / rate
        lanes, bounds = self._lanes(pack)
        assert bounds is not None
        plan = ancestry_plan(forward, self.reversed_contacts, lanes, bounds, limit)
        return Ancestry(plan, pack_state(bounds, len(lanes)), rate)

    def detached(self) -> "Job":
        phases = self.phases and self.phases.without_labels()
        return replace(self, network=None, stored_packs=self.packs, phases=phases)  # type: ignore[arg-type]

    def batcher(self, pack: int, backend: Backend, replicas: int, slots: int) -> Batcher:
        plan = self.plan(pack)
        if isinstance(plan, EventPlan):
            plan = plan.summed()
        phased, on_card = isinstance(plan, PhasedPlan), backend.name == "gpu"
        sized = plan.typical if isinstance(plan, PhasedPlan) else plan
        most = min(backend.batch_size(sized), max_batch(plan), replicas)
        # A steady draw is handed over as states, except on a card, where they would cost more.
        keep_states = phased or isinstance(self.start, RandomStart) or (self.steady and not on_card)
        state_bytes = 3 * 4 * plan.state_words * keep_states  # With the copies that a draw makes.
        if isinstance(plan, EventPlan) and (size := self._listed_size(backend)) is not None:
            keep_states, state_bytes = False, math.ceil(_LISTED_BYTES * size)
        state_bytes += 16 * plan.schedule.samples * plan.lanes * (phased and on_card)
        room = _CARD_BATCH_BYTES if on_card else _BATCH_STATE_BYTES
        most = min(most, max(1, room // max(1, state_bytes)))
        batch_bytes = backend.host_bytes(sized, most) + most * state_bytes
        if self.steady and isinstance(plan, EventPlan):
            batch_bytes += TRACED_BYTES * most_ticks(plan.nodes)
        check_batches_fit(self, plan.points, slots, most, batch_bytes)
        return Batcher(most, partial(self._run_batch, pack, plan, backend, keep_states))

    def _listed_size(self, backend: Backend) -> float | None:
        """The mean size of a random start, if the event-driven loop can take it as a list."""
        if not isinstance(self.start, RandomStart) or backend.name != "cpu":
            return None
        return self.start.count or float(self.start.chances.sum())

    def _past(self, pack: int, run: Run, replicas: Words32, keep_states: bool) -> Past:
        limit = self.look_back_limit(pack)
        uniformized = partial(self._kept, pack, self._uniformized_plan)
        events = self.packs[pack].method == EVENT_DRIVEN
        if events and (ancestry := self._kept(pack, self._ancestry)):
            return ancestry.draw(run, uniformized, replicas, limit)
        return settle(run, uniformized(), replicas, np.full(len(replicas), limit), keep_states)

    def begin(
        self,
        pack: int,
        span: range,
        backend: Backend,
        slot: int,
        watch: Watch,
        keep_states: bool = True,
    ) -> tuple[Batch, Past]:
        """These replicas, with their starts drawn if those are steady or random.

        Without `keep_states`, the one comes as look-backs if it can, and the other as lists.
        """
        replicas = np.arange(span.start, span.stop).astype(np.uint32)

        def probe(plan: Plan, batch: Batch) -> Reduction:
            return backend.run(plan, batch, slot, Watch(watch.stop_flag))

        none = np.zeros(len(self.packs[pack].points), np.int64)
        past = Past(at_zero := np.zeros(len(replicas), np.uint64), none, none, None)
        if self.steady:
            past = self._past(pack, probe, replicas, keep_states)
        elif isinstance(self.start, RandomStart):
            starts = self._kept(pack, self._random_states)
            if not keep_states:
                return Batch(replicas, at_zero, listed=starts.listed(replicas)), past
            past = past._replace(states=starts.draw(replicas))
        look_backs = past.look_backs if past.states is None else at_zero
        return Batch(replicas, look_backs, past.states), past

    def _run_batch(
        self,
        pack: int,
        plan: Plan,
        backend: Backend,
        keep_states: bool,
        span: range,
        slot: int,
        watch: Watch,
    ) -> Tally:
        batch, past = self.begin(pack, span, backend, slot, watch, keep_states)
        if isinstance(plan, PhasedPlan):
            reduction = plan.run(backend, batch, slot, watch)
        else:
            reduction = backend.run(plan, batch, slot, watch)
        references = plan.recording.references
        return Tally.of_batch(reduction, span.start, references, past.needed, past.unmet)
