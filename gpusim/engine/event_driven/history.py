"""A pack's first lane, event by event: kernels/cpu/event_history.cpp's mirror and twin."""

import ctypes
import math
from collections.abc import Callable
from ctypes import CFUNCTYPE, Structure, c_uint32, c_uint64, c_void_p
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Flags, Floats
from gpusim.engine.abi import BatchStruct, HostArrays, addresses, fields
from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.event_driven.plan import EventPlan, EventPlanStruct
from gpusim.engine.event_driven.ticks import RECOVERY, SPREAD
from gpusim.engine.event_driven.twin import Replica
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.model.schedule import Schedule

OUTSIDE, INITIAL = 2**32 - 1, 2**32 - 2  # The sources that are no node.
SPELL = np.dtype(
    [
        *((name, "f8") for name in ("compromised", "cleaned")),
        *((name, "u4") for name in ("replica", "host", "source", "unused")),
    ]
)
SPELLS_AT_ONCE = 2**16

OnSpells: TypeAlias = Callable[[NDArray[Any]], None]
"""Gets some of one replica's spells, which it must copy to keep. `cleaned` may be infinite."""

_Deliver = CFUNCTYPE(None, c_uint32)


class _PlanStruct(Structure):
    _fields_ = (
        ("outbreak", EventPlanStruct),
        *fields(c_void_p, "targets ends ticks spells"),
        ("deliver", _Deliver),
        ("room", c_uint64),
    )


class Followed(NamedTuple):
    ends: Floats  # By replica: when a target was first compromised, or infinity.
    ticks: int
    unmet: int  # The replicas whose steady start was not reached.


class History:
    """The very events of an event-driven job of one point, since samples draw no random numbers.

    A replica ends when one of the `targets` is compromised.
    """

    def __init__(self, job: Job, targets: Flags | None = None) -> None:
        plan, t_end = job.plan(0), job.schedule.t_end
        assert isinstance(plan, EventPlan)
        self._job, self._targets = job, targets
        self.plan = replace(plan, schedule=Schedule(t_end, t_end or 1.0, 0), recording=Recording())

    def follow(
        self, span: range, backend: Backend, watch: Watch, on_spells: OnSpells | None = None
    ) -> Followed:
        batch, past = self._job.begin(0, span, backend, 0, watch)
        if isinstance(backend, CpuBackend):
            found = _follow_compiled(self.plan, batch, backend, watch, self._targets, on_spells)
        else:
            found = _follow_twin(self.plan, batch, watch, self._targets, on_spells)
        return Followed(*found, int(past.unmet[0]))


def _follow_compiled(
    plan: EventPlan,
    batch: Batch,
    backend: CpuBackend,
    watch: Watch,
    targets: Flags | None,
    on_spells: OnSpells | None,
) -> tuple[Floats, int]:
    batch.check_states(plan)
    held, failures, size = HostArrays(), list[BaseException](), len(batch.replicas)
    ends, ticks = np.empty(size), np.zeros(1, np.uint64)
    spells = None if on_spells is None else np.empty(SPELLS_AT_ONCE, SPELL)
    counts = np.empty((size, plan.schedule.samples, plan.lanes), np.uint32)

    def deliver(count: int) -> None:
        assert on_spells is not None
        assert spells is not None
        try:
            if not failures:
                on_spells(spells[:count])
        except BaseException as error:  # ctypes would print it and go on.
            failures.append(error)
            watch.stop()

    outputs = addresses(held.place, targets, ends, ticks, spells)
    tables = _PlanStruct(plan.in_memory[0], *outputs, _Deliver(deliver), SPELLS_AT_ONCE)
    arguments = BatchStruct(
        *addresses(held.place, batch.replicas, None, counts, None),
        ctypes.addressof(watch.stop_flag),
        size,
        *addresses(held.place, batch.states),
    )
    backend.call("history", tables, arguments)
    if failures:
        raise failures[0]
    watch.check()
    return ends, int(ticks[0])


def _follow_twin(
    plan: EventPlan, batch: Batch, watch: Watch, targets: Flags | None, on_spells: OnSpells | None
) -> tuple[Floats, int]:
    ends, ticks, spells = np.full(len(batch.replicas), math.inf), 0, list[tuple[float, ...]]()

    def deliver(least: int) -> None:
        if len(spells) >= least:
            if on_spells is not None:
                on_spells(np.array(spells, SPELL))
            spells.clear()

    for index, outbreak in enumerate(Replica.each(plan, batch, watch)):
        replica, state = int(batch.replicas[index]), outbreak.state
        begun = {node: (0.0, INITIAL) for node, lanes in state.items() if lanes & 1}
        hit = targets is not None and targets[list(begun)].any()
        if hit:
            ends[index] = 0
        for time, (kind, node, source, _) in () if hit else outbreak.until(plan.schedule.t_end):
            if bool(state.get(node, 0) & 1) == (node in begun):
                continue
            if kind == RECOVERY:
                since, source = begun.pop(node)
                spells.append((since, time, replica, node, source, 0))
                deliver(SPELLS_AT_ONCE)
                continue
            begun[node] = time, source if kind == SPREAD else OUTSIDE
            if targets is not None and targets[node]:
                ends[index] = time
                break
        for node in filter(begun.__contains__, outbreak.active.listed()):
            spells.append((begun[node][0], math.inf, replica, node, begun[node][1], 0))
            deliver(SPELLS_AT_ONCE)
        deliver(1)
        ticks += outbreak.active.waits
    return ends, ticks
