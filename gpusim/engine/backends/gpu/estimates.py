"""A rough model of a card, to choose a layout and size a batch. It never affects the bits.

The figures are instruction counts from the compiled kernels and typical latencies, in cycles. None
is fitted to a timing.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusim.engine.backends.gpu.card import Limits
from gpusim.engine.backends.gpu.layout import Layout
from gpusim.engine.plan import UniformizedPlan

_HERTZ = 1.4e9
_ISSUE_RATE = 2  # Integer instructions of whole warps, on one multiprocessor in one cycle.
_RESERVED_SHARED_BYTES = 1024  # The driver's, in each block.
_TEAM_THREADS, _SOLO_THREADS = 1024, 768  # As many as a multiprocessor has registers for.
_SOLO_INSTRUCTIONS, _SOLO_LATENCY = 90, 300  # Of a step.
_DRAW_INSTRUCTIONS, _DRAW_LATENCY = 90, 350  # Of a step in every thread of a team.
_ROUND_INSTRUCTIONS, _ROUND_LATENCY, _GLOBAL_LATENCY = 45, 250, 400
_SECTOR_CYCLES = 8  # One multiprocessor's share of scattered 32-byte accesses to DRAM.
_CACHED_BYTES = 2**22  # Tables and states larger than this are taken to come from DRAM.
_SAMPLED_ROWS = 2048


def hub_share(plan: UniformizedPlan) -> float:
    """About how many of the steps touch the busiest node, whose steps cannot run side by side."""
    rows = plan.clocks.rows
    rows = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
    owners, neighbours = (
        np.unique(ends, return_counts=True)[1] for ends in (rows[:, 0], rows[:, 1])
    )
    _, attack_end, spread_end = plan.operations.kind_end_codes
    return (
        (spread_end - attack_end)
        / 2**32
        * (int(max(owners.max(), neighbours.max())) - 1)
        / len(rows)
    )


def _rounds(threads: int, claims: int, hub: float) -> float:
    """The longest chain of steps in a window, each of which waits for the one before."""
    crowding, chains, rounds = 2.25 * threads / claims, float(threads), 0.0
    for length in range(1, threads + 1):
        rounds += min(1.0, chains)
        if (chains := chains * crowding / (length + 1)) < 0.01:
            break
    return rounds + hub * threads


def _record_instructions(plan: UniformizedPlan, layout: Layout, words: float) -> float:
    """Of one thread, which has `words` to count."""
    narrow = layout.cell_bits <= 8
    count = plan.lanes * (15 + 5 * words) if narrow else 300 + 8 * words
    if plan.values is not None:
        count *= 32 / layout.cell_bits if narrow else 2 * value_digits(plan).bit_count()
    return 150 + count + plan.recording.per_node * 400 * words


def value_digits(plan: UniformizedPlan) -> int:
    """Every binary digit that some node's value has."""
    return 1 if plan.values is None else int(np.bitwise_or.reduce(plan.values))


def record_cost(plan: UniformizedPlan, layout: Layout) -> int:
    """Recording one stretch of nodes, in the units of a launch's budget: steps or rounds."""
    words = min(plan.nodes, layout.record_nodes(plan)) * layout.cell_bits / 32
    if layout.is_solo:
        return math.ceil(_record_instructions(plan, layout, words) / _SOLO_INSTRUCTIONS)
    each = _record_instructions(plan, layout, words / layout.threads)
    return math.ceil(each / (_DRAW_INSTRUCTIONS + _ROUND_INSTRUCTIONS))


class Load(NamedTuple):
    """What a batch asks of a card, however it is laid out."""

    plan: UniformizedPlan
    replicas: int
    steps: float  # Of one replica, with its look-back.
    hub: float

    def _solo_cycles(self, layout: Layout, resident: float) -> float:
        plan = self.plan
        steps = self.steps + plan.schedule.samples * (4 + record_cost(plan, layout))
        issue = resident * layout.threads / 32 * _SOLO_INSTRUCTIONS / _ISSUE_RATE
        return steps * max(_SOLO_LATENCY, issue)

    def _team_cycles(self, layout: Layout, resident: float, everywhere: float) -> float:
        plan, threads = self.plan, layout.threads
        rounds = _rounds(threads, min(layout.claims, plan.nodes), self.hub)
        pieces = max(1, layout.cell_bits // 128)
        # After two rounds most warps have nothing left to do but pass the barriers.
        instructions = _DRAW_INSTRUCTIONS + _ROUND_INSTRUCTIONS * (
            pieces * min(rounds, 2) + rounds / 3
        )
        latency = _DRAW_LATENCY + rounds * _ROUND_LATENCY * math.sqrt(pieces)
        sectors = float(plan.clocks.rows.nbytes > _CACHED_BYTES)
        if not layout.variant.in_shared:
            latency += rounds * _GLOBAL_LATENCY
            cached = everywhere * 4 * layout.state_words(plan) <= _CACHED_BYTES
            sectors += 2.5 * max(1, layout.cell_bits // 256) * (0.25 if cached else 1)
        each_thread = max(instructions / 32 / _ISSUE_RATE, sectors * _SECTOR_CYCLES)
        window = max(latency + sectors * 100, resident * threads * each_thread)
        stretches = -(-plan.nodes // layout.record_nodes(plan))
        sample = 1 + stretches * record_cost(plan, layout) / 2
        return window * (self.steps / threads + plan.schedule.samples * sample)

    def seconds(self, layout: Layout, limits: Limits) -> float:
        tracks = self.replicas * layout.slices(self.plan)
        blocks = -(-tracks // layout.threads) if layout.is_solo else tracks
        share = -(-blocks // limits.multiprocessors)
        shared = layout.shared_bytes(self.plan) + _RESERVED_SHARED_BYTES
        threads = min(limits.threads, _SOLO_THREADS if layout.is_solo else _TEAM_THREADS)
        room = min(limits.blocks, threads // layout.threads, limits.shared_bytes // shared)
        resident = max(1, min(share, room))
        if layout.is_solo:
            cycles = self._solo_cycles(layout, resident)
        else:
            cycles = self._team_cycles(layout, resident, resident * limits.multiprocessors)
        return cycles * -(-share // resident) / _HERTZ
