"""Split a budget between raising beta, cutting alpha and cutting gamma."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from gpusim.analyses.study import Study, afresh
from gpusim.analyses.tune_ranking import rank
from gpusim.engine.job import Job
from gpusim.errors import InputError
from gpusim.model.rates import Points, Rates
from gpusim.results.tuning import Option, Split

_STEPS = 11  # Along each side of the square of splits. Two rounds resolve 2% of the budget.
_ROUNDS = 2
_FEWEST_REPLICAS = 100


@dataclass(frozen=True)
class Budget:
    """`costs` are for a unit of beta, alpha and gamma. An infinite cost holds its rate fixed."""

    amount: float
    costs: Mapping[str, float]
    rates: Rates

    def __post_init__(self) -> None:
        if not any(map(self.most, self.costs)):
            raise InputError(
                "The budget can buy nothing: each rate is 0 already or has an infinite cost. "
                "Give beta a finite cost."
            )

    def most(self, name: str) -> float:
        """What can usefully go to one rate, since none is cut below 0."""
        if (cost := self.costs[name]) == math.inf:
            return 0.0
        return self.amount if name == "beta" else min(self.amount, cost * getattr(self.rates, name))

    @property
    def corner(self) -> float:
        """The `to_alpha` that leaves just enough to cut gamma to 0, where the best often lies."""
        if not all(map(self.most, self.costs)):
            return 0.0
        return (self.amount - self.most("gamma")) / self.most("alpha")

    def spend(self, to_alpha: float, to_gamma: float) -> dict[str, float]:
        """Every split that wastes nothing, as both arguments go from 0 to 1."""
        spend, left = {}, self.amount
        for name, share, later in (
            ("alpha", to_alpha, self.most("gamma") + self.most("beta")),
            ("gamma", to_gamma, self.most("beta")),
            ("beta", 1.0, 0.0),
        ):
            most = min(left, self.most(name))
            least = min(most, max(left - later, 0))
            spend[name] = _tidy(least + share * (most - least), self.amount)
            left = _tidy(left - spend[name], self.amount)
        return {name: spend[name] for name in self.costs}

    def buy(self, spend: Mapping[str, float]) -> Rates:
        bought = {}
        for name, cost in self.costs.items():
            rate, change = getattr(self.rates, name), spend[name] / cost
            after = rate + change if name == "beta" else rate - change
            bought[name] = _tidy(after, rate) if change else rate
        return self.rates._replace(**bought)


def _tidy(value: float, scale: float) -> float:
    """Without rounding noise: an alpha of 1e-18 is a very different process from one of 0."""
    return float(f"{value:.12g}") if value > 1e-11 * scale else 0.0


def split_budget(study: Study, job: Job, budget: Budget, span: tuple[float, float]) -> Split:
    replicas = max(study.replicas // 4, min(study.replicas, _FEWEST_REPLICAS))
    marks = np.linspace(*span, _ROUNDS + 2).tolist()
    centre, reach = (0.5, 0.5), 0.5
    for stage in range(_ROUNDS):
        across, up = (np.linspace(c - reach, c + reach, _STEPS).clip(0, 1) for c in centre)
        if across[0] < budget.corner < across[-1]:
            across[1 + np.abs(across[1:-1] - budget.corner).argmin()] = budget.corner
        places: dict[Rates, tuple[float, float]] = {}
        for to_alpha, to_gamma in product(across.tolist(), up.tolist()):
            places.setdefault(budget.buy(budget.spend(to_alpha, to_gamma)), (to_alpha, to_gamma))
        pack = afresh(job, f"split {stage}", points=Points.of(list(places)))
        outcome = study.search(pack, replicas, (marks[stage], marks[stage + 1]))
        # The upper lane, so that a split is never chosen for being slow to settle.
        centre = list(places.values())[int(outcome.q_upper.mean.argmin())]
        reach *= 2 / (_STEPS - 1)

    spends = {
        f"{name} only": dict.fromkeys(budget.costs, 0.0) | {name: _tidy(budget.most(name), 0)}
        for name in budget.costs
        if budget.most(name)
    }
    best = budget.spend(*centre)
    found = next((n for n in spends if budget.buy(spends[n]) == budget.buy(best)), "split")
    spends[found] = best
    changes = {name: budget.buy(spend) for name, spend in spends.items()}
    ranking = rank(study, afresh(job, "split confirmation"), changes, (marks[-2], marks[-1]))
    priced = [option._replace(spend=spends[option.name]) for option in ranking.options]
    tied = [option for option in priced if option.rank == 1]
    tied.sort(key=lambda option: _preference(option, budget.amount, found))
    options = tied + priced[len(tied) :]
    return Split(budget.amount, budget.costs, replace(ranking, options=options), found)


def _preference(option: Option, amount: float, found: str) -> tuple[bool, float, bool, bool]:
    """Among ties: one shown to help, the cheapest, a single rate, and then the search's own."""
    share = round(option.cost / amount, 9)
    return option.drop.sign <= 0, share, option.name == "split", option.name != found
