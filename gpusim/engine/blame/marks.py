"""The kinds of mark, as immutable values: the twin of kernels/cpu/blame_marks.h."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

from gpusim.engine.blame.dominators import NONE
from gpusim.engine.blame.plan import BlamePlan

_GOLDEN = 0x9E3779B97F4A7C15


class Marks(Protocol):
    def start(self, node: int) -> Any: ...
    def extend(self, mark: Any, node: int, arc: int, lot: int) -> Any: ...
    def enter(self, mark: Any, node: int, time: float) -> Any: ...
    def seal(self, mark: Any, node: int) -> Any: ...
    def meet(self, mark: Any, other: Any) -> Any: ...
    def keys(self, mark: Any) -> Iterable[int]: ...


class SetMarks:
    """Culprits and remedies alike are sets of keys."""

    def __init__(self, plan: BlamePlan) -> None:
        self.plan, self.nodes = plan, len(plan.roles)

    @staticmethod
    def _bits(mask: int) -> frozenset[int]:
        return frozenset(bit for bit in range(mask.bit_length()) if mask >> bit & 1)

    def start(self, node: int) -> frozenset[int]:
        if self.plan.node_remedies is not None:
            return self._bits(int(self.plan.node_remedies[node]))
        return frozenset([node] * self.plan.hosts)

    def extend(self, mark: frozenset[int], node: int, arc: int, lot: int) -> frozenset[int]:
        if self.plan.arc_remedies is not None:
            mark |= self._bits(int(self.plan.arc_remedies[arc]))
        if self.plan.links is not None:
            mark |= {2 * self.nodes + int(self.plan.links[arc])}
        return mark | self.start(node)

    def enter(self, mark: frozenset[int], node: int, time: float) -> frozenset[int]:
        return mark | {self.nodes + node} if self.plan.entries else mark

    def seal(self, mark: frozenset[int], node: int) -> frozenset[int]:
        plan = self.plan
        while plan.dominators is not None and plan.gates is not None and node != NONE:
            mark |= self.start(node)
            gate, node = int(plan.gates[node]), int(plan.dominators[node])
            if plan.entries if gate < 2 * self.nodes else gate != NONE and plan.links is not None:
                mark |= {gate}
        return mark

    def meet(self, mark: frozenset[int], other: frozenset[int]) -> frozenset[int]:
        return mark & other

    def keys(self, mark: frozenset[int]) -> Iterable[int]:
        return mark


class Route(NamedTuple):
    entered: float
    length: int
    hosts: tuple[int, ...]


class RouteMarks:
    def __init__(self, plan: BlamePlan) -> None:
        keys = [] if plan.watched is None else plan.watched.tolist()
        self.every, self.places = plan.watched is None, {key: at for at, key in enumerate(keys)}
        self.spelt: dict[int, tuple[int, ...]] = {}

    def start(self, node: int) -> Route:
        return Route(-1.0, 0, (node,))

    def extend(self, mark: Route, node: int, arc: int, lot: int) -> Route:
        before = mark.hosts[: (*mark.hosts, node).index(node)]
        return Route(mark.entered, mark.length + 2**32 + (lot >> 44), (*before, node))

    def enter(self, mark: Route, node: int, time: float) -> Route:
        return mark._replace(entered=time)

    def seal(self, mark: Route, node: int) -> Route:
        return mark

    def meet(self, mark: Route, other: Route) -> Route:
        return min(mark, other, key=lambda route: (-route.entered, route.length))

    def keys(self, mark: Route) -> Iterable[int]:
        mixed = 0
        for host in mark.hosts:
            mixed = ((mixed ^ mixed >> 29) + host + 1) * _GOLDEN % 2**64
        key = mixed >> 12 << 1 | (len(mark.hosts) > 1)
        if key in self.places:
            self.spelt[self.places[key]] = mark.hosts
        return [key] * (self.every or key in self.places)
