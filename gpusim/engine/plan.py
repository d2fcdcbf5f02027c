"""What a back end is given: the tables of one pack, and what to record."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from gpusim.arrays import Floats, Indices, Words32, Words64
from gpusim.engine.clocks import Clocks
from gpusim.engine.contacts import Contacts
from gpusim.engine.lanes import lane_bits
from gpusim.engine.operations import Operations
from gpusim.engine.step_law import StepLaw, poisson_law
from gpusim.model.schedule import Schedule


@dataclass(frozen=True)
class Recording:
    """What to keep besides each point's q. All but `trajectories` is reduced over replicas."""

    series: bool = False  # The mean and spread of C at each time.
    quantiles: bool = False  # The law of C at each time.
    law: bool = False  # The law of C, pooled over the samples after the burn-in.
    trajectories: bool = False
    per_node: bool = False
    window: float | None = None  # Splits the per-node counts by time.
    threshold: int | None = None  # Counts the samples at which C is above this.
    references: tuple[int, ...] = ()  # Lanes with which every lane's covariance is kept.

    @property
    def has_optional_outputs(self) -> bool:
        return self.series or self.quantiles or self.law or self.trajectories or self.per_node


@dataclass(frozen=True, eq=False)
class _Plan:
    """Lane i < points is the pack's point i. A steady start adds an upper lane for each point."""

    nodes: int
    points: int
    lanes: int
    seed: int
    schedule: Schedule
    recording: Recording
    values: Words32 | None  # If given, C adds up these in place of 1 for each node.
    nanoseconds: float  # A rough cost of one replica on one core, from the inputs alone.

    @cached_property
    def windows(self) -> Indices | None:
        return self.schedule.windows(self.recording.window) if self.recording.per_node else None

    @property
    def node_counts_shape(self) -> tuple[int, int, int]:
        return 0 if self.windows is None else int(self.windows[-1]) + 1, self.nodes, self.points


@dataclass(frozen=True, eq=False)
class UniformizedPlan(_Plan):
    clocks: Clocks
    operations: Operations
    masks: Words32  # The operations' own, or in a what-if run those that clock_ops points into.
    clock_ops: Words32 | None
    initial: Words32 | None  # As pack_state lays it out.

    @property
    def lane_bits(self) -> int:
        return lane_bits(self.lanes)

    @property
    def steps(self) -> float:
        """The expected steps of one replica, from time 0."""
        return self.operations.total_rate * self.schedule.t_end

    @cached_property
    def step_laws(self) -> tuple[StepLaw, StepLaw]:
        """The law of the steps in an interval, and in the last one."""
        rate, schedule = self.operations.total_rate, self.schedule
        last = poisson_law(rate * schedule.last_interval if schedule.samples > 1 else 0)
        uneven = schedule.samples > 2 and schedule.last_interval != schedule.dt
        return poisson_law(rate * schedule.dt) if uneven else last, last

    @property
    def state_bytes(self) -> int:
        """The memory that one running replica needs."""
        return self.nodes * max(1, self.lane_bits // 8) * (1 if self.values is None else 2)


@dataclass(frozen=True, eq=False)
class EventPlan(_Plan):
    """The points run one after another. See Contacts.rate_bounds for `rates` and `bounds`."""

    contacts: Contacts
    rates: Floats
    bounds: Words64
    initial: Indices

    @property
    def state_bytes(self) -> int:
        return 9 * self.nodes


Plan: TypeAlias = UniformizedPlan | EventPlan
