"""`tune`: is it best to raise beta, cut alpha or cut gamma?"""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import permutations, product

import numpy as np

from gpusim.analyses.budget import Budget, tidy
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.model.rates import Points, Rates
from gpusim.options import commands
from gpusim.pipeline.caveats import warn_if_stuck_at_zero
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import Part, Pipeline, afresh
from gpusim.results.intervals import Difference
from gpusim.results.simulation import Simulation
from gpusim.results.tuning import Option, Ranking, Split, Tuning
from gpusim.theory.strategies import paper_verdicts

_STEPS = 11  # Along each side of the square of splits. Two rounds resolve 2% of the budget.
_ROUNDS = 2
_FEWEST_REPLICAS = 100


@command(commands.TuneRequest)
def tune(request: commands.TuneRequest) -> Tuning:
    """Rank raising beta, cutting alpha and cutting gamma, each by `omega`; or split a `budget`.

    The options run on the same random numbers, so small differences between them show. Options
    that the run cannot tell apart share a rank.
    """
    rates, omega = Rates.of(request), request.omega
    budget = None if request.budget is None else Budget(request.budget, request.costs, rates)
    changes, left_out = ({}, {}) if omega is None else _strategies(rates, omega)
    with Pipeline(request) as pipeline:
        job = pipeline.job(request.graph, rates)
        warn_if_stuck_at_zero(job)
        middle = 1.0 if budget is None else 0.3 * bool(changes)
        strategies = _rank(pipeline, job, changes, Part(0, middle)) if changes else None
        split = _split(pipeline, job, budget, Part(middle, 1)) if budget else None
        rankings = filter(None, [strategies, split.ranking if split else None])
        sampling = pipeline.sampling([ranking.unchanged.outcome for ranking in rankings])
    degree = sampling.outcomes[0].graph.mean_degree
    paper = [] if omega is None or degree is None else paper_verdicts(rates, degree, omega)
    return Tuning(omega, strategies, left_out, paper, split, sampling)


def _strategies(rates: Rates, omega: float) -> tuple[dict[str, Rates], dict[str, str]]:
    """The rates after each strategy, and the reason for each that is impossible."""
    changes, left_out = {}, {}
    for verb, name, sign in (("raise", "beta", 1), ("cut", "alpha", -1), ("cut", "gamma", -1)):
        rate = getattr(rates, name)
        # In decimal, so that 0.3 less 0.1 is the 0.2 that a user would type.
        after = Fraction(repr(rate)) + sign * Fraction(repr(omega))
        if after < 0:
            left_out[f"{verb} {name}"] = f"{name} is {rate:g}, so it would become negative"
        else:
            changes[f"{verb} {name}"] = rates._replace(**{name: float(after)})
    return changes, left_out


def _rank(pipeline: Pipeline, job: Job, changes: Mapping[str, Rates], part: Part) -> Ranking:
    """The changes run as lanes of one pack."""
    points = Points.of([job.points[0], *changes.values()])
    every_lane = Recording(references=tuple(range(len(points) * job.lanes_per_point)))
    (outcome,) = pipeline.measure([replace(job, points=points, recording=every_lane)], part=part)
    provenance, to_upper = pipeline.provenance(outcome.start), len(points) * job.steady

    def excess(point: int, over: int, among: int) -> Difference:
        least, most = outcome.difference(over + to_upper), outcome.difference(over, upper=True)
        return Difference.paired(least[point], most[point], among)

    lanes = {name: lane for lane, name in enumerate(changes, 1)}
    pairs = math.comb(len(lanes), 2)
    leads = {(a, b): excess(lanes[b], lanes[a], pairs) for a, b in permutations(lanes, 2)}
    options = [
        Option(
            name,
            Simulation(outcome, provenance, lane),
            excess(0, lane, 1),
            1 + sum(leads[other, name].sign > 0 for other in lanes if other != name),
        )
        for name, lane in lanes.items()
    ]
    options.sort(key=lambda option: (option.rank, sum(option.point.q_bracket)))
    return Ranking(Simulation(outcome, provenance), options, leads)


def _split(pipeline: Pipeline, job: Job, budget: Budget, part: Part) -> Split:
    asked = pipeline.rule.replicas
    replicas = max(asked // 4, min(asked, _FEWEST_REPLICAS))
    parts = [part.within(k / (_ROUNDS + 1), (k + 1) / (_ROUNDS + 1)) for k in range(_ROUNDS + 1)]
    centre, reach = (0.5, 0.5), 0.5
    for stage in range(_ROUNDS):
        across, up = (np.linspace(c - reach, c + reach, _STEPS).clip(0, 1) for c in centre)
        if across[0] < budget.corner < across[-1]:
            across[1 + np.abs(across[1:-1] - budget.corner).argmin()] = budget.corner
        places: dict[Rates, tuple[float, float]] = {}
        for to_alpha, to_gamma in product(across.tolist(), up.tolist()):
            places.setdefault(budget.buy(budget.spend(to_alpha, to_gamma)), (to_alpha, to_gamma))
        candidates = Points.of(list(places))
        outcome = pipeline.search(job, candidates, f"split {stage}", replicas, parts[stage])
        # The upper lane, so that a split is never chosen for being slow to settle.
        centre = list(places.values())[int(outcome.q_upper.mean.argmin())]
        reach *= 2 / (_STEPS - 1)

    spends = {
        f"{name} only": dict.fromkeys(budget.costs, 0.0) | {name: tidy(budget.most(name), 0)}
        for name in budget.costs
        if budget.most(name)
    }
    best = budget.spend(*centre)
    found = next((n for n in spends if budget.buy(spends[n]) == budget.buy(best)), "split")
    spends[found] = best
    changes = {name: budget.buy(spend) for name, spend in spends.items()}
    ranking = _rank(pipeline, afresh(job, "split confirmation"), changes, parts[-1])
    priced = [option._replace(spend=spends[option.name]) for option in ranking.options]
    tied = [option for option in priced if option.rank == 1]
    tied.sort(key=lambda option: _preference(option, budget.amount, found))
    options = tied + priced[len(tied) :]
    return Split(budget.amount, budget.costs, replace(ranking, options=options), found)


def _preference(option: Option, amount: float, found: str) -> tuple[bool, float, bool, bool]:
    """Among ties: one shown to help, the cheapest, a single rate, and then the search's own."""
    share = round(option.cost / amount, 9)
    return option.drop.sign <= 0, share, option.name == "split", option.name != found
