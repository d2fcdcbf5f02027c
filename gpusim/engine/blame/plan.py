"""The mirror of kernels/cpu/blame_plan.h, which explains the fields."""

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, Structure, c_double, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Indices, Ints, Words32, Words64
from gpusim.engine.abi import addresses, fields
from gpusim.engine.backends.base import Watch
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.blame.guide import Guide
from gpusim.engine.event_driven.clocks import EventClocks, EventClocksStruct

CULPRITS, REMEDIES, ROUTES = range(3)
PLAIN, STARTED, CLOSED = range(3)
_ARRAYS = "roles started values times start_chances"
_ARRAYS += " links dominators gates node_remedies arc_remedies watched"
_GUIDED = "targets target_ends target_weights step_starts step_ratios stop_rates"
_COUNTS = "mark_kind backwards hosts entries midway runs drawn"


@dataclass(frozen=True, eq=False)
class BlamePlan:
    clocks: EventClocks
    roles: NDArray[np.uint8]
    started: Indices
    values: Floats | None
    times: Floats | None
    start_chances: Floats | None
    exposures: Floats
    guide: Guide | None  # None runs forwards.
    seed: int
    most_ticks: int
    span: float
    look_back: float
    midway: bool
    runs: int
    drawn: int
    mark_kind: int
    hosts: bool = False
    entries: bool = False
    links: Words32 | None = None
    dominators: Words32 | None = None
    gates: Words32 | None = None
    node_remedies: Words64 | None = None
    arc_remedies: Words64 | None = None
    watched: Ints | None = None

    @property
    def backwards(self) -> bool:
        return self.guide is not None


class Findings(NamedTuple):
    keys: Ints
    amounts: Floats
    spellings: list[int]
    objective: float
    doubt: float
    waited: float
    ticks: int
    undecided: int


class _PlanStruct(Structure):
    _fields_ = (
        ("clocks", EventClocksStruct),
        *fields(c_void_p, f"{_ARRAYS} exposures {_GUIDED}"),
        *fields(c_uint64, "seed most_ticks"),
        *fields(c_double, "span look_back"),
        *fields(c_uint32, f"{_COUNTS} started_size time_count watched_size target_count"),
    )


class _FindingsStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "keys amounts spellings"),
        *fields(c_uint64, "size spellings_size"),
        *fields(c_double, "objective doubt waited"),
        *fields(c_uint64, "ticks undecided"),
    )


_Deliver = CFUNCTYPE(None, POINTER(_FindingsStruct))


class _BatchStruct(Structure):
    _fields_ = (("stop", c_void_p), ("deliver", _Deliver), *fields(c_uint32, "first size"))


def _copied(address: int | None, size: int, kind: type[np.generic]) -> NDArray[Any]:
    return np.frombuffer(ctypes.string_at(address or 0, size * np.dtype(kind).itemsize), kind)


def run_compiled(
    backend: CpuBackend,
    plan: BlamePlan,
    replicas: range,
    deliver: Callable[[Findings], None],
    watch: Watch,
) -> None:
    held: list[NDArray[Any]] = []
    failures: list[BaseException] = []

    def place(array: NDArray[Any]) -> int:
        held.append(np.ascontiguousarray(array))
        return held[-1].ctypes.data

    def receive(pointer: Any) -> None:
        found = pointer.contents
        try:
            keys = _copied(found.keys, found.size, np.int64)
            amounts = _copied(found.amounts, found.size, np.float64)
            spellings = _copied(found.spellings, found.spellings_size, np.uint32).tolist()
            totals = (getattr(found, name) for name in Findings._fields[3:])
            deliver(Findings(keys, amounts, spellings, *totals))
        except BaseException as error:  # ctypes would print it and go on.
            failures.append(error)

    guided = [getattr(plan.guide, name, None) for name in _GUIDED.split()]
    tables = _PlanStruct(
        plan.clocks.struct(place),
        *addresses(place, *(getattr(plan, name) for name in _ARRAYS.split())),
        *addresses(place, plan.exposures, *guided),
        plan.seed,
        plan.most_ticks,
        plan.span,
        plan.look_back,
        *(getattr(plan, name) for name in _COUNTS.split()),
        *(0 if x is None else len(x) for x in (plan.started, plan.times, plan.watched, guided[0])),
    )
    stop = ctypes.addressof(watch.stop_flag)
    backend.call("blame", tables, _BatchStruct(stop, _Deliver(receive), replicas[0], len(replicas)))
    watch.check()
    if failures:
        raise failures[0]
