"""The fallback where no compiler exists, and the cross-check of the compiled back ends."""

import numpy as np

from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.event_driven.plan import EventPlan
from gpusim.engine.event_driven.twin import run_event_driven
from gpusim.engine.plan import Plan
from gpusim.engine.reduction import Reduction, reduce_counts
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.engine.uniformized.twin import CHUNK_EVENTS, run_uniformized

_BATCH_BYTES = 2**26
_BATCH_NANOSECONDS = 1.5e8  # Of the compiled core's time; numpy takes some 40 times as long.
_FEWEST_REPLICAS = 64  # Below this, the time goes to numpy's overhead for each call.


class NumpyBackend(Backend):
    name = "numpy"
    detail = f"numpy {np.__version__}"
    slots = 1  # The steps hold the GIL.

    def batch_size(self, plan: Plan) -> int:
        by_time = max(_FEWEST_REPLICAS, int(_BATCH_NANOSECONDS / plan.nanoseconds))
        return max(1, min(by_time, CHUNK_EVENTS // 4, _BATCH_BYTES // self._replica_bytes(plan)))

    @staticmethod
    def _replica_bytes(plan: Plan) -> int:
        return max(4 * plan.nodes, plan.state_bytes) + 16 * plan.schedule.samples * plan.lanes

    def host_bytes(self, plan: Plan, replicas: int) -> int:
        return replicas * self._replica_bytes(plan) + plan.nodes * plan.lanes

    def run(self, plan: Plan, batch: Batch, slot: int, watch: Watch) -> Reduction:
        batch.check_states(plan)
        counts = np.empty((len(batch.replicas), plan.schedule.samples, plan.lanes), np.uint32)
        node_counts = np.zeros(plan.node_counts_shape, np.int64)
        if isinstance(plan, EventPlan):
            run_event_driven(plan, batch, counts, node_counts, watch)
        else:
            assert isinstance(plan, UniformizedPlan)
            run_uniformized(plan, batch, counts, node_counts, watch)
        return reduce_counts(plan, counts, node_counts)
