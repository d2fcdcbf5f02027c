"""The inverse question: how far one rate may go while the target is still met.

Short pilot runs find the stretch in which the answer lies. A ladder of values over it then runs as
one pack, on fresh random numbers, and its rungs are tested in order from the safest until one is
not shown to meet the target. Risk rises along the ladder, so a wrong answer needs the first rung
that truly misses to pass its test: choosing among the rungs costs no confidence.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cached_property
from itertools import takewhile

import numpy as np

from gpusim.engine.job import Job
from gpusim.model.network import Network
from gpusim.model.rates import Points, Rates
from gpusim.pipeline.pipeline import Part, Pipeline
from gpusim.results.intervals import MeanShare
from gpusim.results.outcome import Outcome
from gpusim.results.risk import Limit, exceedances
from gpusim.theory.threshold import Conditions, rigorous_conditions

_REACH = math.log(1e12)  # Each way from the largest given rate.
_PRECISION = 1e-5
_DIGITS = 4


@dataclass(frozen=True, eq=False)
class RiskScale:
    """A place x on the scale is log alpha, log gamma, or −log(beta + eta)."""

    name: str
    network: Network
    rates: Rates
    threshold: Fraction
    epsilon: float

    @property
    def sign(self) -> int:
        return -1 if self.name == "beta" else 1

    @property
    def centre(self) -> float:
        return self.sign * math.log(max(self.rates) or 1)

    @property
    def given(self) -> float:
        rate = self.rates.recovery if self.name == "beta" else getattr(self.rates, self.name)
        return self.sign * math.log(rate) if rate else self.centre

    @property
    def ends(self) -> tuple[float, float]:
        floored = self.name == "beta" and self.rates.eta > 0
        return self.centre - _REACH, -math.log(self.rates.eta) if floored else self.centre + _REACH

    def _exact_value(self, x: float) -> float:
        if self.name != "beta":
            return math.exp(x)
        return 0.0 if self.rates.eta and x >= self.ends[1] else math.exp(-x) - self.rates.eta

    def value(self, x: float, *, bolder: bool = False) -> float:
        """The rate at x, in a few digits, rounded toward safety unless `bolder`."""
        rounding = ROUND_FLOOR if (self.sign > 0) != bolder else ROUND_CEILING
        return float(Context(_DIGITS, rounding).create_decimal(Decimal(self._exact_value(x))))

    def point(self, value: float) -> Rates:
        return self.rates._replace(**{self.name: value})

    def conditions(self, value: float) -> Conditions:
        return rigorous_conditions(self.network, self.point(value), self.threshold, self.epsilon)

    def _turn(self, holds: Callable[[Conditions], bool]) -> tuple[float, float]:
        """The last x at which it holds and the first at which it fails; infinite off the scale."""
        low, high = self.ends
        if not holds(self.conditions(self._exact_value(low))):
            return -math.inf, -math.inf
        if holds(self.conditions(self._exact_value(high))):
            return math.inf, math.inf
        while high - low > _PRECISION:
            middle = (low + high) / 2
            held = holds(self.conditions(self._exact_value(middle)))
            low, high = (middle, high) if held else (low, middle)
        return low, high

    @cached_property
    def sure(self) -> float:
        """Up to here the target is met for certain."""
        return self._turn(lambda conditions: conditions.sufficient)[0]

    @cached_property
    def hopeless(self) -> float:
        """From here on it is missed for certain."""
        return self._turn(lambda conditions: conditions.necessary)[1]


_PILOT_REPLICAS, _PILOT_RUNGS, _MOST_PILOTS = 64, 32, 8
_WINDOW = math.log(4)  # A pack runs at the speed of its fastest lane, so pilots stay narrow.
_FASTEST_ATTACK = math.log(1000)  # Against the largest given rate.
_FINE_RUNGS, _SPARE_RUNGS = 96, 32
_SETTLED = 1e-3  # Rigorous conditions this close together leave nothing to simulate.
_UNMET = "Without the steady state, how far the rate may go is unknown. Raise max-look-back."


def find_limit(pipeline: Pipeline, job: Job, scale: RiskScale, replicas: int, part: Part) -> Limit:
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

    def run(places: Iterable[float], purpose: str, size: int, end: float) -> Outcome:
        points = Points.of([scale.point(scale.value(x)) for x in places])
        return pipeline.search(job, points, f"{scale.name} {purpose}", size, part.within(0, end))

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
        outcome = run(places, f"pilot {pilot}", min(replicas, _PILOT_REPLICAS), 0)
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
    outcome = run(rungs.values(), "confirmation", replicas, 1)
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
        fewest = MeanShare(0, 0, 2).replicas_to_settle(epsilon) or math.inf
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
