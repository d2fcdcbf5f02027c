"""Whether dwell times are exponential: is a clean-up as likely at every age of an incident?"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc, exprel

from gpusim.arrays import Floats
from gpusim.model.incidents import Incidents

_MOST_BANDS, _CLEANUPS_IN_A_BAND, _LEAST_VARIANCE = 8, 10, 1.0
_CURVE_POINTS = 400


@dataclass(frozen=True, eq=False)
class Dwell:
    """`surviving` is the share of incidents that outlast each of `ages`, by Kaplan and Meier.

    If `scaled`, an age is multiplied by the host's recovery_scale. `p_value` is None if there are
    too few clean-ups.
    """

    ages: Floats
    surviving: Floats
    scaled: bool
    p_value: float | None


def check_dwell(log: Incidents, scales: Floats, beta: float) -> Dwell:
    """`scales` holds the recovery_scale of each incident's host."""
    ages = log.watched - log.compromised[:, None]
    curve = _survival(log, ages * scales[:, None])
    return Dwell(*curve, bool((scales != 1).any()), _p_value(log, ages, beta * scales))


def _survival(log: Incidents, ages: Floats) -> tuple[Floats, Floats]:
    # Equal ages must stay equal, whatever the subtraction left over.
    ages = ages.astype(np.float32).astype(np.float64)
    steps, cleanups = np.unique(ages[log.ended, 1], return_counts=True)
    entered = np.searchsorted(np.sort(ages[:, 0]), steps, "right")
    at_risk = entered - np.searchsorted(np.sort(ages[:, 1]), steps)
    surviving = np.cumprod(1 - cleanups / at_risk)
    shown = np.unique(np.searchsorted(steps, np.linspace(0, steps.max(initial=0), _CURVE_POINTS)))
    shown = shown[shown < len(steps)]
    return np.append(0.0, steps[shown]), np.append(1.0, surviving[shown])


def _p_value(log: Incidents, ages: Floats, rates: Floats) -> float | None:
    """Chi-squared, of clean-ups seen and expected in bands of age.

    Each step of the log's resolution is a trial, and the first is on average half a step long.
    """
    ended = log.ended
    bands = min(_MOST_BANDS, int(ended.sum()) // _CLEANUPS_IN_A_BAND)
    if bands < 2:
        return None
    typical = float(rates.mean())
    step = max(log.resolution, 1e-6 / typical)
    first = np.where(log.begun, 0, np.floor(ages[:, 0] / step + 1.25))
    last = np.floor(ages[:, 1] / step + 0.25)
    chance, first_chance = -np.expm1(-rates * step), 1 - exprel(-rates * step)
    shares = np.arange(1, bands) / bands * -np.expm1(-typical * ages.max())
    edges = np.unique([0, *np.ceil(-np.log1p(-shares) / typical / step), np.inf])
    terms = []
    for low, high in pairwise(edges):
        opening = (first == 0) & (low == 0)
        trials = (np.minimum(last + 1, high) - np.maximum(first, low)).clip(0) - opening
        expected = trials @ chance + opening @ first_chance
        variance = trials @ (chance * (1 - chance)) + opening @ (first_chance * (1 - first_chance))
        if variance >= _LEAST_VARIANCE:
            terms.append(((ended & (low <= last) & (last < high)).sum() - expected) ** 2 / variance)
    return float(chdtrc(max(len(terms) - 1, 1), sum(terms))) if terms else None
