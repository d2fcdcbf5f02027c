"""`tune`: is it best to raise beta, cut alpha or cut gamma?"""

import math
from fractions import Fraction
from typing import Unpack

from gpusim.analyses.caveats import warn_if_stuck_at_zero
from gpusim.analyses.study import Study, StudyOptions
from gpusim.analyses.tune_budget import Budget, split_budget
from gpusim.analyses.tune_ranking import rank
from gpusim.errors import InputError
from gpusim.io.sources import GraphSource
from gpusim.model.rates import Rates
from gpusim.results.tuning import Tuning
from gpusim.theory.strategies import paper_verdicts


def tune(
    graph: "GraphSource",
    *,
    omega: float | None = None,
    budget: float | None = None,
    cost_beta: float | None = None,
    cost_alpha: float | None = None,
    cost_gamma: float | None = None,
    **options: Unpack[StudyOptions],
) -> Tuning:
    """Rank raising beta, cutting alpha and cutting gamma, each by `omega`; or split a `budget`.

    A cost is that of changing its rate by 1. It is 1 by default, and infinity holds the rate fixed.
    The other options are those of `simulate`, but `initial` is 'steady' by default.
    """
    given = {"beta": cost_beta, "alpha": cost_alpha, "gamma": cost_gamma}
    if budget is None and any(cost is not None for cost in given.values()):
        raise InputError("Costs are used only to split a budget. Add --budget, or leave them out.")
    if omega is None and budget is None:
        raise InputError("Give --omega, the size of the change to compare, or a --budget to split.")
    study, purse = Study(options), None
    omega = None if omega is None else _positive("omega", omega)
    if budget is not None:
        costs = {
            name: _positive(f"The cost of {name}", 1 if cost is None else cost, finite=False)
            for name, cost in given.items()
        }
        purse = Budget(_positive("The budget", budget), costs, study.rates)
    changes, left_out = ({}, {}) if omega is None else _strategies(study.rates, omega)

    with study:
        job = study.load(graph)
        warn_if_stuck_at_zero(job)
        middle = 1.0 if purse is None else 0.3 * bool(changes)
        strategies = rank(study, job, changes, (0, middle)) if changes else None
        split = split_budget(study, job, purse, (middle, 1)) if purse else None
        rankings = filter(None, [strategies, split.ranking if split else None])
        sampling = study.sampling(job, [ranking.unchanged.outcome for ranking in rankings])
    degree = sampling.outcomes[0].graph.mean_degree
    paper = [] if omega is None or degree is None else paper_verdicts(study.rates, degree, omega)
    return Tuning(omega, strategies, left_out, paper, split, sampling)


def _positive(name: str, value: object, *, finite: bool = True) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = math.nan
    if not number > 0 or (finite and number == math.inf):
        raise InputError(f"{name} must be a {'finite ' * finite}number above 0, not {value}.")
    return number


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
