"""Choose: one pick at a time, then against the simple rules, and then by swaps."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpusim.analyses.hardening.rules import Market
from gpusim.analyses.survey import Approach, Survey
from gpusim.arrays import Flags, Floats, Ints
from gpusim.engine.blame.job import MAX_REMEDIES, Culprits, Remedies, Routes, Subject
from gpusim.engine.blame.setting import Setting
from gpusim.graphs import edge_keys
from gpusim.pipeline.pipeline import Part
from gpusim.results.drops import CERTAIN_ZERO, Figure, Measurement

NOTHING = np.zeros(0, np.int64)
# For one pick: compromises to see, and more for each host; the most ticks, and more for each node.
_SEEN, _SEEN_EACH_HOST, _TICKS, _TICKS_EACH_NODE, _MOST_TICKS = 3e4, 1e3, 3e6, 80, 2e7
_FULL_PICKS = 20  # More picks than this share the same work.
_MOST_RACING = 20_000  # Of the candidates, in the longer run of a close race.
_CLEAR_LEAD, _CLEAR_GAIN = 3.0, 2.0  # In standard errors.
_FORGETTING_SHARE = 0.03  # A pick that saves this much halves the weight of earlier runs.
_SWAP_ROUNDS, _MOST_PARTNERS, _TRACED_ROUTES = 3, 4, 2000


class Step(NamedTuple):
    """A pick, and its drop in the run that chose it."""

    place: int
    drop: Figure


class _Evidence:
    """Each candidate's drop, pooled over runs. A pick changes most drops very little."""

    def __init__(self, size: int) -> None:
        self.weights, self.sums, self.variances = np.zeros((3, size))
        self.unit = 0.0  # Keeps squares within a float's range.

    def add(self, run: Measurement, places: Ints, items: Ints) -> None:
        tally, self.unit = run.tally, self.unit or abs(run.value) + run.doubt or 1.0
        means = tally.means(items) / self.unit
        spread = tally.power_sums(items, 2, self.unit) / tally.replicas - means**2
        self.weights[places] += tally.ticks
        self.sums[places] += tally.ticks * means
        self.variances[places] += tally.ticks**2 * np.maximum(spread, 0) / (tally.replicas - 1)

    def fade(self, kept: Floats | float) -> None:
        self.weights *= kept
        self.sums *= kept
        self.variances *= np.square(kept)

    @property
    def drops(self) -> tuple[Floats, Floats]:
        weights = np.maximum(self.weights, 1)
        return self.sums / weights * self.unit, np.sqrt(self.variances) / weights * self.unit


