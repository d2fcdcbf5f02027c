"""The compiled core. ctypes releases the GIL, so plain threads use every core."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.engine.backends.abi import BatchStruct, addresses, event_plan_struct, plan_struct
from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.backends.cores import choose_instruction_set, load_core
from gpusim.engine.plan import EventPlan, Plan
from gpusim.engine.reduction import Reduction, reduce_counts

_BATCH_NANOSECONDS = 2.5e8
_BATCH_COUNTS = 2**20  # Small enough for the reduction to run in cache.
_OUT_OF_MEMORY = 2


class CpuBackend(Backend):
    name = "cpu"

    def __init__(self, threads: int, instruction_set: str | None = None) -> None:
        self.slots = threads
        self.detail = choose_instruction_set(instruction_set)
        self._core = load_core(self.detail)

    def batch_size(self, plan: Plan) -> int:
        by_memory = _BATCH_COUNTS // (plan.schedule.samples * plan.lanes)
        return max(1, min(by_memory, int(_BATCH_NANOSECONDS / plan.nanoseconds)))

    def host_bytes(self, plan: Plan, replicas: int) -> int:
        return plan.state_bytes + 16 * replicas * plan.schedule.samples * plan.lanes

    def run(self, plan: Plan, batch: Batch, slot: int, watch: Watch) -> Reduction:
        held: list[NDArray[Any]] = []

        def place(array: NDArray[Any]) -> int:
            held.append(np.ascontiguousarray(array))
            return held[-1].ctypes.data

        counts = np.empty((len(batch.replicas), plan.schedule.samples, plan.lanes), np.uint32)
        node_counts = np.zeros(plan.node_counts_shape, np.int64)
        arguments = BatchStruct(
            *addresses(place, batch.replicas, batch.look_backs, counts, node_counts),
            ctypes.addressof(watch.stop_flag),
            len(batch.replicas),
        )
        tables: ctypes.Structure
        if isinstance(plan, EventPlan):
            run, tables = self._core.gpusim_run_event_driven, event_plan_struct(plan, place)
        else:
            run, tables = self._core.gpusim_run_uniformized, plan_struct(plan, place)
        if run(ctypes.byref(tables), ctypes.byref(arguments)) == _OUT_OF_MEMORY:
            raise MemoryError
        watch.check()
        return reduce_counts(plan, counts, node_counts)
