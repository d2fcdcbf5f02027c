"""Active nodes and their ticks, one at a time: the twin of kernels/cpu/event_clocks.h."""

import math
from collections.abc import Iterator
from itertools import count
from operator import mul
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Words64
from gpusim.engine.alias import AliasTable
from gpusim.engine.backends.base import Watch
from gpusim.engine.event_driven.clocks import EventClocks
from gpusim.engine.philox import philox

ATTACK, RECOVERY, SPREAD, REJECTED = range(4)
_BLOCK_TICKS, _PLANES, _USED_PLANES, _BLOCKS_AT_ONCE = 64, 8, 5, 2
_ROOT_HALF, _ONE = 0x3FE6A09E667F3BCD, 0x3FF0000000000000


class EventTick(NamedTuple):
    kind: int
    target: int = 0  # The node that recovers, or is attacked from outside or along the arc.
    source: int = 0  # Of a spread, like the next.
    arc: int = 0


def _uniform(random: Words64) -> Floats:
    return (random >> 12) * 2.0**-52


def exponential(random: Words64) -> Floats:
    """-log(1 - uniform), by the same operations as the core, so with the same rounding."""
    shifted = (1 - _uniform(random)).view(np.uint64) + (_ONE - _ROOT_HALF)
    mantissa = ((shifted & (2**52 - 1)) + _ROOT_HALF).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    series = np.full_like(s, 2 / 19)
    for odd in range(17, 0, -2):
        series = series * (s * s) + 2 / odd
    return np.asarray(((shifted >> 52) - 1023.0) * -0.6931471805599453 - s * series)


def _draws(
    seed: int, replica: int, stream: int, block: int, watch: Watch
) -> Iterator[tuple[float, int, int, int, int]]:
    """For each tick: its wait, and the numbers for its class, member, coin and level."""
    pairs = _BLOCK_TICKS // 2
    offsets = np.arange(_BLOCKS_AT_ONCE)[:, None] * _PLANES * pairs + np.arange(
        _USED_PLANES * pairs
    )
    for first in count(block, _BLOCKS_AT_ONCE):
        watch.check()
        words = philox(seed, [replica], stream, first * _PLANES * pairs + offsets.ravel()).T
        planes = (words[:, 0::2] | words[:, 1::2] << 32).reshape(-1, _USED_PLANES, _BLOCK_TICKS)
        waits, *others = planes.swapaxes(0, 1).reshape(_USED_PLANES, -1)
        yield from zip(*(column.tolist() for column in (exponential(waits), *others)), strict=True)


class ActiveNodes:
    """One replica's. The header explains the methods."""

    def __init__(
        self,
        clocks: EventClocks,
        seed: int,
        stream: int,
        replica: int,
        watch: Watch,
        block: int = 0,
    ) -> None:
        self._clocks, self._draws = clocks, _draws(seed, replica, stream, block, watch)
        self._bounds: list[int] = clocks.bounds.tolist()
        self._members: list[list[int]] = [[] for _ in self._bounds]
        self._rate, self.waits = clocks.outside, 0

    def listed(self) -> list[int]:
        return [node for members in self._members for node in members]

    def change(self, clocks: EventClocks) -> None:
        moved = []
        if clocks.contacts is not self._clocks.contacts:
            moved, self._members = self.listed(), [[] for _ in clocks.bounds]
        self._clocks, self._bounds = clocks, clocks.bounds.tolist()
        self._rate = clocks.outside + sum(map(mul, self._bounds, map(len, self._members)))
        for node in moved:
            self.activate(node)

    @property
    def empty(self) -> bool:
        return self._rate == self._clocks.outside

    def activate(self, node: int) -> None:
        self._members[own := int(self._clocks.node_classes[node])].append(node)
        self._rate += self._bounds[own]

    def deactivate(self) -> None:
        members = self._members[self._chosen]
        members[self._place] = members[-1]
        members.pop()
        self._rate -= self._bounds[self._chosen]

    def wait(self) -> float:
        self.waits += 1
        wait, self._class_code, self._member_code, self._coin, self.level = next(self._draws)
        return wait * (1 / self._clocks.unit) / self._rate if self._rate else math.inf

    def _by_weight(self, table: AliasTable | None, cell: int) -> int:
        if table is None or self._coin < int(table.cuts[cell]):
            return cell
        return int(table.aliases[cell])

    def tick(self) -> EventTick:
        clocks, contacts = self._clocks, self._clocks.contacts
        pick = (self._class_code * self._rate >> 64) - clocks.outside
        if pick < 0:
            cell, rest = divmod(self._member_code * len(clocks.node_classes), 2**64)
            if rest > clocks.last_attack:
                return EventTick(REJECTED)
            return EventTick(ATTACK, self._by_weight(contacts.attack_table, cell))
        own = 0
        while (pick := pick - self._bounds[own] * len(self._members[own])) >= 0:
            own += 1
        self._chosen = own
        self._place, rest = divmod(self._member_code * len(self._members[own]), 2**64)
        node = self._members[own][self._place]
        scale = 1.0 if contacts.recovery_scales is None else float(contacts.recovery_scales[node])
        excess = (rest >> 11) * (self._bounds[own] * clocks.unit * 2.0**-53)
        if (excess := excess - clocks.recovery * scale) < 0:
            return EventTick(RECOVERY, node)
        first, end = contacts.first_arcs[node : node + 2].tolist()
        weights = contacts.out_weights
        rate = clocks.gamma * (contacts.arc_weight if weights is None else float(weights[node]))
        if rate:
            place = excess * (1 / rate) if weights is None else excess / rate * (end - first)
            if place < end - first:
                arc = self._by_weight(contacts.arc_table, first + int(place))
                return EventTick(SPREAD, int(contacts.targets[arc]), node, arc)
        return EventTick(REJECTED)
