"""The back end: two slots for each card, so that one is tallied while the other runs."""

import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue

from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.choice import CardBackend, TooLargeForCard
from gpusim.engine.backends.gpu.card import Card, OutOfDeviceMemory
from gpusim.engine.backends.gpu.estimates import Load, hub_share
from gpusim.engine.backends.gpu.first_use import check_on_first_use
from gpusim.engine.backends.gpu.layout import Layout, layouts
from gpusim.engine.backends.gpu.memory import Tables, table_arrays
from gpusim.engine.backends.gpu.reducing import joined
from gpusim.engine.backends.gpu.simulation import LaunchSize, replica_bytes, simulate
from gpusim.engine.plan import Plan
from gpusim.engine.reduction import Reduction
from gpusim.engine.uniformized.costs import uniformized_nanoseconds
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.errors import BackendError
from gpusim.resources import format_bytes

_BATCH_SECONDS = 2.0  # By the estimate, which leaves it room to be ten times too hopeful.
_LONG_SECONDS = 10.0
_MAX_REPLICAS = 2**20
_MAX_FIGURES = 2**22  # Replicas times lanes: the host has to add these up.
_MAX_COUNTS = 2**29
_MAX_LOADED_BYTES = 2**30  # Every launch moves these into shared memory and back.
_MEMORY_SHARE = 0.8


def _uniformized(plan: Plan) -> UniformizedPlan:
    if not isinstance(plan, UniformizedPlan):
        raise BackendError("The GPU runs the uniformized method only. Use --backend cpu or auto.")
    return plan


def _fixed_bytes(plan: UniformizedPlan) -> int:
    """The device memory that a batch of any size needs."""
    windows, nodes, points = plan.node_counts_shape
    tables = sum(array.nbytes for array in table_arrays(plan).values())
    series = 40 * plan.schedule.samples * points * plan.recording.has_optional_outputs
    return tables + 8 * windows * nodes * points + series


class GpuBackend(CardBackend):
    name = "gpu"
    pace: LaunchSize | None = (
        None  # Fixes the length of launches, which otherwise follows the clock.
    )

    def __init__(self, cards: Sequence[Card]) -> None:
        self.cards, self.card_count, self.slots = cards, len(cards), 2 * len(cards)
        self.detail = ", ".join(card.name for card in cards)
        self.least_batch = max(card.limits.multiprocessors for card in cards)
        self._idle: SimpleQueue[Tables] = SimpleQueue()
        for tables in map(Tables, cards):
            self._idle.put(tables)
            weakref.finalize(self, tables.free).atexit = False

    def layouts(self, plan: UniformizedPlan, card: Card) -> list[Layout]:
        return layouts(plan, card.limits)

    def _best(self, load: Load, card: Card) -> Layout:
        return min(self.layouts(load.plan, card), key=partial(load.seconds, limits=card.limits))

    def batch_size(self, plan: Plan) -> int:
        """Every slot gets the same size, so the weakest card sets it."""
        plan = _uniformized(plan)
        samples, lanes = plan.schedule.samples, plan.lanes
        most = max(1, min(_MAX_REPLICAS, _MAX_FIGURES // lanes, _MAX_COUNTS // (samples * lanes)))
        # The plan's cost covers a steady start's look-backs, which its steps leave out.
        steps = plan.nanoseconds / uniformized_nanoseconds(plan.nodes, lanes, 1, 0)
        load = Load(plan, most, steps, hub_share(plan))
        return max(1, min(self._size_for(load, card) for card in self.cards))

    def _size_for(self, load: Load, card: Card) -> int:
        def seconds(size: int) -> float:
            part = load._replace(replicas=size)
            return part.seconds(self._best(part, card), card.limits)

        # Whole replicas for each multiprocessor, and one each unless that is too long to lose.
        across = card.limits.multiprocessors
        size = int(load.replicas * _BATCH_SECONDS / seconds(load.replicas))
        size = min(load.replicas, max(1, size // across) * across)
        while size > 1 and seconds(size) > max(_LONG_SECONDS, 1.5 * seconds(1)):
            size //= 2
        return min(
            size, self._room(load.plan, self._best(load._replace(replicas=size), card), card)
        )

    @staticmethod
    def _room(plan: UniformizedPlan, layout: Layout, card: Card) -> int:
        """The replicas that fit on the card."""
        try:
            with card.current():
                free = card.usable_bytes()
        except OutOfDeviceMemory:
            return 0
        room = int(_MEMORY_SHARE * (free - _fixed_bytes(plan))) // replica_bytes(plan, layout)
        state_bytes = 4 * layout.slices(plan) * layout.state_words(plan)
        return min(room, _MAX_LOADED_BYTES // state_bytes) if layout.variant.in_shared else room

    def host_bytes(self, plan: Plan, replicas: int) -> int:
        cells = plan.points * (plan.schedule.samples if plan.recording.quantiles else 1)
        seen = replicas * plan.schedule.samples * plan.points
        bins = min(seen, cells * 10 * math.isqrt(plan.nodes))  # C strays by about √N.
        return 64 * replicas * plan.lanes + 16 * bins * (
            plan.recording.quantiles or plan.recording.law
        )

    @contextmanager
    def _idle_card(self) -> Iterator[Tables]:
        """The first to come free, so that no batch queues for a slow card."""
        self.cards[0].check_process()  # A fork copies locks as they stand.
        tables = self._idle.get()
        try:
            with tables.card.turn:
                yield tables
        except BaseException:
            tables.free()  # A notebook keeps the traceback, and with it this back end.
            raise
        finally:
            self._idle.put(tables)

    def run(self, plan: Plan, batch: Batch, slot: int, watch: Watch) -> Reduction:
        plan = _uniformized(plan)
        batch.check_states(plan)
        total, hub = len(batch.replicas), hub_share(plan)
        parts: list[Callable[[], Reduction]] = []
        done, size = 0, min(total, max(1, _MAX_COUNTS // plan.schedule.samples))

        def check(fraction: float) -> None:
            watch.check((done + fraction * size) / total)

        with self._idle_card() as tables:
            card = tables.card
            while done < total:
                size = min(size, total - done)
                rows = slice(done, done + size)
                states = None if batch.states is None else batch.states[rows]
                part = Batch(batch.replicas[rows], batch.look_backs[rows], states)
                load = Load(plan, size, plan.steps + float(part.look_backs.mean()), hub)
                estimates = {it: load.seconds(it, card.limits) for it in self.layouts(plan, card)}
                layout = card.tuner.choose(plan.nodes, estimates)
                check(0)
                try:
                    check_on_first_use(card, layout, plan.lanes, layout.shared_bytes(plan))
                    reduction, seconds = simulate(plan, part, layout, tables, check, self.pace)
                except OutOfDeviceMemory:
                    if size == 1:
                        raise _too_large(plan, layout, card) from None
                    size = (size + 1) // 2
                else:
                    card.tuner.record(plan.nodes, estimates, layout, seconds)
                    parts.append(reduction)
                    done += size
        return joined([reduction() for reduction in parts])


def _too_large(plan: UniformizedPlan, layout: Layout, card: Card) -> TooLargeForCard:
    need = _fixed_bytes(plan) + replica_bytes(plan, layout)
    cause = (
        f"One replica needs about {format_bytes(need)} on GPU {card.index} ({card.name}, "
        f"{format_bytes(card.total_bytes)}), and that much is not free."
    )
    error = TooLargeForCard(
        f"{cause} Close other programs that use the card, use fewer points or outputs, or use "
        "--backend cpu."
    )
    error.cause = cause
    return error
