"""Phases by uniformization: one run of the kernel for each stretch, handing the states on.

The process is memoryless, so this is exact. Each stretch has a seed of its own. A kernel spaces its
samples evenly, so the steps up to a stretch's first sample are drawn here, and run as a look-back.
"""

from collections.abc import Callable, Iterator
from ctypes import Structure
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gpusim.arrays import Indices, Ints, Words32, Words64
from gpusim.engine.abi import Place
from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.philox import Stream, wide_words
from gpusim.engine.plan import Plan, Recording
from gpusim.engine.reduction import Reduction, reduce_counts
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.engine.uniformized.step_law import StepLaw, poisson_law
from gpusim.model.phases import Phase, Stretches
from gpusim.model.schedule import Schedule

_KEPT_STRETCHES = 2048
_CODES_AT_ONCE = 2**14


@dataclass(frozen=True, eq=False)
class StretchPlan(UniformizedPlan):
    """Its first sample is the run's `samples.start`, and it may end with one that is no sample of
    the run's. Its schedule only counts them."""

    samples: range
    lead_in: StepLaw  # Up to its first sample.
    laws: tuple[StepLaw, StepLaw]
    time_sampled: float  # From its first sample to its last.
    first_window: int
    own_windows: Indices | None

    @property
    def step_laws(self) -> tuple[StepLaw, StepLaw]:
        return self.laws

    @property
    def windows(self) -> Indices | None:
        return self.own_windows

    @property
    def steps(self) -> float:
        return self.operations.total_rate * self.time_sampled


@dataclass(frozen=True, eq=False)
class PhasedPlan(Plan):
    stretches: Stretches
    of_phase: Callable[[Phase], UniformizedPlan]  # As if that phase lasted the whole run.
    initial: Words32 | None  # As pack_state lays it out.

    @property
    def typical(self) -> UniformizedPlan:
        """By which a back end can size its batches."""
        return self.of_phase(self.stretches.phases[int(self.stretches.durations.argmax())])

    @property
    def state_bytes(self) -> int:
        return self.typical.state_bytes

    def struct(self, place: Place) -> Structure:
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

    @cached_property
    def _law(self) -> Callable[[float], StepLaw]:
        return lru_cache(_KEPT_STRETCHES)(poisson_law)

    @cached_property
    def stretch(self) -> Callable[[int], StretchPlan]:
        return lru_cache(_KEPT_STRETCHES)(self._stretch)

    def _stretch(self, index: int) -> StretchPlan:
        stretches, schedule = self.stretches, self.schedule
        whole = self.of_phase(stretches.phases[stretches.order[index]])
        start, end = float(stretches.starts[index]), float(stretches.ends[index])
        samples = range(*self._first_samples[index : index + 2].tolist())
        first, last = schedule.times[[samples[0], samples[-1]]].tolist() if samples else (end, end)
        ends_on_sample = samples.stop == schedule.samples
        count = len(samples) + (not ends_on_sample)
        last_interval = schedule.last_interval if ends_on_sample else end - last
        intervals = schedule.dt * (count > 2), last_interval * (count > 1), first - start
        interval, closing, lead_in = (self._law(whole.operations.total_rate * t) for t in intervals)

        first_window, windows = 0, None
        own = None if self.windows is None else self.windows[samples.start : samples.stop]
        if own is not None and (own >= 0).any():
            first_window, windows = max(0, int(own[0])), np.full(count, -1, np.int32)
            windows[: len(own)] = own - first_window
        shared: dict[str, Any] = {each.name: getattr(whole, each.name) for each in fields(whole)}
        shared |= {
            "seed": int(self._seeds[index]),
            "schedule": Schedule(count - 1.0, 1.0, 0.0),
            "recording": Recording(per_node=windows is not None),
            "initial": None,
        }
        return StretchPlan(
            **shared,
            samples=samples,
            lead_in=lead_in,
            laws=(interval if count > 2 else closing, closing),
            time_sampled=end - first,
            first_window=first_window,
            own_windows=windows,
        )

    def _lead_ins(self, replicas: Words32) -> Iterator[tuple[StretchPlan, Words64]]:
        """Each stretch, with every replica's steps up to its first sample."""
        count, at_once = len(self.stretches.order), max(1, _CODES_AT_ONCE // len(replicas))
        for index in range(count):
            if index % at_once == 0:
                blocks = np.arange(index, min(index + at_once, count))[:, None]
                first_codes = wide_words(self.seed, replicas, Stream.LEAD_IN, blocks)
            plan = self.stretch(index)
            codes = first_codes[index % at_once, None][: plan.lead_in.draws]
            if plan.lead_in.draws > 1:
                blocks = np.arange(plan.lead_in.draws)[:, None] << 32 | index
                codes = wide_words(self.seed, replicas, Stream.LEAD_IN, blocks)
            yield plan, plan.lead_in.draw(codes)

    def run(self, backend: Backend, batch: Batch, slot: int, watch: Watch) -> Reduction:
        """A steady start must come as the batch's states."""
        replicas, states = batch.replicas, batch.states
        if states is None:
            states = np.zeros((len(replicas), self.state_words), np.uint32)
            states[:] = 0 if self.initial is None else self.initial
        counts = np.empty((len(replicas), self.schedule.samples, self.lanes), np.uint32)
        node_counts = np.zeros(self.node_counts_shape, np.int64)
        done, count = 0, len(self.stretches.order)
        within = Watch(watch.stop_flag, lambda fraction: watch.check((done + fraction) / count))
        for plan, lead_in in self._lead_ins(replicas):
            windows = node_counts[plan.first_window :][: plan.node_counts_shape[0]]
            own = backend.count(plan, Batch(replicas, lead_in, states), windows, slot, within)
            counts[:, plan.samples.start : plan.samples.stop] = own[:, : len(plan.samples)]
            done += 1
            within.check(0)
        return reduce_counts(self, counts, node_counts)
