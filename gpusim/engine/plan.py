"""What a back end is given: the tables of one pack, and what to record."""

from abc import ABC, abstractmethod
from ctypes import Structure
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from gpusim.arrays import Indices
from gpusim.engine.abi import HostArrays, Place
from gpusim.engine.lanes import lane_bits
from gpusim.model.schedule import Schedule


@dataclass(frozen=True)
class Recording:
    """What to keep besides each point's q. All but `trajectories` is reduced over replicas."""

    series: bool = False  # At each time: the mean and spread of C, and how often it is not 0.
    quantiles: bool = False  # The law of C at each time.
    law: bool = False  # The law of C, pooled over the samples after the burn-in.
    trajectories: bool = False
    per_node: bool = False
    window: float | None = None  # Splits the per-node counts by time.
    threshold: int | None = None  # Counts the samples at which C is above this.
    references: tuple[int, ...] = ()  # Lanes with which every lane's covariance is kept.
    susceptibility: bool = False  # The sum of C² over each replica's kept samples.

    @property
    def has_optional_outputs(self) -> bool:
        over_time = self.series or self.quantiles or self.trajectories
        return over_time or self.law or self.per_node or self.susceptibility


@dataclass(frozen=True, eq=False)
class Plan(ABC):
    """Lane i < points is the pack's point i. A steady start adds an upper lane for each point."""

    kernel: ClassVar[str]  # The core runs it with gpusim_run_<kernel>.

    nodes: int
    points: int
    lanes: int
    seed: int
    schedule: Schedule
    recording: Recording
    nanoseconds: float  # A rough cost of one replica on one core, from the inputs alone.

    @cached_property
    def windows(self) -> Indices | None:
        return self.schedule.windows(self.recording.window) if self.recording.per_node else None

    @property
    def node_counts_shape(self) -> tuple[int, int, int]:
        return 0 if self.windows is None else int(self.windows.max()) + 1, self.nodes, self.points

    @property
    def state_words(self) -> int:
        """The length of one replica's state, as pack_state lays it out."""
        return -(-self.nodes * lane_bits(self.lanes) // 32)

    @property
    @abstractmethod
    def state_bytes(self) -> int:
        """The memory that one running replica needs."""

    @abstractmethod
    def struct(self, place: Place) -> Structure:
        """The tables as a kernel reads them."""

    @cached_property
    def in_memory(self) -> tuple[Structure, HostArrays]:
        """The same for the compiled core, with the arrays that it points into."""
        held = HostArrays()
        return self.struct(held.place), held
