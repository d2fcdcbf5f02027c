"""Phases by uniformization: one run of the kernel for each stretch, handing the states on.

The process is memoryless, so this is exact. Each stretch has a seed of its own. The compiled core
goes through many stretches in one call: see kernels/cpu/stretches.cpp.
"""

import threading
from collections.abc import Callable
from ctypes import Structure, addressof, c_uint32, c_void_p
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gpusim.arrays import Indices, Ints, Words32, Words64
from gpusim.engine import abi
from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.philox import Stream, wide_words
from gpusim.engine.plan import Plan, Recording
from gpusim.engine.reduction import Reduction, reduce_counts
from gpusim.engine.uniformized.plan import PlanStruct, UniformizedPlan
from gpusim.engine.uniformized.step_law import StepLaw, poisson_law
from gpusim.model.phases import Phase, Stretches
from gpusim.model.schedule import Schedule

_AT_ONCE, _KEPT_GROUPS = 512, 16  # Stretches in a group. Later groups are built for each batch.
_SHARED = [each.name for each in fields(UniformizedPlan)]


class StretchStruct(Structure):
    _fields_ = (("plan", PlanStruct), *abi.fields(c_uint32, "first_sample samples first_window"))


class StretchesStruct(Structure):
    _fields_ = (("each", c_void_p), *abi.fields(c_uint32, "size samples"))


@dataclass(frozen=True, eq=False)
class StretchPlan(UniformizedPlan):
    """Its samples are the run's `samples`, and then one at its end, unless that ends the run. Its
    schedule only counts them."""

    samples: range
    duration: float
    laws: tuple[StepLaw, StepLaw, StepLaw]
    first_window: int
    own_windows: Indices | None

    @property
    def step_laws(self) -> tuple[StepLaw, StepLaw, StepLaw]:
        return self.laws

    @property
    def windows(self) -> Indices | None:
        return self.own_windows

    @property
    def steps(self) -> float:
        return self.operations.total_rate * self.duration


@dataclass(frozen=True, eq=False)
class _Group:
    plans: list[StretchPlan]
    samples: int  # Of the whole run.

    @cached_property
    def in_memory(self) -> tuple[StretchesStruct, object]:
        """With what it points into."""
        held = abi.HostArrays()
        rows = (
            StretchStruct(x.struct(held.place), x.samples.start, len(x.samples), x.first_window)
            for x in self.plans
        )
        each = (StretchStruct * len(self.plans))(*rows)
        return StretchesStruct(addressof(each), len(each), self.samples), (each, held)


@dataclass(frozen=True, eq=False)
class PhasedPlan(Plan):
    stretches: Stretches
    of_phase: Callable[[Phase], UniformizedPlan]  # As if that phase lasted the whole run.
    initial: Words32 | None  # As pack_state lays it out.
    _groups: dict[int, _Group] = field(default_factory=dict)
    _building: threading.Lock = field(default_factory=threading.Lock)

    @property
    def typical(self) -> UniformizedPlan:
        """By which a back end can size its batches."""
        return self.of_phase(self.stretches.phases[int(self.stretches.durations.argmax())])

    @property
    def state_bytes(self) -> int:
        return self.typical.state_bytes

    def struct(self, place: abi.Place) -> Structure:
        raise TypeError("No kernel reads the whole of a phased plan. Call its own run.")

    @cached_property
    def _first_samples(self) -> Ints:
        """By stretch, and then the number of samples. One on a border is the later stretch's."""
        firsts = np.searchsorted(self.schedule.times, self.stretches.starts)
        return np.append(firsts, self.schedule.samples)

    @cached_property
    def _seeds(self) -> Words64:
        """The first is the run's own, so a replica's early course is as it is without phases."""
        seeds = wide_words(self.seed, 0, Stream.STRETCH_SEED, np.arange(len(self.stretches.order)))
        seeds[0] = self.seed
        return seeds

    def _group(self, first: int) -> _Group:
        with self._building:
            if (group := self._groups.get(first)) is None:
                law, stop = lru_cache(None)(poisson_law), min(first + _AT_ONCE, len(self._seeds))
                plans = [self._stretch(index, law) for index in range(first, stop)]
                group = _Group(plans, self.schedule.samples)
                if len(self._groups) < _KEPT_GROUPS:
                    self._groups[first] = group
            return group

    def _stretch(self, index: int, law: Callable[[float], StepLaw]) -> StretchPlan:
        stretches, schedule = self.stretches, self.schedule
        whole = self.of_phase(stretches.phases[stretches.order[index]])
        start, end = float(stretches.starts[index]), float(stretches.ends[index])
        samples = range(*self._first_samples[index : index + 2].tolist())
        first, last = (float(schedule.times[samples[at]]) if samples else end for at in (0, -1))
        ends_run = samples.stop == schedule.samples
        count, closing = (
            len(samples) + (not ends_run),
            schedule.last_interval if ends_run else end - last,
        )
        times = schedule.dt * (count > 2), closing * (count > 1), first - start
        interval, last_interval, lead_in = (law(whole.operations.total_rate * t) for t in times)

        first_window, windows = 0, None
        own = None if self.windows is None else self.windows[samples.start : samples.stop]
        if own is not None and (own >= 0).any():
            first_window, windows = max(0, int(own[0])), np.full(count, -1, np.int32)
            windows[: len(own)] = own - first_window
        shared: dict[str, Any] = {name: getattr(whole, name) for name in _SHARED}
        shared |= {
            "seed": int(self._seeds[index]),
            "schedule": Schedule(count - 1.0, 1.0, 0.0),
            "recording": Recording(per_node=windows is not None),
        }
        return StretchPlan(
            **shared,
            samples=samples,
            duration=end - start,
            laws=(interval, last_interval, lead_in),
            first_window=first_window,
            own_windows=windows,
        )

    def run(self, backend: Backend, batch: Batch, slot: int, watch: Watch) -> Reduction:
        """A steady start must come as the batch's states."""
        size, total, done = len(batch.replicas), len(self._seeds), 0
        if batch.states is None:
            start = np.zeros(self.state_words, np.uint32) if self.initial is None else self.initial
            batch = batch._replace(states=np.tile(start, (size, 1)))
        batch.check_states(self)
        counts = np.empty((size, self.schedule.samples, self.lanes), np.uint32)
        node_counts = np.zeros(self.node_counts_shape, np.int64)
        within = Watch(watch.stop_flag, lambda fraction: watch.check((done + fraction) / total))
        for group in map(self._group, range(0, total, _AT_ONCE)):
            if isinstance(backend, CpuBackend):
                tables, _pointed_into = group.in_memory
                backend.fill("stretches", tables, batch, counts, node_counts, watch)
                continue
            for plan in group.plans:
                # Only a point's counts come back one by one, so every lane passes for a point.
                recording = replace(plan.recording, trajectories=True)
                own = backend.run(
                    replace(plan, points=plan.lanes, recording=recording), batch, slot, within
                )
                assert own.trajectories is not None
                counts[:, plan.samples.start : plan.samples.stop] = own.trajectories[
                    :, : len(plan.samples)
                ]
                if (added := own.node_counts) is not None:
                    node_counts[plan.first_window :][: len(added)] += added[:, :, : self.points]
                done += 1
        return reduce_counts(self, counts, node_counts)
