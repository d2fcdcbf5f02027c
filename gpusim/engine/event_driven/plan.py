"""The tables of one event-driven pack, and kernels/cpu/event_plan.h as ctypes structures."""

from collections.abc import Callable
from ctypes import Structure, c_double, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Indices, Words32, Words64
from gpusim.engine.abi import Place, addresses, fields
from gpusim.engine.event_driven.clocks import (
    EventClocks,
    EventClocksStruct,
    build_event_clocks,
    last_code,
)
from gpusim.engine.event_driven.contacts import Contacts
from gpusim.engine.event_driven.timeline import Timeline, TimelineStruct, build_timeline
from gpusim.engine.lanes import lane_bits, pack_masks
from gpusim.engine.plan import Plan
from gpusim.model.network import Network
from gpusim.model.phases import Stretches
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule

_THREE_KEPT = Schedule(3.0, 1.0, 0.0)


class LevelsStruct(Structure):
    _fields_ = (*fields(c_void_p, "last_codes masks"), ("size", c_uint32))


class EventPlanStruct(Structure):
    _fields_ = (
        ("clocks", EventClocksStruct),
        ("timeline", TimelineStruct),
        *fields(LevelsStruct, "attack recovery spread"),
        *fields(c_void_p, "initial_nodes initial_masks windows times rows"),
        *fields(c_uint64, "seed most_ticks"),
        ("look_back", c_double),
        *fields(c_uint32, "initial_size lane_bits lanes points samples row_count"),
    )


class Levels(NamedTuple):
    last_codes: Words64
    masks: Words64


@dataclass(frozen=True, eq=False)
class EventPlan(Plan):
    """The header describes the fields."""

    kernel = "event_driven"

    clocks: EventClocks
    levels: tuple[Levels, ...]  # By kind of tick.
    initial: Words64 | None  # [node, word]
    most_ticks: int = 0
    look_back: float = 0.0
    summed_schedule: Schedule | None = None  # See summed().
    timeline: Timeline | None = None

    def summed(self) -> "EventPlan":
        """The same figures from three kept rows of counts, if nothing needs the samples one by one.

        The kernel then adds up the earlier half of the kept samples, the odd one, and the later
        half. Where compromise is rare, writing out every sample would take most of the time.
        """
        each_sample = self.recording.has_optional_outputs or self.recording.threshold is not None
        if each_sample or self.nodes * self.schedule.kept >= 2**32:
            return self
        return replace(self, schedule=_THREE_KEPT, summed_schedule=self.schedule)

    @property
    def times(self) -> Floats:
        return (self.summed_schedule or self.schedule).times

    @cached_property
    def rows(self) -> Indices | None:
        if (schedule := self.summed_schedule) is None:
            return None
        half, odd = divmod(schedule.kept, 2)
        return np.array([-1, 1, 2, 3], np.int32).repeat([schedule.first_kept, half, odd, half])

    @cached_property
    def initial_nodes(self) -> Words32:
        return np.flatnonzero(self.initial is not None and self.initial.any(axis=1)).astype("u4")

    @property
    def state_bytes(self) -> int:
        cell = max(8, lane_bits(self.lanes) // 8)
        return self.nodes * (8 + cell)

    def struct(self, place: Place) -> EventPlanStruct:
        return EventPlanStruct(
            self.clocks.struct(place),
            self.timeline.struct(place) if self.timeline else TimelineStruct(),
            *(LevelsStruct(*addresses(place, *kind), len(kind.masks)) for kind in self.levels),
            *addresses(place, self.initial_nodes, self.initial),
            *addresses(place, self.windows, self.times, self.rows),
            self.seed,
            self.most_ticks,
            self.look_back,
            len(self.initial_nodes),
            lane_bits(self.lanes),
            self.lanes,
            self.points,
            len(self.times),
            self.schedule.samples,
        )


def _widened(masks: Words32) -> Words64:
    """[row, word], from 32-bit words to 64-bit ones."""
    return masks.astype(np.uint64) if masks.shape[1] == 1 else masks.view("<u8")


def _levels(rates: Floats) -> Levels:
    """A kind that no lane has never ticks, and then any level will do."""
    levels = np.unique(rates[rates > 0]) if rates.any() else np.ones(1)
    codes = [last_code(level, levels[-1]) for level in levels.tolist()]
    return Levels(np.array(codes, np.uint64), _widened(pack_masks(rates >= levels[:, None])))


def event_tables(
    contacts: Contacts, lanes: Points, initial: Words32 | None
) -> tuple[EventClocks, tuple[Levels, ...], Words64 | None]:
    """EventPlan's own fields. `lanes` has an entry for each lane."""
    by_kind = lanes.alpha, lanes.recovery, lanes.gamma
    return (
        build_event_clocks(contacts, *(float(rates.max()) for rates in by_kind)),
        tuple(map(_levels, by_kind)),
        None if initial is None else _widened(initial),
    )


def with_phases(
    plan: EventPlan,
    stretches: Stretches,
    contacts_of: Callable[[Network | None], Contacts],
    points: Points,
) -> EventPlan:
    """`plan` and `points` are the pack's, as they are before any phase."""
    tops = np.array([points.alpha.max(), points.recovery.max(), points.gamma.max()])
    timeline = build_timeline(stretches, contacts_of, tops)
    return replace(plan, clocks=timeline.phases[timeline.order[0]], timeline=timeline)
