"""Warnings about what a run cannot show."""

import logging
from collections.abc import Sequence

import numpy as np

from gpusim.arrays import Flags
from gpusim.engine.job import Job
from gpusim.engine.starts import start_chances
from gpusim.errors import warn
from gpusim.output.progress import duration
from gpusim.pipeline.unseen import Pilot, find_unseen
from gpusim.results.intervals import Estimate, critical_value
from gpusim.results.outcome import Outcome
from gpusim.runs.stopping import StoppingRule
from gpusim.wording import brief_rates, shown

_FALSE_ALARMS = 1e-4  # The chance that a run in its steady state is said to drift.
_LEAST_DRIFT = 1e-3  # Of q. Enough replicas detect any drift, however harmless.
_LONG_SECONDS = 3600


def _is_one_point(outcome: Outcome) -> bool:
    return not np.ptp(outcome.points.rows, axis=0).any()


def _where(outcome: Outcome, flagged: Flags, point: int) -> str:
    if _is_one_point(outcome):
        return ""
    example = brief_rates(outcome.points[point]._asdict())
    return f" at {flagged.sum():,} of {len(flagged):,} points; at {example}"


def warn_if_stuck_at_zero(job: Job) -> None:
    """Call it before the run."""
    if start_chances(job.start, job.network.nodes).any():
        return
    later = any(each.alpha_scale and job.on(each.network).exposed for each, _ in job.averages)
    stuck = (job.points.alpha == 0) | (not later and not (job.steady and job.exposed))
    if stuck.any():
        where = f" at {stuck.sum():,} of {len(stuck):,} points" if len(stuck) > 1 else ""
        warn(
            f"No attack comes from outside (alpha = 0){where}, so a secure network stays secure "
            "and q is 0. To watch an outbreak, set the initial state to compromised, to a list "
            "of nodes, or to random:1."
        )


def _warn_if_drifting(outcome: Outcome, tests: int, prefix: str) -> None:
    """`tests` counts the points of the whole run, which share the chance of a false alarm."""
    drift, schedule = outcome.drift, outcome.schedule
    remedy = "Set the initial state to steady, or raise the burn-in and t-end."
    if outcome.phases is not None:
        if (changed := outcome.phases.in_force(schedule.t_end)[0][-1]) > schedule.burn_in:
            return  # Then q is a mean over time, and C is meant to move.
        remedy = f"The last phase begins at {changed:g}. Raise the burn-in and t-end."
    reach = critical_value(outcome.replicas, 1 - _FALSE_ALARMS / tests)
    size = np.abs(drift.mean)
    drifting = (size > reach * drift.se) & (size > _LEAST_DRIFT * outcome.q.mean)
    drifting &= (drift.se > 0) | (0.5 ** (outcome.replicas - 1.0) < _FALSE_ALARMS / tests)
    if drifting.any():
        worst = int(np.argmax(np.where(drifting, size, 0)))
        if outcome.points.alpha[worst] == 0:
            remedy = "With alpha = 0, follow the survival and the mean given survival over time."
        warn(
            f"{prefix}C is still drifting after the burn-in{_where(outcome, drifting, worst)}: q "
            f"{'rises' if drift.mean[worst] > 0 else 'falls'} by {size[worst]:.2g} between the "
            f"two halves of the run, so it is not the steady-state value. {remedy}"
        )


def note_if_long(jobs: Sequence[Job], replicas: int, seconds: float) -> None:
    """Call it before the run. It names what to change, since a slip in a rate can cost days."""
    if seconds < _LONG_SECONDS or not jobs:
        return
    job = max(jobs, key=lambda each: sum(each.nanoseconds))
    phase, _ = max(job.averages, key=lambda average: average[1])
    points, clocks = phase.scaled(job.points), job.on(phase.network).clocks
    t_end = job.schedule.t_end
    drivers = [
        ("gamma", points.gamma.max(), clocks.spread.total, "link"),
        ("alpha", points.alpha.max(), clocks.attack.total, "node"),
        ("beta + eta", points.recovery.max(), clocks.recovery.total, "node"),
    ]
    name, rate, total, place = max(drivers, key=lambda driver: driver[1] * driver[2])
    grids = f" at {len(points):,} points" * (len(points) > 1)
    logging.getLogger("gpusim").warning(
        f"This run may take {duration(seconds)} on this machine's CPU. The cost comes from {name} "
        f"= {rate:g} on every {place} until t-end = {t_end:g}: up to {rate * total * t_end:.1g} "
        f"events in each of {replicas:,} replicas{grids}. Check that the rates and t-end use one "
        "unit of time, or lower t-end or replicas."
    )


