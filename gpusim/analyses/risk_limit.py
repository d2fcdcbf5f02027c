"""The inverse question: how far one rate may go while the target is still met.

Short pilot runs find the stretch in which the answer lies. A ladder of values over it then runs as
one pack, on fresh random numbers, and its rungs are tested in order from the safest until one is
not shown to meet the target. Risk rises along the ladder, so a wrong answer needs the first rung
that truly misses to pass its test: choosing among the rungs costs no confidence.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import takewhile

import numpy as np

from gpusim.analyses.risk_scale import RiskScale
from gpusim.analyses.study import Study, afresh
from gpusim.engine.job import Job
from gpusim.model.rates import Points
from gpusim.results.outcome import Outcome
from gpusim.results.risk import Limit, exceedances
from gpusim.results.shares import Shares

_PILOT_REPLICAS, _PILOT_RUNGS, _MOST_PILOTS = 64, 32, 8
_WINDOW = math.log(4)  # A pack runs at the speed of its fastest lane, so pilots stay narrow.
_FASTEST_ATTACK = math.log(1000)  # Against the largest given rate.
_FINE_RUNGS, _SPARE_RUNGS = 96, 32
_SETTLED = 1e-3  # Rigorous conditions this close together leave nothing to simulate.
_UNMET = "Some lanes did not meet, which hides how far the rate may go. Raise max-look-back."


def find_limit(study: Study, job: Job, scale: RiskScale, span: tuple[float, float]) -> Limit:
    is_beta = scale.name == "beta"
    if scale.sure == math.inf and (not is_beta or scale.conditions(0).sufficient):
        return Limit(0.0, 0.0) if is_beta else Limit(math.inf, math.inf)
    guaranteed = None
    if scale.sure > -math.inf:
        guaranteed = scale.value(min(scale.sure, scale.ends[1]))
    elif not is_beta and scale.conditions(0).sufficient:
        guaranteed = 0.0
    if scale.hopeless == -math.inf or scale.sure == math.inf:
        return Limit(guaranteed, guaranteed, possible=guaranteed is not None)
    missed_at = scale.value(scale.hopeless, bolder=True) if scale.hopeless < math.inf else None
    limit = Limit(guaranteed, guaranteed, missed_at=missed_at)
    if scale.hopeless - scale.sure < _SETTLED:
        return limit._replace(estimate=guaranteed)

    def run(places: Iterable[float], purpose: str, replicas: int, end: float) -> Outcome:
        points = Points.of([scale.point(scale.value(x)) for x in places])
        ladder = afresh(job, f"{scale.name} {purpose}", points=points)
        return study.search(ladder, replicas, (span[0], span[0] + end * (span[1] - span[0])))

    safest = max(scale.sure, scale.ends[0])
    boldest = min(scale.hopeless, scale.ends[1] if is_beta else scale.centre + _FASTEST_ATTACK)
    boldest = max(boldest, safest)
    start = min(max(scale.given, safest), boldest)
    window = max(start - _WINDOW / 2, safest), min(start + _WINDOW / 2, boldest)
    clearly_met, clearly_missed = (
        scale.epsilon / 10,
        min(3 * scale.epsilon, (1 + scale.epsilon) / 2),
    )
    seen: dict[float, float] = {}
    for pilot in range(_MOST_PILOTS):
        places = np.linspace(*window, _PILOT_RUNGS).tolist()
        outcome = run(places, f"pilot {pilot}", min(study.replicas, _PILOT_REPLICAS), 0)
        seen |= zip(places, outcome.exceedance(upper=True).mean.tolist(), strict=True)
        low, high = min(seen), max(seen)
        # With a still smaller alpha, the lanes would be still slower to meet.
        stalled = scale.name == "alpha" and 2 * outcome.unmet[0] > outcome.replicas[0]
        if seen[low] > clearly_met and low > safest and not stalled:
            window = max(low - (_WINDOW if is_beta else high - low + _WINDOW), safest), low
        elif seen[high] < clearly_missed and high < boldest:
            window = high, min(high + _WINDOW, boldest)
        else:
            break
    if min(seen.values()) > scale.epsilon and low > scale.sure:
        tried = f"The search went {'up' if is_beta else 'down'} to {scale.value(low):g}."
        return limit._replace(note=f"{tried} {_UNMET}" if outcome.unmet.any() else tried)

    high = min((x for x in seen if seen[x] >= clearly_missed), default=high)
    low = max((x for x in seen if seen[x] <= clearly_met and x < high), default=low)
    # A pilot is too short to see rare exceedances, so spare rungs reach on toward safety.
    spare = np.linspace(max(low - _WINDOW / 2, safest), low, _SPARE_RUNGS)
    fine = np.linspace(low, min(high + (high - low) / 4, boldest), _FINE_RUNGS)
    rungs = {scale.value(x): x for x in (*spare.tolist(), *fine.tolist())}
    outcome = run(rungs.values(), "confirmation", study.replicas, 1)
    return _read_ladder(limit, list(rungs), outcome, scale)


def _read_ladder(
    known: Limit, values: Sequence[float], outcome: Outcome, scale: RiskScale
) -> Limit:
    lower, upper = exceedances(outcome, False), exceedances(outcome, True)
    epsilon = scale.epsilon
    met = len(list(takewhile(lambda rung: rung.high <= epsilon, upper)))
    missed = len(list(takewhile(lambda rung: rung.low > epsilon, reversed(lower))))
    within = sum(rung.mean <= epsilon for rung in upper)
    # Too few exceedances, or lanes apart, say little of where the crossing is.
    located = met and within < len(values) and not outcome.unmet[within]
    note = _UNMET if outcome.unmet[met : len(values) - missed].any() else ""
    if not met and not note:
        fewest = Shares(0, 0, 2).replicas_to_settle(epsilon) or math.inf
        note = "More replicas may confirm a bolder value."
        if upper[0].replicas < fewest < math.inf:
            note = f"To confirm a bolder value takes at least {fewest:,} replicas."
    if met == len(values) and known.missed_at is None and values[-1] > 0:
        note = f"The search stopped at {values[-1]:g}; bolder values may do too."
    return known._replace(
        value=values[met - 1] if met else known.value,
        estimate=values[within - 1] if located else None,
        missed_at=values[-missed] if missed else known.missed_at,
        note=note,
        curve=(np.array(values), outcome.exceedance(upper=True).mean),
    )
