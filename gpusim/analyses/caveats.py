"""Warnings about what a run cannot show."""

from collections.abc import Sequence

import numpy as np

from gpusim.arrays import Flags
from gpusim.engine.job import Job
from gpusim.engine.starts import is_named
from gpusim.errors import warn
from gpusim.model.rates import Rates
from gpusim.results.outcome import Outcome
from gpusim.results.statistics import critical_value

_FALSE_ALARMS = 1e-4  # The chance that a run in its steady state is said to drift.
_LEAST_DRIFT = 1e-3  # Of q. Enough replicas detect any drift, however harmless.


def _is_one_point(outcome: Outcome) -> bool:
    """What-if lanes all repeat the one point that the user gave."""
    return not np.ptp(outcome.points.rows, axis=0).any()


def _where(outcome: Outcome, flagged: Flags, point: int) -> str:
    if _is_one_point(outcome):
        return ""
    rates = zip(Rates._fields, outcome.points[point], strict=True)
    example = ", ".join(f"{name} {rate:g}" for name, rate in rates if rate or name != "eta")
    return f" at {flagged.sum():,} of {len(flagged):,} points; at {example}"


def warn_if_stuck_at_zero(job: Job) -> None:
    """Call it before the run."""
    if is_named(job.start, "compromised") or (not isinstance(job.start, str) and len(job.start)):
        return
    stuck = (job.points.alpha == 0) | (job.clocks.attack.total == 0)
    if stuck.any():
        where = f" at {stuck.sum():,} of {len(stuck):,} points" if len(stuck) > 1 else ""
        warn(
            f"No attack comes from outside (alpha = 0){where}, so a secure network stays secure "
            "and q is 0. To watch an outbreak, set the initial state to compromised or to a list "
            "of nodes."
        )


def warn_if_drifting(outcome: Outcome, tests: int, prefix: str = "") -> None:
    """`tests` counts the points of the whole run, which share the chance of a false alarm."""
    drift = outcome.drift
    reach = np.full(len(outcome.points), np.nan)
    for replicas in np.unique(outcome.replicas).tolist():
        reach[outcome.replicas == replicas] = critical_value(replicas, 1 - _FALSE_ALARMS / tests)
    size = np.abs(drift.mean)
    drifting = (size > reach * drift.se) & (size > _LEAST_DRIFT * outcome.q.mean)
    if drifting.any():
        worst = int(np.argmax(np.where(drifting, size, 0)))
        warn(
            f"{prefix}C is still drifting after the burn-in{_where(outcome, drifting, worst)}: q "
            f"{'rises' if drift.mean[worst] > 0 else 'falls'} by {size[worst]:.2g} between the "
            "two halves of the run, so it is not the steady-state value. Set the initial state "
            "to steady, or raise the burn-in and t-end."
        )


def warn_if_unmet(outcome: Outcome, prefix: str = "") -> None:
    if (unmet := outcome.unmet > 0).any():
        worst = int(np.argmax(np.where(unmet, outcome.q_upper.mean - outcome.q.mean, -1)))
        warn(
            f"{prefix}The steady state was not reached within the look-back limit"
            f"{_where(outcome, unmet, worst)}: in {outcome.unmet[worst]:,} of "
            f"{outcome.replicas[worst]:,} replicas the two lanes had not met after "
            f"{outcome.look_back[worst]:.4g} units of time. They bracket q between "
            f"{outcome.q.mean[worst]:.5g} and {outcome.q_upper.mean[worst]:.5g}, and the other "
            "figures come from the lower lane. Raise max-look-back to narrow this."
        )


def warn_if_too_rare(outcome: Outcome, prefix: str = "") -> None:
    rare = outcome.too_rare[: 1 if _is_one_point(outcome) else None]
    if (rare := rare & (outcome.unmet[: len(rare)] == 0)).any():
        first = int(np.argmax(rare))
        warn(
            f"{prefix}Compromise is too rare for this run to measure"
            f"{_where(outcome, rare, first)}: {outcome.seen[first]} of "
            f"{outcome.replicas[first]:,} replicas had any, so the standard error is unreliable. "
            "Raise replicas or t-end."
        )


def warn_of_results(outcomes: Sequence[Outcome]) -> None:
    tests = sum(len(outcome.points) for outcome in outcomes)
    for outcome in outcomes:
        prefix = f"{outcome.graph.name}: " if len(outcomes) > 1 else ""
        if outcome.steady:
            warn_if_unmet(outcome, prefix)
        else:
            warn_if_drifting(outcome, tests, prefix)
        warn_if_too_rare(outcome, prefix)