class Search:
    def __init__(self, survey: Survey, market: Market) -> None:
        self.survey, self.market = survey, market
        self.steps: list[Step] = []  # Of the first greedy pass, for a run that is stopped.
        self.first_run: Measurement | None = None
        self.picked_by, self.swaps = "greedy", 0
        self.picks = min(market.budget / (np.median(market.costs) or 1), len(market.costs))
        self._subject = Culprits(not market.links, False, market.links)
        self._latest, self._much_saved, self._improving = survey.setting, False, False
        self._largest: int | None = None  # The first pick, had costs been ignored.

    def after(self, choice: Ints) -> Setting:
        """The latest is kept, with its tables."""
        if not np.array_equal(self._latest.removed, items := np.sort(self.market.items[choice])):
            self._latest = self.survey.setting.without(items)
        return self._latest

    def approach(self, setting: Setting, part: Part) -> Approach:
        """That of the whole network serves until much of the objective has gone."""
        return self.survey.approach(setting if self._much_saved else self.survey.setting, part)

    def ticks(self, approach: Approach) -> float:
        most = min(max(_TICKS, _TICKS_EACH_NODE * self.market.graph.nodes), _MOST_TICKS)
        return approach.ticks(_SEEN, _SEEN_EACH_HOST, most)

    def _rank(
        self,
        setting: Setting,
        subject: Subject,
        effort: float,
        part: Part,
        watched: Ints | None = None,
    ) -> Measurement:
        approach = self.approach(setting, part)
        ticks = effort * self.ticks(approach)
        return self.survey.rank(
            setting, subject, approach.design, ticks, "Comparing", part, watched
        )

    def _note(self, rank: int, place: int, run: Measurement | None) -> None:
        if not self._improving:
            item, self.first_run = self.market.items[[place]], self.first_run or run
            drop = run.figures(run.estimate(item))[0] if run else CERTAIN_ZERO
            self.steps[rank:] = [Step(place, drop)]

    def _unaffected(self, place: int) -> Floats:
        """By candidate: roughly how much of its drop stays as it was, when this one is taken."""
        market, graph, chosen = self.market, self.market.graph, self.market.candidates[place]
        touched = chosen if market.links else (graph.sources == chosen) | (graph.targets == chosen)
        near = np.append(graph.sources[touched], graph.targets[touched])
        kept = np.ones(graph.nodes)
        kept[near] = np.maximum(1 - 3 / market.degrees[near], 0)
        return market.scores(kept)

    def greedy(
        self, part: Part, choice: Ints = NOTHING, among: Flags | bool = True, effort: float = 1.0
    ) -> Ints:
        """Add the candidate that saves most for its cost, while any can be afforded."""
        market, evidence = self.market, _Evidence(len(self.market.items))
        effort *= min(1, max(_FULL_PICKS / max(self.picks, 1), 0.1))
        approach, sized_at, left = None, 0.0, 0.0
        while (allowed := market.affordable(choice) & among).any():
            setting, spent = self.after(choice), market.costs[choice].sum() / market.budget
            own = part.within(
                min(spent, 1), min(spent + market.costs[allowed].min() / market.budget, 1)
            )
            scores, run = np.zeros(len(allowed)), None
            if setting.stakes.any():
                if approach is None or left < sized_at / 2:
                    self._much_saved |= approach is not None
                    approach, sized_at = self.approach(setting, own), 0.0
                run, scores = self._race(
                    setting, approach, evidence, allowed, effort, len(choice), own
                )
                ticks = (
                    approach.design.ticks * run.tally.ticks / run.tally.replicas / run.design.ticks
                )
                approach = approach._replace(design=approach.design._replace(ticks=ticks))
            if not scores.max() > 0:
                if market.prices is not None and len(choice):
                    break
                scores = np.where(allowed, market.scores(market.degrees), -1)
            choice = np.append(choice, place := int(np.argmax(scores)))
            self._note(len(choice) - 1, place, run)
            if run is not None:
                drops, whole = evidence.drops[0], abs(run.value) + run.doubt
                if self._largest is None:
                    self._largest = int(np.argmax(np.where(allowed, drops, -np.inf)))
                sized_at, left = sized_at or whole, whole - drops[place]
                share = drops[place] / whole if whole else 1.0
                evidence.fade(self._unaffected(place) / (1 + (share / _FORGETTING_SHARE) ** 4))
        self._much_saved |= left < sized_at / 2
        return choice

    def _race(
        self,
        setting: Setting,
        approach: Approach,
        evidence: _Evidence,
        allowed: Flags,
        effort: float,
        rank: int,
        part: Part,
    ) -> tuple[Measurement, Floats]:
        """A short run, and a longer one unless the leader is clear. Scores are cautious.

        Where picks change little, the later ones' work is done now, since it serves them all.
        """
        market, ticks, places = self.market, effort * self.ticks(approach), np.flatnonzero(allowed)

        def weigh(ticks: float, own: Part, watched: Ints | None = None) -> Measurement:
            design, label = approach.design, f"Pick {rank + 1}"
            run = self.survey.rank(setting, self._subject, design, ticks, label, own, watched)
            evidence.add(run, places, market.items[places])
            return run

        run = weigh(ticks / 4, part.within(0, 0.25))
        means, errors = (market.per_cost(each) * allowed for each in evidence.drops)
        leader = np.argmax(means)
        behind = means[leader] - means > _CLEAR_LEAD * np.hypot(errors, errors[leader])
        if not means[leader] > 0 or np.count_nonzero(allowed & ~behind) > 1:
            places = np.sort(places[np.argsort(-means[places], kind="stable")[:_MOST_RACING]])
            more = 0.75 * ticks
            if evidence.drops[0][leader] < _FORGETTING_SHARE / 2 * run.value:
                more = ticks * max(0.75 * self.picks, 1) - float(
                    np.median(evidence.weights[places])
                )
            if more > ticks / 2:
                self._note(rank, int(leader if means[leader] > 0 else places[0]), run)
                run = weigh(more, part.within(0.25, 1), market.items[places])
                means, errors = (market.per_cost(each) for each in evidence.drops)
        return run, np.where(allowed, np.maximum(means - errors, means / 100), -np.inf)

    def _gains(self, choices: Sequence[Ints], effort: float, part: Part) -> tuple[Floats, Floats]:
        """What each other choice saves beyond the first, on the same random numbers."""
        setting = self.after(reduce(np.intersect1d, choices))
        found = np.zeros((2, len(choices) - 1))
        for first in range(1, len(choices) * bool(setting.stakes.any()), MAX_REMEDIES - 1):
            others = choices[first : first + MAX_REMEDIES - 1]
            sets = tuple(self.market.items[each] for each in (choices[0], *others))
            keys = np.arange(len(others))
            subject = Remedies(sets, np.column_stack([keys + 1, 0 * keys]))
            gains = self._rank(setting, subject, effort, part).estimate(keys, signed=True)
            found[:, first - 1 + keys] = gains.mean, gains.se
        return found[0], found[1]

    def _better(
        self, choice: Ints, rivals: Sequence[Ints], effort: float, part: Part
    ) -> int | None:
        """The rival that saves most, if it saves more. Close ones get a longer run."""
        field = np.flatnonzero([set(each) != set(choice) for each in rivals])
        gains, errors = self._gains([choice, *(rivals[at] for at in field.tolist())], effort, part)
        close = gains > -_CLEAR_GAIN * errors
        field, gains, errors = field[close], gains[close], errors[close]
        if len(field) and not (gains > _CLEAR_GAIN * errors).any():
            again, _ = self._gains(
                [choice, *(rivals[at] for at in field.tolist())], 2 * effort, part
            )
            gains = gains + 2 * again
        return int(field[np.argmax(gains)]) if (gains > 0).any() else None

    def _losses(self, pool: Ints, field: Ints, part: Part) -> Floats:
        """For each of the field: what leaving it out of the pool would lose, for its cost."""
        gains, _ = self._gains([pool, *(pool[pool != place] for place in field)], 0.5, part)
        return self.market.per_cost(-gains, field)

    def _newcomers(self, choice: Ints, least: float, part: Part) -> Ints:
        """The next greedy pick, and those that together cover the busiest routes that are left.

        Either of two gateways may save nothing alone, yet each carries half of the routes.
        """
        market, setting = self.market, self.after(choice)
        if not setting.stakes.any():
            return NOTHING
        allowed = market.affordable(NOTHING)
        allowed[choice] = False
        run = self._rank(setting, self._subject, 0.5, part.within(0, 0.5))
        drops = market.per_cost(run.tally.means(market.items)) * allowed
        found = [int(np.argmax(drops))] if drops.max() > least else []

        tally = self._rank(setting, Routes(), 0.1, part.within(0.5, 0.6)).tally
        keys = tally.seen[tally.seen >= 0]
        keys = np.sort(keys[np.argsort(-tally.means(keys), kind="stable")[:_TRACED_ROUTES]])
        tally = self._rank(setting, Routes(), 0.1, part.within(0.6, 1), keys).tally
        keys = np.array(sorted(tally.routes), np.int64)
        routes, places = self._on_routes([tally.routes[key] for key in keys.tolist()])
        flows = tally.means(keys)
        for _ in range(min(_MOST_PARTNERS, len(choice))):
            through = np.bincount(places, flows[routes], len(allowed)).astype(np.float64)
            through = market.per_cost(through) * allowed
            if not through[best := int(np.argmax(through))] > least:
                break
            flows[routes[places == best]] = 0
            found.append(best)
        return np.unique(np.array(found, np.int64))

    def _on_routes(self, routes: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
        """Pairs of a route's number and a candidate on it."""
        graph = self.market.graph
        numbers = np.arange(len(routes)).repeat([len(each) for each in routes])
        on_route = np.array([host for each in routes for host in each], np.int64)
        if self.market.links:
            hops = edge_keys.pack(on_route[:-1], on_route[1:], directed=graph.directed)
            known = edge_keys.pack(graph.sources, graph.targets, directed=True)
            same = numbers[:-1] == numbers[1:]
            numbers, on_route = numbers[1:][same], edge_keys.locate(known, hops[same])
        places = edge_keys.locate(self.market.candidates, on_route)
        return numbers[places >= 0], places[places >= 0]

    def _swapped(self, choice: Ints, part: Part) -> Ints:
        """Let newcomers in, and put out the least missed, one by one, until the budget fits."""
        losses = self._losses(choice, choice, part.within(0, 0.2))
        newcomers = self._newcomers(choice, max(losses.min(), 0), part.within(0.2, 0.5))
        pool, weakest = np.append(choice, newcomers), choice[np.argsort(losses, kind="stable")]
        while not self.market.fits(pool):
            field = np.append(newcomers, weakest[: 2 * len(newcomers) + 1])
            out = field[np.argmin(self._losses(pool, field, part.within(0.5, 0.5)))]
            pool, newcomers, weakest = (x[x != out] for x in (pool, newcomers, weakest))
        return self.greedy(part.within(0.9, 1), pool, effort=0.5) if len(newcomers) else choice

    def improved(self, first: Ints, rules: Mapping[str, Ints], part: Part) -> Ints:
        choice, self._improving = first, True
        if not self.survey.setting.stakes.any():
            return choice
        rivals = list(rules.items())
        if self.market.prices is not None and self._largest not in (None, *choice):
            dear = self.greedy(part.within(0, 0), np.array([self._largest]), effort=0.5)
            rivals.insert(0, ("greedy", dear))
        best = self._better(choice, [each for _, each in rivals], 2, part.within(0, 0.3))
        if best is not None:
            self.picked_by, choice = rivals[best]
        for start, end in pairwise(np.linspace(0.3, 0.9, _SWAP_ROUNDS + 1).tolist()):
            rival = self._swapped(choice, part.within(start, end))
            if self._better(choice, [rival], 0.5, part.within(end, end)) is None:
                break
            choice, self.swaps = rival, self.swaps + len(np.setdiff1d(rival, choice))
        if choice is first:
            return choice
        among = np.isin(np.arange(len(self.market.items)), choice)
        ordered = self.greedy(part.within(0.9, 1), among=among, effort=0.1)
        return np.append(ordered, choice[~np.isin(choice, ordered)])
