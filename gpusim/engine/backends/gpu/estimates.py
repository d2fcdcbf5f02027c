"""A rough model of a card, to choose a layout and size a batch. It never affects the bits.

The figures are instruction counts from the compiled kernels and typical latencies, in cycles. None
is fitted to a timing.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusim.engine.backends.gpu.layout import Layout, Limits
from gpusim.engine.uniformized.plan import UniformizedPlan

# By kernel and levels: to take a step when solo, and to draw one in a team. check_kernels.py counts
# them, and fails if these have drifted.
STEP_INSTRUCTIONS = {
    ("solo", False): 77,
    ("solo", True): 98,
    ("team", False): 54,
    ("team", True): 67,
}
_HERTZ = 1.4e9
_ISSUE_RATE = 2  # Integer instructions of whole warps, on one multiprocessor in one cycle.
_RESERVED_SHARED_BYTES = 1024  # The driver's, in each block.
_TEAM_THREADS, _SOLO_THREADS = 1024, 768  # As many as a multiprocessor has registers for.
_SOLO_LATENCY, _DRAW_LATENCY = 300, 350  # Of a step, and of one in every thread of a team.
_ROUND_INSTRUCTIONS, _ROUND_LATENCY, _GLOBAL_LATENCY = 60, 250, 400
_WARP, _WARP_ROUND_LATENCY = 32, 120
_DRAM_CYCLES = 7  # Of a scattered 32-byte access, when every multiprocessor wants its share.
_SAMPLED_ROWS = 2048


def hub_share(plan: UniformizedPlan) -> float:
    """About how many of the steps touch the busiest node, whose steps cannot run side by side."""
    rows = plan.clocks.rows
    rows = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
    share = max(
        (int(np.unique(ends, return_counts=True)[1].max()) - 1) / ends.size
        for ends in (rows[:, 0], rows[:, 1:])
    )
    _, attack_end, spread_end = plan.operations.kind_end_codes
    return (spread_end - attack_end) / 2**32 * share


def _rounds(threads: int, claims: int, hub: float) -> float:
    """The longest chain of steps in a window, each of which waits for the one before."""
    crowding, chains, rounds = 2.25 * threads / claims, float(threads), 0.0
    for length in range(1, threads + 1):
        rounds += min(1.0, chains)
        if (chains := chains * crowding / (length + 1)) < 0.01:
            break
    return rounds + hub * threads


def _window(threads: int, claims: int, hub: float) -> tuple[float, float]:
    """The rounds of the whole block, and those of the warp that finishes, its listing included."""
    depth = _rounds(threads, claims, hub)
    if threads == _WARP:
        return 0, 1 + depth
    crowding = 2.25 * threads / claims
    waiting = threads * (1 + math.expm1(-crowding) / crowding)
    in_block = min(depth, 1 + math.log2(max(1, waiting / _WARP)))
    left = waiting / 2 ** (in_block - 1) + hub * threads
    return in_block, depth - in_block + 2 * (min(1, left) + left / _WARP)


def _step_instructions(layout: Layout) -> int:
    return STEP_INSTRUCTIONS[layout.variant.kernel, layout.variant.levels]


def _record_instructions(plan: UniformizedPlan, layout: Layout, words: float) -> float:
    """Of one thread, which has `words` to count."""
    narrow = layout.cell_bits <= 8
    count = plan.lanes * (15 + 5 * words) if narrow else 300 + 8 * words
    return 150 + count + plan.recording.per_node * 400 * words


def record_cost(plan: UniformizedPlan, layout: Layout) -> int:
    """Recording one stretch of nodes, in the units of a launch's budget: steps or rounds."""
    words = min(plan.nodes, layout.record_nodes(plan)) * layout.cell_bits / 32
    if layout.is_solo:
        return math.ceil(_record_instructions(plan, layout, words) / _step_instructions(layout))
    each = _record_instructions(plan, layout, words / layout.threads)
    return math.ceil(each / (_step_instructions(layout) + _ROUND_INSTRUCTIONS))


class Load(NamedTuple):
    """What a batch asks of a card, however it is laid out."""

    plan: UniformizedPlan
    replicas: int
    steps: float  # Of one replica, with its look-back.
    hub: float

    def _solo_cycles(self, layout: Layout, resident: int) -> float:
        plan = self.plan
        steps = self.steps + plan.schedule.samples * (4 + record_cost(plan, layout))
        issue = resident * layout.threads / 32 * _step_instructions(layout) / _ISSUE_RATE
        return steps * math.hypot(_SOLO_LATENCY, issue)

    def _memory_cycles(self, layout: Layout, limits: Limits, tracks: int) -> float:
        """For each step, on one multiprocessor, while `tracks` run on the whole card."""
        busy = min(1, tracks / limits.multiprocessors)
        reads = [(1, self.plan.clocks.rows.nbytes)] if self.plan.clocks.rows.nbytes > 2**16 else []
        if not layout.variant.in_shared:
            reads.append(
                (3 * max(1, layout.cell_bits // 256), 4 * tracks * layout.state_words(self.plan))
            )
        return sum(
            sectors * (1 + busy * _DRAM_CYCLES * max(0, 1 - limits.cache_bytes / size))
            for sectors, size in reads
        )

    def _team_cycles(self, layout: Layout, resident: int, memory_cycles: float) -> float:
        plan, threads = self.plan, layout.threads
        in_block, in_warp = _window(threads, min(layout.claims, plan.nodes), self.hub)
        pieces = max(1, layout.cell_bits // 128)
        rounds = pieces * (in_block + in_warp * _WARP / threads)  # That each thread takes part in.
        issue = (_step_instructions(layout) + _ROUND_INSTRUCTIONS * rounds) / _WARP / _ISSUE_RATE
        fetch = _GLOBAL_LATENCY * (not layout.variant.in_shared)
        waits = in_block * (_ROUND_LATENCY + fetch) + in_warp * (_WARP_ROUND_LATENCY + fetch)
        latency = _DRAW_LATENCY + waits * math.sqrt(pieces)
        # Unlike max, hypot prefers the layout that hides its latency with room to spare.
        window = math.hypot(latency, resident * threads * max(issue, memory_cycles))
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
            running = min(tracks, resident * limits.multiprocessors)
            cycles = self._team_cycles(
                layout, resident, self._memory_cycles(layout, limits, running)
            )
        return cycles * -(-share // resident) / _HERTZ
