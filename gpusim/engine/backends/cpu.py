"""The compiled core. ctypes releases the GIL, so plain threads use every core."""

import ctypes

import numpy as np

from gpusim.arrays import Ints, Words32
from gpusim.engine.abi import BatchStruct, HostArrays, addresses
from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.backends.cores import choose_instruction_set, load_core
from gpusim.engine.plan import Plan
from gpusim.engine.reduction import Reduction, reduce_counts
from gpusim.errors import BackendError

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
        batch.check_states(plan)
        counts = np.empty((len(batch.replicas), plan.schedule.samples, plan.lanes), np.uint32)
        node_counts = np.zeros(plan.node_counts_shape, np.int64)
        tables, _pointed_into = plan.in_memory
        self.fill(plan.kernel, tables, batch, counts, node_counts, watch)
        return reduce_counts(plan, counts, node_counts)

    def fill(
        self,
        kernel: str,
        tables: ctypes.Structure,
        batch: Batch,
        counts: Words32,
        node_counts: Ints,
        watch: Watch,
    ) -> None:
        held = HostArrays()
        arguments = BatchStruct(
            *addresses(held.place, batch.replicas, batch.look_backs, counts, node_counts),
            ctypes.addressof(watch.stop_flag),
            len(batch.replicas),
            *addresses(held.place, batch.states, *(batch.listed or ())),
        )
        self.call(kernel, tables, arguments)
        watch.check()

    def call(self, kernel: str, tables: ctypes.Structure, batch: ctypes.Structure) -> None:
        """Run gpusim_run_<kernel>, whose gpusim_<kernel>_bytes gives away a stale build."""
        size = getattr(self._core, f"gpusim_{kernel}_bytes", None)
        if size is None or size() != ctypes.sizeof(tables) + ctypes.sizeof(batch):
            raise BackendError("The core was built from other sources. Reinstall gpusim.")
        run = getattr(self._core, f"gpusim_run_{kernel}")
        if run(ctypes.byref(tables), ctypes.byref(batch)) == _OUT_OF_MEMORY:
            raise MemoryError
