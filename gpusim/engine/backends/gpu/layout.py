"""The ways in which a pack can be laid out on a card. All of them give the same bits."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from gpusim.engine.backends.gpu.source import Variant
from gpusim.engine.lanes import pack_masks
from gpusim.engine.uniformized.plan import UniformizedPlan

_SOLO_BITS, _SOLO_THREADS = 8, (32, 64, 128, 256)
_TEAM_THREADS = (32, 64, 128, 256, 512)
_CLAIMS_PER_THREAD = (8, 32)
_RECORD_WORDS = 248  # For each thread: what a SlicedCounter can hold, in whole eights.
_THREAD_BYTES = 52  # In a team: four events, and a place among the leftovers.
_WAITING_BYTES = 64


class Limits(NamedTuple):
    multiprocessors: int
    threads: int  # Resident on one multiprocessor, like the next two.
    blocks: int
    shared_bytes: int
    block_shared_bytes: int  # For one block, once it opts in.
    cache_bytes: int


class Layout(NamedTuple):
    variant: Variant
    claims: int = 0

    @property
    def cell_bits(self) -> int:
        return self.variant.cell_bits

    @property
    def threads(self) -> int:
        return self.variant.threads

    @property
    def name(self) -> str:
        if self.is_solo:
            return f"solo in blocks of {self.threads} threads"
        memory = "shared" if self.variant.in_shared else "global"
        return f"teams of {self.threads} threads on {self.cell_bits}-bit nodes in {memory} memory"

    @property
    def is_solo(self) -> bool:
        return self.variant.kernel == "solo"

    def slices(self, plan: UniformizedPlan) -> int:
        return -(-plan.lanes // self.cell_bits)

    def state_words(self, plan: UniformizedPlan) -> int:
        return -(-plan.nodes * self.cell_bits // 128) * 4

    def shared_bytes(self, plan: UniformizedPlan) -> int:
        state = 4 * self.state_words(plan)
        if self.is_solo:
            return state * self.threads
        tables = 4 * self.claims + 4 * max(4, self.cell_bits) + _WAITING_BYTES
        return self.threads * _THREAD_BYTES + tables + state * self.variant.in_shared

    def record_nodes(self, plan: UniformizedPlan) -> int:
        if self.is_solo:
            return plan.nodes
        return _RECORD_WORDS * self.threads * 32 // self.cell_bits // 32 * 32


def _has_levels(plan: UniformizedPlan) -> bool:
    """Whether some operation treats two lanes differently."""
    if plan.lane_bits > 32:
        return True
    masks, every_lane = plan.operations.masks, pack_masks(np.ones(plan.lanes, bool))
    return bool(((masks[:, 0] | ~masks[:, 1]) & every_lane != every_lane).any())


def _all_layouts(plan: UniformizedPlan) -> Iterator[Layout]:
    levels, whole = _has_levels(plan), plan.lane_bits
    rows = plan.clocks.two_way, plan.clocks.row_shift
    if whole <= _SOLO_BITS:
        for threads in _SOLO_THREADS:
            yield Layout(Variant("solo", whole, True, levels, threads, *rows))
    # Slices draw the same events over again, which can only pay if it wins shared memory.
    sliced = [(bits, True) for bits in (256, 128, 64, 32) if bits < whole]
    for (bits, in_shared), threads in product(
        [(whole, True), (whole, False), *sliced], _TEAM_THREADS
    ):
        variant = Variant("team", bits, in_shared, levels, threads, *rows)
        enough = max(4, 1 << (plan.nodes - 1).bit_length())
        for claims in sorted({min(enough, each * threads) for each in _CLAIMS_PER_THREAD}):
            yield Layout(variant, claims)


def layouts(plan: UniformizedPlan, limits: Limits) -> list[Layout]:
    """Those that the card has room for. A team in global memory always is one."""
    room = limits.block_shared_bytes
    return [layout for layout in _all_layouts(plan) if layout.shared_bytes(plan) <= room]
