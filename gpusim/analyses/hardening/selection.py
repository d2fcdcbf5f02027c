"""The greedy choice. Each pick is a race: more replicas go to those still in contention."""

from dataclasses import dataclass

import numpy as np

from gpusim.analyses.arguments import derived_seed
from gpusim.analyses.hardening.rankings import best_first, degree_scores, solver_scores
from gpusim.analyses.hardening.trials import Trials
from gpusim.analyses.runner import Runner
from gpusim.arrays import Indices
from gpusim.engine.starts import is_named
from gpusim.model.rates import Rates
from gpusim.results.statistics import Estimate

_FEWEST_REPLICAS, _GROWTH = 16, 3
_DOUBT = 3.0  # A candidate leaves the race once it is this many standard errors behind.
_INDIFFERENCE = 0.01  # Of the leader's drop: a gap not worth a long race.
# Estimated nanoseconds, shared among the picks, that go to close races even if not asked for.
_SPARE_WORK = 1e9


@dataclass(frozen=True, eq=False)
class Selection:
    trials: Trials
    runner: Runner
    replicas: int
    shortlist: int

    def _shortlist(self, candidates: Indices, chosen: Indices) -> Indices:
        """The solver's favourites, with an eighth of the places kept for where it may be blind."""
        if len(candidates) <= self.shortlist:
            return candidates
        job, links = self.trials.template, self.trials.links
        endemic = not (job.steady or is_named(job.start, "secure"))
        scores = solver_scores(job.network, Rates(*job.points[0].tolist()), chosen, links, endemic)
        degrees = degree_scores(job.network.graph, links)
        if not isinstance(job.start, str):
            graph = job.network.graph
            ends = [graph.sources, graph.targets] if links else [np.arange(graph.nodes)]
            degrees[np.isin(ends, job.start).any(axis=0)] += degrees.max()
        by_degree = best_first(candidates, degrees)
        reserved = by_degree[: self.shortlist // 8]
        by_solver = best_first(by_degree, scores)
        others = by_solver[~np.isin(by_solver, reserved)][: self.shortlist - len(reserved)]
        return by_solver[np.isin(by_solver, np.concatenate([reserved, others]))]

    def _race(
        self, field: Indices, chosen: Indices, spare: float, label: str, span: tuple[float, float]
    ) -> int:
        trials = self.trials
        sums, variances = np.zeros((2, len(field)))
        done, spent = 0, 0.0
        while len(field) > 1:
            seed = derived_seed(trials.template.seed, 1, len(chosen), done)
            heats = np.split(field, range(trials.capacity - 1, len(field), trials.capacity - 1))
            jobs = [
                trials.job([chosen, *(np.append(chosen, item) for item in heat)], seed)
                for heat in heats
            ]
            cost = sum(job.nanoseconds[0] for job in jobs)
            wanted = _GROWTH * done or max(_FEWEST_REPLICAS, int(spare / 20 / cost))
            size = min(wanted, max(self.replicas - done, int((spare - spent) / cost)))
            if size < 2 and done:
                break
            size = max(size, 2)
            middle = span[0] + (span[1] - span[0]) / 2
            outcomes = self.runner.run(jobs, size, label, (span[0], middle))
            span, done, spent = (middle, span[1]), done + size, spent + size * cost
            change = Estimate(
                *np.hstack([np.array(each.difference(0))[:, 1:] for each in outcomes])
            )
            sums, variances = sums - size * change.mean, variances + (size * change.se) ** 2

            leader = int(np.argmax(sums))
            # Drops on shared random numbers move together, so this overstates the doubt.
            reach = sums + _DOUBT * np.sqrt(variances + variances[leader]) - sums[leader]
            close = reach.max() < _INDIFFERENCE * sums[leader]
            field, sums, variances = field[reach >= 0], sums[reach >= 0], variances[reach >= 0]
            if close and spent + _GROWTH * done * cost > spare:
                break
        return int(field[np.argmax(sums)])

    def choose(self, candidates: Indices, budget: int, span: tuple[float, float]) -> Indices:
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
