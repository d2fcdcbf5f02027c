"""The greedy choice. Each pick is a race: more replicas go to those still in contention."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from gpusim.analyses.hardening.rankings import best_first, degree_scores, hops_from, solver_scores
from gpusim.analyses.hardening.trials import Estimate, Trials, change_from_first
from gpusim.arrays import Indices
from gpusim.engine.starts import is_named
from gpusim.pipeline.pipeline import Part, Pipeline, derived_seed

_FEWEST_REPLICAS, _GROWTH = 16, 3
_DOUBT = 3.0  # A candidate leaves the race once it is this many standard errors behind.
_INDIFFERENCE = 0.01  # Of the leader's drop: a gap not worth a long race.
# Estimated nanoseconds, shared among the picks, that go to close races even if not asked for.
_SPARE_WORK = 1e9
_MOST_SPARE = 30  # Times the replicas that were asked for.

Span: TypeAlias = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Selection:
    trials: Trials
    runner: Pipeline
    replicas: int
    shortlist: int

    def _shortlist(self, candidates: Indices, chosen: Indices) -> Indices:
        """The solver's favourites, with places kept for hubs and for hosts near an outbreak."""
        if len(candidates) <= self.shortlist:
            return candidates
        job, links = self.trials.template, self.trials.links
        endemic = not (job.steady or is_named(job.start, "secure"))
        scores = solver_scores(job.network, job.points[0], chosen, links, endemic)
        by_degree = best_first(candidates, degree_scores(job.network.graph, links))
        reserved = by_degree[: self.shortlist // 8]
        if not isinstance(job.start, str) and len(job.start):
            hops = hops_from(job.network.graph, job.start, links)[by_degree]
            nearest = by_degree[np.argsort(hops, kind="stable")[: -(-self.shortlist // 2)]]
            reserved = np.union1d(reserved, nearest)
        by_solver = best_first(by_degree, scores)
        others = by_solver[~np.isin(by_solver, reserved)][: self.shortlist - len(reserved)]
        return by_solver[np.isin(by_solver, np.concatenate([reserved, others]))]

    def _heat(
        self, field: Indices, chosen: Indices, seed: int, replicas: int, label: str, span: Span
    ) -> tuple[Estimate, float]:
        """Each candidate's drop, and the estimated nanoseconds that one replica took."""
        room = self.trials.capacity - 1
        jobs = [
            self.trials.job([chosen, *(np.append(chosen, item) for item in group)], seed)
            for group in np.split(field, range(room, len(field), room))
        ]
        outcomes = self.runner.run(jobs, replicas, label, Part(*span))
        changes = np.hstack([np.array(change_from_first(each))[:, 1:] for each in outcomes])
        costs = (
            job.nanoseconds_after(0, float(each.look_back.max()))
            for job, each in zip(jobs, outcomes, strict=True)
        )
        return Estimate(-changes[0], changes[1]), sum(costs)

    def _race(self, field: Indices, chosen: Indices, spare: float, label: str, span: Span) -> int:
        sums, variances = np.zeros((2, len(field)))
        done, spent, size = 0, 0.0, _FEWEST_REPLICAS
        while len(field) > 1 and size >= 2:
            seed = derived_seed(self.trials.template.seed, 1, len(chosen), done)
            middle = (span[0] + span[1]) / 2
            drops, cost = self._heat(field, chosen, seed, size, label, (span[0], middle))
            span, done, spent = (middle, span[1]), done + size, spent + size * cost
            sums, variances = sums + size * drops.mean, variances + (size * drops.se) ** 2
            affordable = min(int((spare - spent) / cost), _MOST_SPARE * self.replicas - done)
            size = min(_GROWTH * done, max(self.replicas - done, affordable))
            if spent < spare / 20 and size <= affordable:
                continue  # While replicas are this cheap, nobody is dropped on thin evidence.

            leader = int(np.argmax(sums))
            # Drops on shared random numbers move together, so this overstates the doubt.
            reach = sums + _DOUBT * np.sqrt(variances + variances[leader]) - sums[leader]
            close = reach.max() < _INDIFFERENCE * sums[leader]
            field, sums, variances = field[reach >= 0], sums[reach >= 0], variances[reach >= 0]
            if close and size > affordable:
                break
        return int(field[np.argmax(sums)])

    def choose(self, candidates: Indices, budget: int, span: Span) -> Indices:
        chosen = np.zeros(0, np.int32)
        marks = np.linspace(*span, budget + 1).tolist()
        for pick in range(budget):
            field = self._shortlist(np.setdiff1d(candidates, chosen), chosen)
            label = f"Pick {pick + 1} of {budget}"
            winner = self._race(
                field, chosen, _SPARE_WORK / budget, label, (marks[pick], marks[pick + 1])
            )
            chosen = np.append(chosen, np.int32(winner))
        return chosen
