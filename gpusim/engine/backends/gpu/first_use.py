"""Before a layout's results count, it must match numpy on this very card, bit for bit."""

from dataclasses import fields
from functools import lru_cache
from importlib.metadata import version
from itertools import count
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Words32
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.gpu.card import Card
from gpusim.engine.backends.gpu.layout import Layout
from gpusim.engine.backends.gpu.memory import Tables
from gpusim.engine.backends.gpu.simulation import LaunchSize, simulate
from gpusim.engine.backends.gpu.source import Variant
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.histogram import CountHistogram
from gpusim.engine.job import Job
from gpusim.engine.lanes import pack_masks, pack_state
from gpusim.engine.plan import Recording
from gpusim.engine.reduction import Reduction
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.errors import BackendError
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule

_RECORDING = Recording(True, True, True, True, True, window=1.0, threshold=15)
_PACE = LaunchSize(40, 40)  # Several launches, so that saving and resuming are checked too.
_MAX_LAUNCHES = 1000
_SEED = 0x9E3779B97F4A7C15


class Case(NamedTuple):
    plan: UniformizedPlan
    batch: Batch
    expected: Reduction
    final_states: Words32 | None


def _with_own_states(batch: Batch) -> Batch:
    return batch._replace(states=None if batch.states is None else batch.states.copy())


def _network(variant: Variant, side: int, *, weighted: bool) -> Network:
    """Two sides, with just as many neighbours for each node as give the variant's rows."""
    degree = 1 << variant.row_shift if variant.row_shift else 3
    near = np.arange(side, dtype=np.int32).repeat(degree)
    turns = np.arange(len(near), dtype=np.int32) % degree
    ends = np.stack([near, side + (near + turns) % side])
    if not variant.two_way:
        ends = np.hstack([ends, [side + (near + 2 * turns + 1) % side, near]])
    weights = (1.0 + ends.sum(axis=0) % 3) / 2 if weighted else None
    labels = Labels(range(2 * side))
    return Network(from_edges(labels, ends[0], ends[1], weights, directed=not variant.two_way))


def _case(variant: Variant, lanes: int, *, rich: bool) -> Case:
    solo = variant.kernel == "solo"
    # Enough to fill a block and begin another: of replicas when solo, and of steps in a team.
    replicas, steps = (variant.threads + 1, 50) if solo else (2, 4 * variant.threads + 9)
    side = 23 if solo else variant.threads - 9  # Room for a team's last threads to win claims.
    nodes = np.arange(2 * side, dtype=np.int32)
    rates = [0.2, 0.4, 0.2, 0] + 0.05 * (np.arange(lanes)[:, None] % [3, 5, 7, 1]) * variant.levels
    rates[:, 2] /= 1 << variant.row_shift
    job = Job(
        _network(variant, side, weighted=rich),
        Points.of(rates * 20 / side),
        Schedule(1.5, 1.0, 0.0),
        nodes[::3],
        _RECORDING,
        _SEED,
        together=True,
    )
    plan, states = job.plan(0), None
    assert isinstance(plan, UniformizedPlan)
    if rich:
        flags = np.random.default_rng(_SEED).random((replicas, len(nodes), lanes)) < 0.4
        states = np.stack([pack_state(masks, lanes) for masks in pack_masks(flags)])
    look_backs = np.arange(replicas, dtype=np.uint64) % np.uint64(8)
    look_backs[-1] = 30 if rich else steps
    batch = Batch(np.arange(-1, replicas - 1).astype(np.uint32), look_backs, states)
    ran = _with_own_states(batch)
    return Case(plan, batch, NumpyBackend().run(plan, ran, 0, Watch()), ran.states)


@lru_cache(8)
def cases(variant: Variant, lanes: int) -> list[Case]:
    """A plain one, and one with weights and a state for each replica."""
    return [_case(variant, lanes, rich=rich) for rich in (False, True)]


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


def _faults(card: Card, layout: Layout, case: Case, shared_bytes: int) -> list[str]:
    tables, launches, batch = Tables(card), count(), _with_own_states(case.batch)

    def check(_: float) -> None:
        if next(launches) == _MAX_LAUNCHES:
            raise _Endless

    try:
        ran = simulate(case.plan, batch, layout, tables, check, _PACE, shared_bytes)
    except _Endless:
        return ["number of launches"]
    finally:
        tables.free()
    same_states = np.array_equal(np.asarray(batch.states), np.asarray(case.final_states))
    return differences(ran.reduction(), case.expected) + ["final states"] * (not same_states)


def check_on_first_use(card: Card, layout: Layout, lanes: int, shared_bytes: int = 0) -> None:
    """`lanes` and `shared_bytes` are those of the plan about to run, which the check repeats."""
    key = layout, lanes > layout.cell_bits
    if key in card.checked:
        return
    for case in cases(layout.variant._replace(cell_bits=1, in_shared=True), lanes):
        if wrong := _faults(card, layout, case, shared_bytes):
            raise BackendError(
                f"GPU {card.index} gave wrong results on a test case, so it cannot be trusted. "
                f"Use --backend cpu meanwhile, and please report this: kernel {layout}, "
                f"{lanes} lanes; wrong {', '.join(wrong)}; {card.versions}, "
                f"gpusim {version('gpusim')}."
            )
    card.checked.add(key)
