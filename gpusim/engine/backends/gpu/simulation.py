"""Run one batch on one card, in launches short enough for progress, Ctrl-C and a watchdog."""

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from gpusim.engine.backends.base import Batch
from gpusim.engine.backends.gpu.estimates import record_cost
from gpusim.engine.backends.gpu.layout import Layout
from gpusim.engine.backends.gpu.memory import Scratch, Tables
from gpusim.engine.backends.gpu.reducing import reduce_on_device
from gpusim.engine.backends.gpu.source import CURSOR_BYTES, SUPPORT, WorkStruct, by_value
from gpusim.engine.reduction import Reduction
from gpusim.engine.uniformized.plan import UniformizedPlan

LAUNCH_SECONDS = 0.05
MAX_BUDGET = 2**22  # See advance in kernels/gpu/team.cu.


class LaunchSize(NamedTuple):
    """The work that each thread may do in a launch: steps when solo, and rounds in a team."""

    first: int
    most: int = MAX_BUDGET

    @classmethod
    def for_threads(cls, threads: int, loaded_words: int) -> "LaunchSize":
        """A few milliseconds' work for a small card, but more than loading each thread's words."""
        return cls(max(16, 2 * loaded_words, min(2**11, 2**22 // threads)))

    def after(self, budget: int, seconds: float) -> int:
        # A launch has fixed costs, and may wait for another program, so only a long one shrinks it.
        if LAUNCH_SECONDS <= seconds <= 4 * LAUNCH_SECONDS:
            return budget
        wanted = int(budget * min(8, LAUNCH_SECONDS / max(seconds, 1e-9)))
        return max(self.first, min(wanted, self.most))


class CardRun(NamedTuple):
    reduction: Callable[[], Reduction]  # The host's part, for when the card has moved on.
    seconds: float  # In the launches that took steps.


def replica_bytes(plan: UniformizedPlan, layout: Layout) -> int:
    """The device memory for each replica of a batch, dense histograms and Batch.states apart."""
    track = 4 * layout.state_words(plan) + CURSOR_BYTES
    columns = plan.lanes + plan.points * plan.recording.trajectories
    figures = 8 * plan.lanes * (3 + plan.recording.susceptibility)
    return 12 + layout.slices(plan) * track + 4 * plan.schedule.samples * columns + figures


def simulate(
    plan: UniformizedPlan,
    batch: Batch,
    layout: Layout,
    tables: Tables,
    check: Callable[[float], None],
    pace: LaunchSize | None = None,
    least_shared_bytes: int = 0,
) -> CardRun:
    """`check` gets the fraction that is done after every launch, and may raise to stop."""
    card, size = tables.card, len(batch.replicas)
    tracks, words = size * layout.slices(plan), layout.state_words(plan)
    threads = tracks if layout.is_solo else tracks * layout.threads
    steps = layout.slices(plan) * (size * plan.steps + batch.look_backs.sum(dtype=float))
    pace = pace or LaunchSize.for_threads(
        threads, layout.variant.in_shared * tracks * words // threads
    )
    with card.current(), Scratch(card) as results:
        plan_argument = by_value(tables.place(plan))
        counts = results.zeros(np.uint32, plan.schedule.samples, size, plan.lanes)
        node_counts = results.zeros(np.int64, *plan.node_counts_shape)
        states = None if batch.states is None else results.copy_of(batch.states)
        with Scratch(card) as scratch:
            progress = scratch.zeros(np.uint64, 2)
            work = WorkStruct(
                scratch.copy_of(batch.replicas).address,
                scratch.copy_of(batch.look_backs).address,
                scratch.empty(np.uint8, tracks, CURSOR_BYTES).address,
                scratch.empty(np.uint32, tracks, words).address,
                counts.address,
                node_counts.address,
                progress.address,
                states and states.address,
                words,
                size,
                layout.slices(plan),
                layout.cell_bits.bit_length() - 1,
                layout.claims,
                layout.record_nodes(plan),
                record_cost(plan, layout),
            )
            arguments = plan_argument, by_value(work)
            card.launch(SUPPORT, "start", tracks * words, *arguments)
            budget, finished, seconds = pace.first, 0, 0.0
            while finished < tracks:
                began = perf_counter()
                card.launch(
                    layout.variant,
                    "advance",
                    threads,
                    *arguments,
                    np.int32(budget),
                    shared_bytes=max(layout.shared_bytes(plan), least_shared_bytes),
                )
                finished, taken = progress.read().tolist()
                lasted = perf_counter() - began
                budget, seconds = pace.after(budget, lasted), seconds + lasted
                check(min(1.0, taken / steps) if steps else finished / tracks)
            if states:
                card.launch(SUPPORT, "finish", tracks * words, *arguments)
        reduction = reduce_on_device(plan, counts, node_counts, results)
        if states and batch.states is not None:
            card.read(states.address, batch.states)  # Last: a batch that fails is run again.
        return CardRun(reduction, seconds)
