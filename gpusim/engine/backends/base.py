"""The one small interface that every back end implements."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from gpusim.arrays import Ints, Words32, Words64
from gpusim.engine.plan import Plan
from gpusim.engine.reduction import Reduction


class ListedStarts(NamedTuple):
    """Replica i starts with nodes[bounds[i]:bounds[i + 1]], which rise, compromised in `lanes`."""

    bounds: Ints
    nodes: Ints
    lanes: Words64


class Batch(NamedTuple):
    replicas: Words32
    look_backs: Words64  # The steps that each runs before time 0.
    # [replica, word], each row as pack_state lays it out. If given, a replica starts from its row
    # in place of the plan's start, and its final state is written back there.
    states: Words32 | None = None
    listed: ListedStarts | None = None  # In place of states, for the compiled event-driven method.

    def check_states(self, plan: Plan) -> None:
        """Kernels write through the array's address, so no other layout will do."""
        states, shape = self.states, (len(self.replicas), plan.state_words)
        if states is not None and not (
            states.shape == shape and states.dtype == "<u4" and states.flags.carray
        ):
            raise ValueError(f"states must be a writable, C-ordered uint32 array of shape {shape}.")


class Stopped(Exception):
    """The run was cancelled before this batch was done."""


@dataclass
class Watch:
    """Lets another thread stop a batch, and lets a long batch say how far it is."""

    stop_flag: ctypes.c_int32 = field(default_factory=ctypes.c_int32)  # The C++ core polls it.
    on_progress: Callable[[float], None] | None = None

    def stop(self) -> None:
        self.stop_flag.value = 1

    def check(self, fraction_done: float | None = None) -> None:
        if self.stop_flag.value:
            raise Stopped
        if self.on_progress is not None and fraction_done is not None:
            self.on_progress(fraction_done)


class Backend(ABC):
    name: str
    detail: str  # The instruction set or the devices, for people to read.
    slots: int  # How many batches run at once: one for each thread, two for each card.
    least_batch = 1  # Work is not split finer than this to even out the slots.

    @abstractmethod
    def batch_size(self, plan: Plan) -> int:
        """The replicas to run at a time: enough to be efficient, few enough to lose little."""

    @abstractmethod
    def host_bytes(self, plan: Plan, replicas: int) -> int:
        """The host memory that running one such batch takes, apart from its result."""

    @abstractmethod
    def run(self, plan: Plan, batch: Batch, slot: int, watch: Watch) -> Reduction:
        """Called from one thread for each slot. The result depends on `plan` and `batch` alone."""
