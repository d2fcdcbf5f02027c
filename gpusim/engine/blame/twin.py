"""One event at a time, forwards and backwards: the twin of kernels/cpu/blame.cpp."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpusim.engine.backends.base import Watch
from gpusim.engine.blame.marks import Marks, RouteMarks, SetMarks
from gpusim.engine.blame.plan import CLOSED, ROUTES, STARTED, BlamePlan, Findings
from gpusim.engine.event_driven.ticks import (
    ATTACK,
    RECOVERY,
    SPREAD,
    ActiveNodes,
    EventTick,
    exponential,
)
from gpusim.engine.philox import Stream

_SMOOTH_EXPOSURE = 0.5


def _growth(x: float) -> float:
    series = 0.0
    for k in range(4 if x < 2**-14 else 14, 0, -1):
        series = (series + 1) * (x * (1 / k))
    return series


class _Walk(ActiveNodes):
    def __init__(self, plan: BlamePlan, replica: int, watch: Watch) -> None:
        super().__init__(plan.clocks, plan.seed, Stream.EVENT, replica, watch)
        self.plan, self.routes = plan, plan.mark_kind == ROUTES
        self.marks: Marks = RouteMarks(plan) if self.routes else SetMarks(plan)
        self.nodes: dict[int, Any] = {}
        self.credits: defaultdict[int, float] = defaultdict(float)
        self.objective = self.doubt = self.waited = 0.0
        self.ticks = self.undecided = 0

    def wait(self) -> float:
        self.ticks += 1
        return super().wait()

    def draw(self) -> int:
        self.wait()
        return self.level

    def below(self, bound: int) -> int:
        return self.draw() * bound >> 64

    def draw_uniform(self) -> float:
        return (self.draw() >> 12) * 2.0**-52

    def starts_by_lot(self, node: int) -> bool:
        chances = self.plan.start_chances
        return chances is not None and bool(chances[node] and self.draw_uniform() < chances[node])

    @property
    def spent(self) -> bool:
        return self.ticks > self.plan.most_ticks

    def narrows(self, mark: Any, other: Any) -> bool:
        return bool(self.marks.meet(mark, other) != mark)

    def credit(self, ledger: defaultdict[int, float], mark: Any, amount: float) -> None:
        for key in self.marks.keys(mark):
            ledger[key] += amount

    def clear(self) -> None:
        self.nodes.clear()
        self._members = [[] for _ in self._members]
        self._rate = self.plan.clocks.outside

    def findings(self) -> Findings:
        spelt = self.marks.spelt if isinstance(self.marks, RouteMarks) else {}
        return Findings(
            np.array(list(self.credits), np.int64),
            np.array(list(self.credits.values()), np.float64),
            [word for place, hosts in spelt.items() for word in (place, len(hosts), *hosts)],
            *(getattr(self, name) for name in Findings._fields[3:]),
        )


@dataclass
class _Compromised:
    early: Any
    late: Any  # None if the attacks after the span alone leave it secure.
    since: float


class _Forwards(_Walk):
    def run(self, index: int) -> None:
        plan, times = self.plan, self.plan.times
        self.scale = 1 / (plan.span if times is None else len(times)) / plan.runs
        self.now, self.apart, time = 0.0, 0, 0.0
        self.start(late=False)
        while True:
            last, time = time, time + self.wait()
            if times is None and last < plan.span <= time:
                self.now = plan.span
                self.start(late=True)
            if times is not None:
                self.now = bisect_right(times, time)
                if self.now == len(times):
                    break
            elif time >= plan.span and (not self.apart or time - plan.span > plan.look_back):
                self.waited = max(self.waited, last - plan.span)
                self.undecided += self.apart > 0
                break
            else:
                self.now = time
            if self.spent:
                self.undecided += 1
                break
            self.apply(self.tick(), time, times is None and time >= plan.span)
        for node in sorted(self.nodes):
            self.settle(node)
        self.clear()

    def value(self, node: int) -> float:
        return 1.0 if self.plan.values is None else float(self.plan.values[node])

    def start(self, late: bool) -> None:
        plan, drawn = self.plan, dict[int, None]()
        for node in plan.started.tolist():
            mark = self.marks.seal(self.marks.start(node), node)
            self.receive(node, mark, mark if late else None)
        while len(drawn) < plan.drawn:
            drawn[self.below(len(plan.roles))] = None
        if plan.start_chances is not None:
            drawn = dict.fromkeys(filter(self.starts_by_lot, range(len(plan.roles))))
        for node in drawn:
            if plan.roles[node] != CLOSED:
                self.receive(node, self.marks.start(node), None)

    def apply(self, tick: EventTick, time: float, late: bool) -> None:
        node = tick.target
        if tick.kind == SPREAD:
            source = self.nodes[tick.source]
            marks = (
                None if mark is None else self.marks.extend(mark, node, tick.arc, self.level)
                for mark in (source.early, source.late)
            )
            self.receive(node, *marks)
        elif tick.kind == RECOVERY:
            self.settle(node)
            own = self.nodes.pop(node)
            self.apart -= own.early != own.late
            self.deactivate()
        elif tick.kind == ATTACK and self.plan.roles[node] != CLOSED:
            mark = self.marks.enter(self.marks.start(node), node, time)
            self.receive(node, mark, mark if late else None)

    def receive(self, node: int, early: Any, late: Any) -> None:
        if (own := self.nodes.get(node)) is None:
            self.activate(node)
        else:
            early = self.marks.meet(own.early, early)
            if own.late is not None:
                late = own.late if late is None else self.marks.meet(own.late, late)
            if (early, late) == (own.early, own.late):
                return
            self.settle(node)
            self.apart -= own.early != own.late
        self.nodes[node] = _Compromised(early, late, self.now)
        self.apart += early != late

    def settle(self, node: int) -> None:
        own = self.nodes[node]
        amount = self.value(node) * (self.now - own.since) * self.scale
        if own.early != own.late and amount:
            self.credit(self.credits, own.early, amount)
            if own.late is None:
                self.objective += amount
            else:
                self.credit(self.credits, own.late, -amount)


@dataclass
class _Suspect:
    mark: Any
    since: float
    guided: float
    guided_since: float


class _Backwards(_Walk):
    def run(self, index: int) -> None:
        plan, times = self.plan, self.plan.times
        assert plan.guide is not None
        self.tables = plan.guide
        total = int(plan.guide.target_ends[-1])
        code = (index * total + self.below(total)) // plan.runs
        place = bisect_right(plan.guide.target_ends, code)
        target = int(plan.guide.targets[place])
        self.guide = target if self.level & 1 else None
        horizon = plan.look_back if times is None else float(times[self.below(len(times))])

        self.time = self.clock = self.rate = self.exposure = self.guided = 0.0
        self.left, self.smooth, self.exposed = _SMOOTH_EXPOSURE, True, 0
        self.open: set[int] = set()
        self.verdict: Any = None
        self.exposures: defaultdict[int, float] = defaultdict(float)
        self.receive(target, self.marks.start(target), 1.0)
        while self.open and not self.spent and self.advance(horizon):
            pass
        self.end_smoothing()
        self.waited = max(self.waited, self.time)

        weight = float(plan.guide.target_weights[place]) / plan.runs / (0.5 + 0.5 * self.guided)
        if self.open and times is not None and not self.spent:
            self.meet_the_start()
        elif self.open:
            self.undecided += 1
            self.doubt += weight
            if plan.midway:
                self.settle(weight := weight / 2)
                for node in sorted(self.nodes):
                    self.hit(self.nodes[node].mark)
        self.settle(weight)
        self.clear()

    def advance(self, horizon: float) -> bool:
        wait, rest = self.wait(), horizon - self.time
        if self.rate * min(wait, rest) > self.left:
            self.let_pass(self.left / self.rate)
            (self.end_smoothing if self.smooth else self.attack)()
            return True
        self.let_pass(min(wait, rest))
        if wait >= rest:
            return False
        tick = self.tick()
        if tick.kind == SPREAD:
            self.follow(tick.source, tick.arc)
        elif tick.kind == RECOVERY:
            (self.step_guide if tick.target == self.guide else self.recover)(tick.target)
        return True

    def let_pass(self, step: float) -> None:
        self.time += step
        self.left -= self.rate * step
        if not self.smooth:
            return
        if not self.routes:
            self.clock = self.time
        elif self.rate > 0:
            grown = _growth(self.rate * step)
            self.clock += grown / (1 + grown) / (1 + _growth(self.exposure)) / self.rate
        self.exposure += self.rate * step

    def follow(self, source: int, arc: int) -> None:
        if source in self.open:
            own, node = self.nodes[source], int(self.plan.clocks.contacts.targets[arc])
            guided = own.guided * float(self.tables.step_ratios[arc]) if self.smooth else 0.0
            self.receive(node, self.marks.extend(own.mark, node, arc, self.level), guided)

    def step_guide(self, source: int) -> None:
        contacts, starts = self.plan.clocks.contacts, self.tables.step_starts
        first, last = contacts.first_arcs[source : source + 2].tolist()
        self.guide, code = None, int(starts[first]) + self.level % 2**32
        if code < starts[last]:
            arc = bisect_right(starts, code, first, last) - 1
            self.guide = int(contacts.targets[arc])
            self.follow(source, arc)

    def receive(self, node: int, mark: Any, guided: float) -> None:
        mark = self.marks.seal(mark, node)
        if self.plan.times is None and self.plan.roles[node] == STARTED:
            self.guided += guided
            self.end_smoothing()
            self.hit(mark)
            return
        if (own := self.nodes.get(node)) is None:
            self.activate(node)
            self.nodes[node] = _Suspect(mark, self.clock, guided, self.time)
            self.rate += (exposure := float(self.plan.exposures[node]))
            self.exposed += exposure > 0
        else:
            self.count_stops(node)
            own.guided += guided
            if self.narrows(own.mark, mark):
                self.count_exposure(node)
                own.mark = self.marks.meet(own.mark, mark)
        self.reopen(node)

    def recover(self, node: int) -> None:
        self.count_stops(node)
        self.count_exposure(node)
        self.open.discard(node)
        self.exposed -= (exposure := float(self.plan.exposures[node])) > 0
        self.rate = max(0.0, self.rate - exposure) if self.exposed else 0.0
        self.deactivate()
        del self.nodes[node]

    def reopen(self, node: int) -> None:
        verdict, mark = self.verdict, self.nodes[node].mark
        is_open = verdict is None or (not self.routes and self.narrows(verdict, mark))
        (self.open.add if is_open else self.open.discard)(node)

    def count_stops(self, node: int) -> None:
        if self.smooth:
            own, rate = self.nodes[node], float(self.tables.stop_rates[node])
            self.guided += own.guided * rate * (self.time - own.guided_since)
            own.guided_since = self.time

    def count_exposure(self, node: int) -> None:
        own = self.nodes[node]
        amount = float(self.plan.exposures[node]) * (self.clock - own.since)
        own.since = self.clock
        if self.smooth and amount > 0:
            self.credit(self.exposures, self.marks.enter(own.mark, node, 0.0), amount)

    def draw_exponential(self) -> float:
        return float(exponential(np.array([self.draw()], np.uint64))[0])

    def end_smoothing(self) -> None:
        if self.smooth and self.open:
            for node in sorted(self.nodes):
                self.count_stops(node)
                self.count_exposure(node)
                self.guided += self.nodes[node].guided
            self.left = self.draw_exponential()
        self.smooth, self.guide = False, None

    def attack(self) -> None:
        pick = self.draw_uniform() * self.rate
        self.left = self.draw_exponential()
        for node in sorted(self.nodes):
            if (pick := pick - float(self.plan.exposures[node])) < 0:
                self.hit(self.marks.enter(self.nodes[node].mark, node, 0.0))
                return

    def hit(self, mark: Any) -> None:
        if self.verdict is None or self.narrows(self.verdict, mark):
            self.verdict = mark if self.verdict is None else self.marks.meet(self.verdict, mark)
            for node in self.nodes:
                self.reopen(node)

    def meet_the_start(self) -> None:
        drawn = self.plan.drawn
        for passed, node in enumerate(sorted(self.nodes)):
            lucky = drawn > 0 and self.below(len(self.plan.roles) - passed) < drawn
            drawn -= lucky
            if lucky or self.plan.roles[node] == STARTED or self.starts_by_lot(node):
                self.hit(self.nodes[node].mark)

    def settle(self, weight: float) -> None:
        grown = _growth(self.exposure)
        spared = weight / (1 + grown)
        self.objective += spared * grown if self.verdict is None else weight
        if self.routes or self.verdict is None:
            for key, part in self.exposures.items():
                self.credits[key] += weight * part if self.routes else spared * _growth(part)
        for key in () if self.verdict is None else self.marks.keys(self.verdict):
            unblamed = 0.0 if self.routes else _growth(self.exposures.get(key, 0.0))
            self.credits[key] += spared * (1 + unblamed)


def run_twin(
    plan: BlamePlan, replicas: range, deliver: Callable[[Findings], None], watch: Watch
) -> None:
    for replica in replicas:
        walk = (
            _Backwards(plan, replica, watch) if plan.backwards else _Forwards(plan, replica, watch)
        )
        for index in range(plan.runs):
            walk.run(index)
        deliver(walk.findings())
