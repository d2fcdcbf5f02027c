"""The tables of one uniformized pack, and kernels/plan.h as ctypes structures."""

from ctypes import Structure, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from functools import cached_property

from gpusim.arrays import Words32
from gpusim.engine.abi import Place, addresses, fields
from gpusim.engine.lanes import lane_bits
from gpusim.engine.plan import Plan
from gpusim.engine.uniformized.clocks import Clocks
from gpusim.engine.uniformized.operations import Operations
from gpusim.engine.uniformized.step_law import StepLaw, poisson_law

_NODE_COUNTER_COPIES = 12  # kernels/cpu/node_counts.h keeps 12 bits for each bit of the state.


class KindStruct(Structure):
    _fields_ = (
        ("alias_cuts", c_void_p),
        *fields(c_uint32, "clocks reciprocal end_code end_op"),
    )


class AliasesStruct(Structure):
    _fields_ = (("entries", c_void_p), *fields(c_uint32, "first size alias_mask coin_mask"))


class StepLawStruct(Structure):
    _fields_ = (("last_codes", c_void_p), ("least", c_uint64), *fields(c_uint32, "size draws"))


class PlanStruct(Structure):
    _fields_ = (
        *fields(KindStruct, "recovery attack spread"),
        ("aliases", AliasesStruct),
        *fields(StepLawStruct, "interval last_interval lead_in"),
        ("seed", c_uint64),
        *fields(c_void_p, "rows op_end_codes op_last_rare_codes op_masks op_guide"),
        *fields(c_void_p, "initial windows"),
        *fields(c_uint32, "nodes two_way row_shift guide_shift mask_words lane_bits lanes points"),
        *fields(c_uint32, "samples coin_bits"),
    )


@dataclass(frozen=True, eq=False)
class UniformizedPlan(Plan):
    kernel = "uniformized"

    clocks: Clocks
    operations: Operations
    initial: Words32 | None  # As pack_state lays it out.

    @property
    def lane_bits(self) -> int:
        return lane_bits(self.lanes)

    @property
    def steps(self) -> float:
        """The expected steps of one replica, from time 0."""
        return self.operations.total_rate * self.schedule.t_end

    @cached_property
    def step_laws(self) -> tuple[StepLaw, StepLaw, StepLaw]:
        """The law of the steps in an interval, in the last one, and before the first sample."""
        rate, schedule = self.operations.total_rate, self.schedule
        last = poisson_law(rate * schedule.last_interval if schedule.samples > 1 else 0)
        uneven = schedule.samples > 2 and schedule.last_interval != schedule.dt
        return poisson_law(rate * schedule.dt) if uneven else last, last, poisson_law(0)

    @property
    def state_bytes(self) -> int:
        copies = 1 + _NODE_COUNTER_COPIES * self.recording.per_node
        return self.nodes * max(1, self.lane_bits // 8) * copies

    @property
    def coin_mask(self) -> int:
        """The first bits of a coin, which every step has. The rest are drawn in a tie."""
        return 2**32 - (2**32 >> (self.operations.coin_bits or 32 - self.clocks.alias_bits))

    def _aliases(self, place: Place) -> AliasesStruct:
        if not self.clocks.weighted:
            return AliasesStruct()
        entries, first = self.clocks.alias_entries
        alias_mask = 2**self.clocks.alias_bits - 1
        return AliasesStruct(place(entries), first, len(entries) - 1, alias_mask, self.coin_mask)

    def struct(self, place: Place) -> PlanStruct:
        clocks, ops = self.clocks, self.operations
        kinds = (
            KindStruct(
                place(kind.table.cuts) if kind.table else None,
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
            for law in self.step_laws
        )
        return PlanStruct(
            *kinds,
            self._aliases(place),
            *laws,
            self.seed,
            *addresses(
                place, clocks.rows, ops.end_codes, ops.last_rare_codes, ops.masks, ops.guide
            ),
            *addresses(place, self.initial, self.windows),
            self.nodes,
            clocks.two_way,
            clocks.row_shift,
            ops.guide_shift,
            ops.masks.shape[-1],
            self.lane_bits,
            self.lanes,
            self.points,
            self.schedule.samples,
            ops.coin_bits,
        )
