"""Measure an order of picks, and the rules that it should beat, on one set of random numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gpusim.analyses.hardening.trials import Estimate, Trials, plain
from gpusim.arrays import Indices, Ints
from gpusim.engine.job import Job
from gpusim.results.outcome import Outcome

_BASELINE_BUDGETS = 10


def _joined(parts: Sequence[Estimate], picks: Sequence[slice]) -> Estimate:
    return Estimate(
        *np.hstack([np.array(part)[:, pick] for part, pick in zip(parts, picks, strict=True)])
    )


class Curve(NamedTuple):
    """In units of q."""

    levels: Estimate  # After 0, 1, …, K picks.
    upper_levels: Estimate  # The same by the upper lanes.
    drops: Estimate  # From each pick.
    total_drop: Estimate  # From all of them.


def curve_jobs(trials: Trials, order: Indices, seed: int) -> list[Job]:
    """Each job holds the unchanged network, and then a run of budgets that overlaps the next."""
    step, jobs = trials.capacity - 2, []
    for first in range(0, len(order), step):
        budgets = range(first, min(first + step, len(order)) + 1)
        sets = [order[:0], *(order[:budget] for budget in budgets)]
        jobs.append(trials.job(sets, seed, references=len(sets)))
    return jobs


def read_curve(outcomes: Sequence[Outcome]) -> Curve:
    new = [slice(1, None), *[slice(2, None)] * (len(outcomes) - 1)]
    changes = np.array(
        [
            np.array(plain(each.difference(lane)))[:, lane + 1]
            for each in outcomes
            for lane in range(1, len(each.points) - 1)
        ]
    )
    total = outcomes[-1].difference(0)
    return Curve(
        _joined([plain(each.q) for each in outcomes], new),
        _joined([plain(each.q_upper) for each in outcomes], new),
        Estimate(0 - changes[:, 0], changes[:, 1]),
        Estimate(0 - total.mean[-1:], total.se[-1:]),
    )


def baseline_budgets(budget: int) -> Ints:
    return np.unique(
        np.ceil(np.linspace(0, budget, _BASELINE_BUDGETS + 1)[1:] - 1e-9).astype(np.int64)
    )


def baseline_job(
    trials: Trials, ours: Indices, rules: Mapping[str, list[Indices]], budgets: Ints, seed: int
) -> Job:
    """Our whole set comes first, as the reference. A rule may have several orders to average."""
    orders = [order for each in rules.values() for order in each]
    return trials.job([ours, *(order[:budget] for order in orders for budget in budgets)], seed)


def by_rule(estimate: Estimate, rules: Mapping[str, list[Indices]]) -> dict[str, Estimate]:
    """Split what a baseline job gives. A random rule's error includes the luck of its draws."""
    means, errors = np.array(estimate)[:, 1:].reshape(2, sum(map(len, rules.values())), -1)
    found, first = {}, 0
    for name, orders in rules.items():
        rows, first = slice(first, first + len(orders)), first + len(orders)
        luck = means[rows].var(axis=0, ddof=1) / len(orders) if len(orders) > 1 else 0
        found[name] = Estimate(
            means[rows].mean(axis=0), np.sqrt(errors[rows].mean(axis=0) ** 2 + luck)
        )
    return found
