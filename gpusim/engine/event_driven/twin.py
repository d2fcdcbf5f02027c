"""The twin of kernels/cpu/event_outbreak.h and event_ancestry.h. A node's lanes are one integer."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Ints, Words32
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.event_driven.plan import EventPlan
from gpusim.engine.event_driven.ticks import (
    ATTACK,
    RECOVERY,
    REJECTED,
    SPREAD,
    ActiveNodes,
    EventTick,
)
from gpusim.engine.lanes import lane_bits, pack_state, unpack_state
from gpusim.engine.philox import Stream

State: TypeAlias = dict[int, int]
"""The lanes of each node that has any."""

_PAST_BLOCK = 2**50


def _integers(masks: NDArray[Any]) -> list[int]:
    return [int.from_bytes(mask.tobytes(), "little") for mask in masks]


def _state_of(masks: NDArray[Any] | None) -> State:
    if masks is None:
        return {}
    nodes = np.flatnonzero(masks.any(axis=1))
    return dict(zip(nodes.tolist(), _integers(masks[nodes]), strict=True))


def _masks_of(state: State, plan: EventPlan) -> Words32:
    """[node of the state, word]."""
    size = max(4, lane_bits(plan.lanes) // 8)
    data = b"".join(lanes.to_bytes(size, "little") for lanes in state.values())
    return np.frombuffer(data, "<u4").reshape(-1, size // 4)


class _Lanes:
    """Finds the lanes to which a tick applies."""

    def __init__(self, plan: EventPlan) -> None:
        self.levels = [(kind.last_codes.tolist(), _integers(kind.masks)) for kind in plan.levels]

    def of(self, tick: EventTick, code: int) -> int:
        last_codes, masks = self.levels[tick.kind]
        return masks[bisect_left(last_codes, code)]


def _apply(state: State, kind: int, target: int, source: int, lanes: int) -> None:
    before = state.get(target, 0)
    if kind == RECOVERY:
        state[target] = before & ~lanes
    else:
        state[target] = before | (lanes if kind == ATTACK else lanes & state.get(source, 0))
    if not state[target]:
        del state[target]


def _step(active: ActiveNodes, state: State, tick: EventTick, lanes: int) -> None:
    """Apply a tick, and give or take its target's clocks."""
    was_active = tick.target in state
    _apply(state, tick.kind, tick.target, tick.source, lanes)
    if was_active and tick.target not in state:
        active.deactivate()
    elif tick.target in state and not was_active:
        active.activate(tick.target)


def _starts(
    plan: EventPlan, batch: Batch, watch: Watch, block: int = 0
) -> Iterator[tuple[ActiveNodes, State]]:
    for index, replica in enumerate(batch.replicas.tolist()):
        masks: NDArray[Any] | None = plan.initial
        if batch.states is not None:
            masks = unpack_state(batch.states[index], plan.nodes, plan.lanes)
        yield (
            ActiveNodes(plan.clocks, plan.seed, Stream.EVENT, replica, watch, block),
            _state_of(masks),
        )
        watch.check(index / len(batch.replicas))


class Replica:
    """One replica, from time 0."""

    def __init__(self, plan: EventPlan, lanes: _Lanes, active: ActiveNodes, state: State) -> None:
        self._timeline, self._lanes, self.active, self.state = plan.timeline, lanes, active, state
        self._stretch, self._time, self._has_waited = 0, 0.0, False
        for node in state:
            active.activate(node)

    @classmethod
    def each(cls, plan: EventPlan, batch: Batch, watch: Watch) -> Iterator["Replica"]:
        lanes = _Lanes(plan)
        return (cls(plan, lanes, *start) for start in _starts(plan, batch, watch))

    def until(self, end: float) -> Iterator[tuple[float, EventTick]]:
        """Applies each tick before that time, and then gives it."""
        timeline, active = self._timeline, self.active
        while True:
            if not self._has_waited:
                self._time, self._has_waited = self._time + active.wait(), True
            change = float(timeline.ends[self._stretch]) if timeline else math.inf
            if min(self._time, change) >= end:
                return
            self._has_waited = False
            if timeline and self._time >= change:
                self._stretch, self._time = self._stretch + 1, change
                active.change(timeline.phases[timeline.order[self._stretch]])
            elif (tick := active.tick()).kind != REJECTED:
                _step(active, self.state, tick, self._lanes.of(tick, active.level))
                yield self._time, tick


def _trace(plan: EventPlan, lanes: _Lanes, active: ActiveNodes, state: State) -> tuple[float, int]:
    """Brings a past state to time 0. Returns how far back it lay, and the nodes left in doubt."""
    possible = _state_of(plan.initial)
    doubts, history, time, limit = dict(possible), [], 0.0, plan.look_back
    for node in doubts:
        active.activate(node)
    for _ in range(plan.most_ticks):
        if active.empty or (time := min(limit, time + active.wait())) == limit:
            break
        if (tick := active.tick()).kind == REJECTED:
            continue
        node = tick.source if tick.kind == SPREAD else tick.target
        if doubts.get(node, 0) & (applied := lanes.of(tick, active.level)):
            history.append((tick.kind, node, tick.target, applied))
            if tick.kind != ATTACK:
                _step(active, doubts, tick, applied & possible.get(tick.target, 0))
    for event in reversed(history):
        _apply(state, *event)
    return min(time, 1e38), len(doubts)


def run_event_driven(
    plan: EventPlan, batch: Batch, counts: Words32, node_counts: Ints, watch: Watch
) -> None:
    lanes, block = _Lanes(plan), _PAST_BLOCK if plan.most_ticks else 0
    for index, (active, state) in enumerate(_starts(plan, batch, watch, block)):
        row = None if batch.states is None else batch.states[index]
        counts[index] = 0
        if plan.most_ticks:
            time, in_doubt = _trace(plan, lanes, active, state)
            counts[index, 0, :2] = np.float32(time).view(np.uint32), in_doubt
        else:
            outbreak = Replica(plan, lanes, active, state)
            for sample, time in enumerate(plan.times.tolist()):
                deque(outbreak.until(time), 0)
                nodes = list(state)
                bits = np.unpackbits(_masks_of(state, plan).view(np.uint8), 1, plan.lanes, "little")
                if (place := sample if plan.rows is None else plan.rows[sample]) >= 0:
                    counts[index, place] += bits.sum(axis=0, dtype=np.uint32)
                if plan.windows is not None and plan.windows[sample] >= 0:
                    node_counts[plan.windows[sample], nodes] += bits[:, : plan.points]
        if row is not None:
            masks = np.zeros_like(unpack_state(row, plan.nodes, plan.lanes))
            masks[list(state)] = _masks_of(state, plan)
            row[:] = pack_state(masks, plan.lanes)
