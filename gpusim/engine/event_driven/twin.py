"""The event-driven method, one event at a time: the twin of kernels/cpu/event_driven.cpp."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from gpusim.arrays import Floats, Ints, Words32, Words64
from gpusim.engine.alias import AliasTable
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.event_driven.plan import EventPlan
from gpusim.engine.philox import Stream, philox

_BLOCK_EVENTS, _BLOCKS_AT_ONCE = 32, 16
_ROOT_HALF, _ONE = 0x3FE6A09E667F3BCD, 0x3FF0000000000000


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


def _draws(seed: int, replica: int, watch: Watch) -> Iterator[tuple[float, int, int, float]]:
    """For each event: its wait, and the numbers that pick its class, its node and its action."""
    size = 2 * _BLOCK_EVENTS * _BLOCKS_AT_ONCE
    for first in count(0, size):
        watch.check()
        words = philox(seed, [replica], Stream.EVENT, np.arange(first, first + size)).T
        planes = (words[:, 0::2] | words[:, 1::2] << 32).reshape(-1, 4, _BLOCK_EVENTS)
        waits, groups, members, actions = planes.swapaxes(0, 1).reshape(4, -1)
        columns = exponential(waits), groups, members, _uniform(actions)
        yield from zip(*(column.tolist() for column in columns), strict=True)


def _by_weight(table: AliasTable | None, cell: int, coin: int) -> int:
    return cell if table is None or coin < int(table.cuts[cell]) else int(table.aliases[cell])


class _Outbreak:
    def __init__(self, plan: EventPlan, point: int) -> None:
        self.plan, self.contacts = plan, plan.contacts
        self.recovery, self.attack, self.gamma, self.unit = plan.rates[point].tolist()
        self.outside, *self.bounds = plan.bounds[point].tolist()
        self.rate: int = self.outside
        self.members: list[list[int]] = [[] for _ in self.bounds]
        self.compromised: set[int] = set()
        for node in plan.initial.tolist():
            self.compromise(node)

    def compromise(self, node: int) -> None:
        if node not in self.compromised:
            self.compromised.add(node)
            self.members[own := int(self.contacts.node_classes[node])].append(node)
            self.rate += self.bounds[own]

    def tick(self, group: int, member: int, action: float) -> None:
        contacts = self.contacts
        pick = (group * self.rate >> 64) - self.outside
        if pick < 0:
            if action * (self.outside * self.unit) < self.attack:
                cell, coin = divmod(member * self.plan.nodes, 2**64)
                self.compromise(_by_weight(contacts.attack.table, cell, coin))
            return
        own = 0
        while (pick := pick - self.bounds[own] * len(self.members[own])) >= 0:
            own += 1
        members = self.members[own]
        place, coin = divmod(member * len(members), 2**64)
        node = members[place]
        scale = 1.0 if contacts.recovery_scales is None else float(contacts.recovery_scales[node])
        excess = action * (self.bounds[own] * self.unit) - self.recovery * scale
        if excess < 0:
            members[place] = members[-1]
            members.pop()
            self.compromised.remove(node)
            self.rate -= self.bounds[own]
            return
        first, end = contacts.first_arcs[node : node + 2].tolist()
        weights = contacts.out_weights
        rate = self.gamma * (contacts.arc_weight if weights is None else float(weights[node]))
        if rate:
            arc = excess * (1 / rate) if weights is None else excess / rate * (end - first)
            if arc < end - first:
                self.compromise(
                    int(contacts.targets[_by_weight(contacts.arc_table, first + int(arc), coin)])
                )

    def samples(self, draws: Iterator[tuple[float, int, int, float]]) -> Iterator[list[int]]:
        """The compromised nodes at each sample time."""
        time, pending = 0.0, None
        for sample_time in self.plan.schedule.times.tolist():
            while pending is None or time < sample_time:
                if pending is not None:
                    self.tick(*pending[1:])
                pending = next(draws)
                time += pending[0] * (1 / self.unit) / self.rate if self.rate else math.inf
            yield list(self.compromised)


def run_event_driven(
    plan: EventPlan, batch: Batch, counts: Words32, node_counts: Ints, watch: Watch
) -> None:
    for index, replica in enumerate(batch.replicas.tolist()):
        for point in range(plan.points):
            states = _Outbreak(plan, point).samples(_draws(plan.seed, replica, watch))
            for sample, nodes in enumerate(states):
                counts[index, sample, point] = (
                    len(nodes) if plan.values is None else plan.values[nodes].sum()
                )
                if plan.windows is not None and plan.windows[sample] >= 0:
                    node_counts[plan.windows[sample], nodes, point] += 1
        watch.check(index / len(batch.replicas))
