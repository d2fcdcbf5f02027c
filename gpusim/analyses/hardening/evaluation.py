"""Measure the picks, and the rules that they should beat, on fresh random numbers."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gpusim.analyses.hardening.rules import Market
from gpusim.analyses.hardening.search import Search
from gpusim.arrays import Floats, Ints
from gpusim.engine.blame.job import MAX_REMEDIES, NO_REMEDY, PERFECT, Remedies
from gpusim.engine.blame.setting import Setting
from gpusim.pipeline.pipeline import Part
from gpusim.results.drops import CERTAIN_ZERO, Figure, Measurement
from gpusim.results.intervals import Estimate, critical_value

_BASELINE_BUDGETS = 10
_EFFORT = 2  # Of one pick's.
_LEAST_SHARE = 0.1  # Less than this is left, and it is measured by a run of its own.


class Curve(NamedTuple):
    levels: list[Figure]  # After 0, 1, …, K picks.
    drops: list[Figure]
    total: Figure
    runs: list[Measurement]
    estimates: list[Estimate]  # Of the drops, by run.
    doubts: tuple[float, float]  # What was undecided, before and after.


def _measure(
    search: Search,
    setting: Setting,
    sets: Sequence[Ints],
    contrasts: Sequence[tuple[int, int]],
    part: Part,
    precise: bool,
) -> Measurement:
    approach = search.survey.approach(setting, part)
    subject = Remedies(tuple(sets), np.array(contrasts, np.int64).reshape(-1, 2))
    ticks = _EFFORT * search.ticks(approach)
    return search.survey.measure(setting, subject, approach, ticks, part, precise=precise)


def _column(run: Measurement, first: int, size: int) -> list[Figure]:
    return run.figures(run.estimate(first + np.arange(size)))


def curve(search: Search, whole: Setting, items: Ints, part: Part, precise: bool) -> Curve:
    """A run takes the earlier picks as made, and is trusted while it has much left to save."""
    levels, drops, totals = list[Figure](), list[Figure](), list[Figure]()
    runs, estimates = list[Measurement](), list[Estimate]()
    while True:
        setting, rest = whole.without(items[: len(drops)]), items[len(drops) :][:MAX_REMEDIES]
        if not setting.stakes.any():
            drops += [CERTAIN_ZERO] * (len(items) - len(drops))
            levels, doubt = [*levels, *[CERTAIN_ZERO] * (len(items) + 1 - len(levels))], 0.0
            break
        size, sets = len(rest), [rest[: count + 1] for count in range(len(rest))]
        contrasts = [(k, k - 1 if k else NO_REMEDY) for k in range(size)]
        contrasts += [(PERFECT, k) for k in range(size)] + [(k, NO_REMEDY) for k in range(size)]
        own = part.within(1 - 0.5 ** len(runs), 1 - 0.5 ** (len(runs) + 1))
        runs.append(run := _measure(search, setting, sets, contrasts, own, precise))
        left, doubt = [*run.figures(run.objective), *_column(run, size, size)], run.doubt
        scant = (k for k in range(1, size + 1) if left[k].mean < _LEAST_SHARE * run.value)
        kept = next(scant, None)
        finished, kept = kept is None and len(drops) + size == len(items), kept or size
        estimates.append(run.estimate(np.arange(kept)))
        drops += run.figures(estimates[-1])
        totals += _column(run, 2 * size, size)[kept - 1 : kept]
        levels += left[: kept + finished]
        if finished:
            break
    # Each run saw a slightly different level. Built up from the last, they agree with the drops.
    for at in reversed(range(len(drops) * (len(runs) > 1))):
        levels[at] = _moved(levels[at], levels[at + 1].mean + drops[at].mean, levels[-1])
    return Curve(
        levels, drops, added(totals), runs, estimates, (runs[0].doubt if runs else 0.0, doubt)
    )


def added(figures: Sequence[Figure]) -> Figure:
    """Of independent figures, whose reaches add in squares."""
    mean = math.fsum(each.mean for each in figures)
    below, above = (math.hypot(*(x.interval[end] - x.mean for x in figures)) for end in (0, 1))
    return Figure(mean, math.hypot(*(x.se for x in figures)), (mean - below, mean + above))


def _moved(figure: Figure, mean: float, anchor: Figure) -> Figure:
    both = added([figure, anchor])
    low, high = (max(end - both.mean + mean, 0) for end in both.interval)
    return Figure(mean, both.se, (low, high))


class Rival(NamedTuple):
    levels: Floats  # By budget.
    errors: Floats
    excess: Figure


def baseline_budgets(market: Market) -> list[float]:
    steps = np.linspace(0, market.budget, _BASELINE_BUDGETS + 1)[1:]
    whole = np.unique(np.ceil(steps - 1e-9).astype(np.int64))
    return list((whole if market.prices is None else steps).tolist())


def rivals(
    search: Search, ours: Ints, found: Curve, rules: Mapping[str, list[Ints]], part: Part
) -> dict[str, Rival]:
    """Each is measured by its excess over our whole choice, on the same random numbers."""
    market, budgets = search.market, baseline_budgets(search.market)
    orders = [order for each in rules.values() for order in each]
    # The whole budgets come first, so that one run holds all that are compared.
    choices = [market.within(order, budget) for budget in budgets[::-1] for order in orders]
    excesses = [CERTAIN_ZERO] * len(choices)
    for first in range(0, len(choices) * bool(found.runs), MAX_REMEDIES - 1):
        others = choices[first : first + MAX_REMEDIES - 1]
        sets = [market.items[each] for each in (ours, *others)]
        contrasts = [(0, k + 1) for k in range(len(others))]
        own = part.within(first / len(choices), (first + len(others)) / len(choices))
        run = _measure(search, search.survey.setting, sets, contrasts, own, precise=False)
        for at, other in enumerate(others):
            same = set(other) == set(ours)
            estimate = run.estimate(np.array([at]), zero=same, signed=True)
            (excesses[first + at],) = run.figures(estimate, signed=True)

    result, first, left = {}, 0, found.levels[-1]
    means, errors = np.array([x[:2] for x in excesses]).T.reshape(2, len(budgets), -1)[:, ::-1]
    for name, each in rules.items():
        draws, excess = slice(first, first + len(each)), excesses[first]
        mean, error, first = means[:, draws].mean(axis=1), errors[:, draws].mean(axis=1), draws.stop
        if len(each) > 1:  # Its error is mostly the luck of its few draws.
            error = np.sqrt(error**2 + means[:, draws].var(axis=1, ddof=1) / len(each))
            own_reach = max(np.ptp(x.interval) / 2 for x in excesses[draws])
            reach = max(float(critical_value(len(each)) * error[-1]), float(own_reach))
            middle = float(mean[-1])
            excess = Figure(middle, float(error[-1]), (middle - reach, middle + reach))
        result[name] = Rival(np.maximum(left.mean + mean, 0), np.hypot(error, left.se), excess)
    return result
