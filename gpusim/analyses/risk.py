"""`risk`: does compromise stay at or under a threshold with high probability?"""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from gpusim.analyses.caveats import warn_if_stuck_at_zero
from gpusim.analyses.risk_limit import find_limit
from gpusim.analyses.risk_scale import ADJUSTABLE, RiskScale
from gpusim.analyses.study import Study, StudyOptions
from gpusim.engine.plan import Recording
from gpusim.errors import InputError
from gpusim.io.sources import GraphSource
from gpusim.model.rates import Rates
from gpusim.results.risk import Limit, Risk
from gpusim.theory.threshold import paper_conditions, rigorous_conditions


def risk(
    graph: "GraphSource",
    *,
    threshold: float | str | Fraction,
    epsilon: float | str | Fraction,
    find: str | Iterable[str] = (),
    **options: Unpack[StudyOptions],
) -> Risk:
    """Whether C stays at or under threshold·N with probability 1 − epsilon, in the steady state.

    Both are shares, written as 0.25, '1/4' or '25%'. `find` names rates ('beta', 'alpha', 'gamma'
    or 'all') for which to find the least beta, or greatest alpha or gamma, that meets the target.
    The other options are those of `simulate`, but `initial` is 'steady' by default.
    """
    share, chance = parse_share("The threshold", threshold), float(parse_share("epsilon", epsilon))
    if not 0 < chance < 1:
        raise InputError(f"epsilon must be above 0 and below 1, as in 0.05, not {epsilon}.")
    names, study = _rates_to_find(find), Study(options)
    if names and not study.steady:
        raise InputError("--find searches the steady state. Leave the initial state at steady.")
    with study:
        job = study.load(graph)
        warn_if_stuck_at_zero(job)
        conditions = rigorous_conditions(job.network, study.rates, share, chance)
        job = replace(job, recording=Recording(threshold=conditions.limit))
        step = 1 / (1 + 3 * len(names))
        measured = replace(job, recording=replace(job.recording, law=True))
        (outcome,) = study.run([measured], (0, step))
        limits = {}
        for done, name in enumerate(names):
            scale = RiskScale(name, job.network, study.rates, share, chance)
            span = step * (1 + 3 * done), step * (4 + 3 * done)
            limits[name] = find_limit(study, job, scale, span)
        sampling = study.sampling(job, [outcome])
    paper, degree = None, outcome.graph.mean_degree
    if degree is not None:
        paper = paper_conditions(job.network.nodes, degree, study.rates, share, chance)
    result = Risk(share, chance, conditions, paper, sampling)
    if result.verdict == "missed":
        limits = {name: _knowing_a_miss(name, limits[name], study.rates) for name in names}
    return replace(result, limits=limits)


def _knowing_a_miss(name: str, limit: Limit, missed: Rates) -> Limit:
    """The given rate may be a nearer miss than any that the search found."""
    rate, sign = getattr(missed, name), -1 if name == "beta" else 1
    beyond = limit.value is None or sign * rate > sign * limit.value
    nearer = limit.missed_at is None or sign * rate < sign * limit.missed_at
    return limit._replace(missed_at=rate) if limit.possible and beyond and nearer else limit


def parse_share(name: str, value: object) -> Fraction:
    """Exactly as meant, since threshold·N is rounded down: 1/3 of 300 is 100, as a float too."""
    text = str(value).strip()
    top, slash, bottom = text.removesuffix("%").partition("/")
    try:
        parts = float(top), float(bottom) if slash else 100.0 if text.endswith("%") else 1.0
        number = parts[0] / parts[1]
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{name} must be a share such as 0.25, 1/4 or 25%, not {text!r}."
        ) from None
    if not 0 <= number <= 1 or (slash and text.endswith("%")):
        raise InputError(
            f"{name} must be a share from 0 to 1, not {text}. Write 5 in 200 as 5/200 or 2.5%."
        )
    exact = Fraction(repr(parts[0])) / Fraction(repr(parts[1])) if number else Fraction(0)
    simple = exact.limit_denominator(10**6)
    return simple if float(simple) == float(exact) else exact


def _rates_to_find(find: str | Iterable[str]) -> list[str]:
    parts = [find] if isinstance(find, str) else map(str, find or ())
    names = [name.strip().lower() for part in parts for name in part.split(",") if name.strip()]
    for name in names:
        if name not in (*ADJUSTABLE, "all"):
            raise InputError(f"Cannot find a limit for {name!r}. Choose beta, alpha, gamma or all.")
    return list(ADJUSTABLE if "all" in names else dict.fromkeys(names))
