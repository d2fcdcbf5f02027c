"""kernels/plan.h and kernels/cpu/api.h as ctypes structures."""

from collections.abc import Callable
from ctypes import Structure, c_double, c_uint32, c_uint64, c_void_p
from typing import Any, TypeAlias

from numpy.typing import NDArray

from gpusim.engine.plan import EventPlan, UniformizedPlan

Place: TypeAlias = Callable[[NDArray[Any]], int]
"""Gives the address at which a kernel finds an array, and keeps it there."""


def fields(kind: type, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class KindStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "alias_cuts aliases"),
        *fields(c_uint32, "clocks reciprocal end_code end_op"),
    )


class StepLawStruct(Structure):
    _fields_ = (("last_codes", c_void_p), ("least", c_uint64), *fields(c_uint32, "size draws"))


class PlanStruct(Structure):
    _fields_ = (
        *fields(KindStruct, "recovery attack spread"),
        *fields(StepLawStruct, "interval last_interval"),
        ("seed", c_uint64),
        *fields(c_void_p, "rows op_end_codes op_last_rare_codes op_masks op_guide clock_ops"),
        *fields(c_void_p, "initial values windows"),
        *fields(c_uint32, "nodes two_way row_shift guide_shift mask_words lane_bits lanes points"),
        ("samples", c_uint32),
    )


class EventPlanStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "first_arcs targets arc_cuts arc_aliases attack_cuts attack_aliases"),
        *fields(c_void_p, "out_weights recovery_scales node_classes class_starts rates bounds"),
        *fields(c_void_p, "initial values windows times"),
        ("arc_weight", c_double),
        ("seed", c_uint64),
        *fields(c_uint32, "nodes classes initial_size points samples"),
    )


class BatchStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "replicas look_backs counts node_counts stop"),
        ("size", c_uint32),
    )


def addresses(place: Place, *arrays: NDArray[Any] | None) -> list[int | None]:
    return [None if array is None else place(array) for array in arrays]


def plan_struct(plan: UniformizedPlan, place: Place) -> PlanStruct:
    clocks, ops = plan.clocks, plan.operations
    kinds = (
        KindStruct(
            *addresses(place, *(kind.table or (None, None))),
            kind.count,
            0xFFFFFFFF // kind.count,
            end_code,
            end_op,
        )
        for kind, end_code, end_op in zip(
            clocks.kinds, ops.kind_end_codes, ops.kind_ends, strict=True
        )
    )
    laws = (
        StepLawStruct(place(law.last_codes), law.least, len(law.last_codes), law.draws)
        for law in plan.step_laws
    )
    return PlanStruct(
        *kinds,
        *laws,
        plan.seed,
        *addresses(place, clocks.rows, ops.end_codes, ops.last_rare_codes, plan.masks, ops.guide),
        *addresses(place, plan.clock_ops, plan.initial, plan.values, plan.windows),
        plan.nodes,
        clocks.two_way,
        clocks.row_shift,
        ops.guide_shift,
        plan.masks.shape[-1],
        plan.lane_bits,
        plan.lanes,
        plan.points,
        plan.schedule.samples,
    )


def event_plan_struct(plan: EventPlan, place: Place) -> EventPlanStruct:
    contacts = plan.contacts
    return EventPlanStruct(
        *addresses(place, contacts.first_arcs, contacts.targets),
        *addresses(place, *(contacts.arc_table or (None, None))),
        *addresses(place, *(contacts.attack.table or (None, None))),
        *addresses(place, contacts.out_weights, contacts.recovery_scales),
        *addresses(place, contacts.node_classes, contacts.class_starts, plan.rates, plan.bounds),
        *addresses(place, plan.initial, plan.values, plan.windows, plan.schedule.times),
        contacts.arc_weight,
        plan.seed,
        plan.nodes,
        len(contacts.class_starts) - 1,
        len(plan.initial),
        plan.points,
        plan.schedule.samples,
    )