def _warn_if_unmet(outcome: Outcome, prefix: str) -> None:
    if (unmet := outcome.unmet > 0).any():
        worst = int(np.argmax(np.where(unmet, outcome.q_upper.mean - outcome.q.mean, -1)))
        warn(
            f"{prefix}The steady state was not reached{_where(outcome, unmet, worst)}: in "
            f"{outcome.unmet[worst]:,} of {outcome.replicas[worst]:,} replicas, a secure and a "
            f"wholly compromised start still differed after {outcome.look_back[worst]:.4g} units "
            f"of time. They bracket q between {outcome.q.mean[worst]:.5g} and "
            f"{outcome.q_upper.mean[worst]:.5g}, and a figure that is not a range comes from the "
            "secure one. Raise max-look-back to narrow this."
        )


def warn_too_rare(subject: str, where: str, cause: str, remedy: str = "replicas or t-end") -> None:
    warn(
        f"{subject} is too rare for this run to measure{where}: {cause}, so the standard error is "
        f"unreliable. Raise {remedy}."
    )


def doubt_in(estimate: Estimate, index: int, noun: str = "replicas") -> str:
    """Why this one of the means is `doubtful`."""
    seen, count = int(estimate.nonzero[index]), int(estimate.samples[index])
    if not estimate.few_differ[index]:
        return f"about {estimate.skew[index] ** -2:.0f} of {count:,} {noun} carry the result"
    if seen == count:
        return f"all {count:,} {noun} gave the same result"
    return f"{seen} of {count:,} {noun} had any"


def _warn_if_doubtful(outcome: Outcome, prefix: str) -> bool:
    levels = outcome.q
    for estimate in (levels, *outcome.differences):
        if (flagged := estimate.doubtful & (outcome.unmet == 0)).any():
            first = int(np.argmax(flagged))
            subject = "A difference between the options"
            if estimate is levels:
                common = levels.nonzero[first] > levels.samples[first] / 2
                subject = "What varies between replicas" if common else "Compromise"
            where = _where(outcome, flagged, first)
            warn_too_rare(prefix + subject, where, doubt_in(estimate, first))
            return True
    return False


def _warn_if_target_missed(
    outcomes: Sequence[Outcome], rule: StoppingRule, factor: float = 1
) -> None:
    if rule.target_se is None:
        return
    errors = factor * np.concatenate(
        [np.max([e.error for e in each.reported], 0) for each in outcomes]
    )
    if (missed := ~(errors < rule.target_se)).any():
        where = f" at {missed.sum():,} of {len(errors):,} points" * (len(errors) > 1)
        warn(
            f"The cap of {rule.most:,} replicas was reached with the standard error still up to "
            f"{errors.max():.2g}{where}, against a target of {rule.target_se:g}. "
            "Raise max-replicas."
        )


def warn_if_unseen(job: Job, outcome: Outcome, pilot: Pilot, prefix: str) -> None:
    if (unseen := find_unseen(job, outcome, pilot)) is not None:
        where = (
            ""
            if _is_one_point(outcome)
            else f" at {brief_rates(outcome.points[unseen.point]._asdict())}"
        )
        cause = (
            f"node {shown(job.network.graph.labels.caption(unseen.node))} can be reached but is "
            f"hardly ever seen compromised, and outbreaks from such nodes may add "
            f"{unseen.share:.1g} to q"
        )
        warn_too_rare(f"{prefix}An outbreak that matters", where, cause)


def warn_of_results(
    outcomes: Sequence[Outcome], rule: StoppingRule, factor: float = 1
) -> list[bool]:
    """All that the replicas themselves show. For each outcome: whether its errors look sound."""
    tests, sound = sum(len(outcome.points) for outcome in outcomes), []
    for outcome in outcomes:
        prefix = prefix_for(outcome, outcomes)
        if outcome.steady:
            _warn_if_unmet(outcome, prefix)
        else:
            _warn_if_drifting(outcome, tests, prefix)
        sound.append(not _warn_if_doubtful(outcome, prefix))
    _warn_if_target_missed(outcomes, rule, factor)
    return sound


def prefix_for(outcome: Outcome, among: Sequence[Outcome]) -> str:
    return f"{outcome.graph.name}: " if len(among) > 1 else ""
