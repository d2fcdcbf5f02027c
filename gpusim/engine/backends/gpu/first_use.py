"""Before a kernel's results count, it must match numpy on this very card, bit for bit."""

from collections.abc import Iterator
from dataclasses import fields
from functools import lru_cache
from importlib.metadata import version
from itertools import count

import numpy as np

from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.gpu.card import Card
from gpusim.engine.backends.gpu.layout import Layout
from gpusim.engine.backends.gpu.memory import Tables
from gpusim.engine.backends.gpu.simulation import Pace, simulate
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.histogram import CountHistogram
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.engine.reduction import Reduction
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.errors import BackendError
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule

_NODES = 45
_BATCH = Batch(np.array([0, 1, 2**32 - 1], np.uint32), np.array([0, 7, 150], np.uint64))
_RECORDING = Recording(True, True, True, True, True, window=1.0, threshold=_NODES // 3)
_PACE = Pace(40, 40)  # Several launches, so that saving and resuming are checked too.
_MAX_LAUNCHES = 1000


def _jobs(lanes: int, levels: bool) -> Iterator[Job]:
    """One plain network, and one that is directed and has weights and values."""
    nodes = np.arange(_NODES, dtype=np.int32)
    ends = np.tile(nodes, 2), np.concatenate([nodes + 1, 7 * nodes + 3]) % _NODES
    steps = np.arange(lanes)[:, None] % [3, 5, 7, 1] * levels
    points = Points.of([0.2, 0.4, 0.2, 0] + 0.05 * steps)
    for rich in (False, True):
        weights = 1.0 + ends[1] % 3 if rich else None
        network = Network(from_edges(Labels(range(_NODES)), *ends, weights, directed=rich))
        values = (nodes % 4).astype(np.uint32) if rich else None
        schedule, seed = Schedule(2.5, 1.0, 0.0), 0x9E3779B97F4A7C15
        yield Job(
            network,
            points,
            schedule,
            nodes[::3],
            _RECORDING,
            seed,
            values=values,
            together=True,
        )


@lru_cache(4)
def _cases(lanes: int, levels: bool) -> list[tuple[UniformizedPlan, Reduction]]:
    plans = [job.plan(0) for job in _jobs(lanes, levels)]
    return [
        (plan, NumpyBackend().run(plan, _BATCH, 0, Watch()))
        for plan in plans
        if isinstance(plan, UniformizedPlan)
    ]


def differences(actual: Reduction, expected: Reduction) -> list[str]:
    """The names of the parts that are not the same."""

    def same(one: object, other: object) -> bool:
        if isinstance(one, CountHistogram) and isinstance(other, CountHistogram):
            return same(one.keys, other.keys) and same(one.counts, other.counts)
        return np.array_equal(np.asarray(one), np.asarray(other))

    names = (field.name for field in fields(Reduction))
    return [name for name in names if not same(getattr(actual, name), getattr(expected, name))]


class _Endless(Exception):
    """A broken kernel may never finish."""


def _faults(card: Card, layout: Layout, plan: UniformizedPlan, expected: Reduction) -> list[str]:
    tables, launches = Tables(card), count()

    def check(_: float) -> None:
        if next(launches) == _MAX_LAUNCHES:
            raise _Endless

    try:
        return differences(simulate(plan, _BATCH, layout, tables, check, _PACE), expected)
    except _Endless:
        return ["number of launches"]
    finally:
        tables.free()


def check_on_first_use(card: Card, layout: Layout, lanes: int) -> None:
    """`lanes` is that of the plan about to run, whose slices the check repeats."""
    key = layout.variant, layout.cell_bits, lanes > layout.cell_bits
    if key in card.checked:
        return
    for plan, expected in _cases(lanes, layout.variant.levels):
        if wrong := _faults(card, layout._replace(threads=64, claims=32), plan, expected):
            raise BackendError(
                f"GPU {card.index} gave wrong results on a test case, so it cannot be trusted. "
                "Use --backend cpu meanwhile, and please report this: "
                f"kernel {layout.variant.name}, {lanes} lanes in cells of {layout.cell_bits} "
                f"bits, {'un' * plan.clocks.two_way}directed; wrong {', '.join(wrong)}; "
                f"{card.versions}, gpusim {version('gpusim')}."
            )
    card.checked.add(key)
