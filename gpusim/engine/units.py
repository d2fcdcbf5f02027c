"""The unit of work, which is the same on a thread, a device or a cluster's worker."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from gpusim.engine.backends.base import Backend, Batch, Watch
from gpusim.engine.job import Job
from gpusim.engine.plan import Plan
from gpusim.engine.reduction import Reduction, max_batch
from gpusim.engine.steady import Past, settle
from gpusim.engine.tally import Tally

MAX_REPLICAS = 2**32


class Unit(NamedTuple):
    job: int
    pack: int
    replicas: range


OnTally: TypeAlias = Callable[[Unit, Tally], None]
OnProgress: TypeAlias = Callable[[float], None]
"""Gets the fraction of the work that is done, several times a second."""


class Executor(Protocol):
    @property
    def backends(self) -> Sequence[str]:
        """The names of the back ends that have run something so far."""

    def run(
        self, jobs: Sequence[Job], todo: Sequence[Unit], on_tally: OnTally, on_progress: OnProgress
    ) -> None:
        """Split `todo` at will, and hand over each piece's tally once, on the calling thread."""


def batch_size(backend: Backend, plan: Plan) -> int:
    return min(backend.batch_size(plan), max_batch(plan))


def run_unit(job: Job, unit: Unit, plan: Plan, backend: Backend, slot: int, watch: Watch) -> Tally:
    """`unit` holds at most batch_size replicas, and `plan` is job.plan(unit.pack)."""
    replicas = np.arange(unit.replicas.start, unit.replicas.stop).astype(np.uint32)

    def probe(plan: Plan, batch: Batch) -> Reduction:
        return backend.run(plan, batch, slot, Watch(watch.stop_flag))

    if job.steady:
        past = settle(probe, plan, replicas, job.look_back_limit(unit.pack))
    else:
        none = np.zeros(plan.points, np.int64)
        past = Past(np.zeros(len(replicas), np.uint64), none, none)
    reduction = backend.run(plan, Batch(replicas, past.look_backs), slot, watch)
    references = plan.recording.references
    return Tally.of_batch(reduction, unit.replicas.start, references, past.needed, past.unmet)
