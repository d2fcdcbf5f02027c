"""The law of a sum of independent indicators."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from gpusim.arrays import Floats
from gpusim.theory.degrees import Binomial


class Tails(NamedTuple):
    """P(sum ≤ limit) and P(sum > limit). Each keeps its digits, however small it is."""

    within: float
    beyond: float


def sum_pmf(means: Floats) -> Floats:
    """P(sum = k) for k from 0 to len(means), each to within about 1e-15."""
    from scipy import fft

    # Each row is the law of a group, whose count starts at 0; rows are merged two by two.
    laws = np.column_stack([1 - means, means]) if len(means) else np.ones((1, 1))
    while len(laws) > 1:
        width = laws.shape[1]
        if len(laws) % 2:
            laws = np.vstack([laws, np.eye(1, width)])
        size = fft.next_fast_len(2 * width - 1, real=True)
        spectra = fft.rfft(laws, size)
        laws = fft.irfft(spectra[::2] * spectra[1::2], size)[:, : 2 * width - 1]
    return np.asarray(laws[0, : len(means) + 1].clip(0))


def sum_tails(means: Floats, limit: int) -> Tails:
    """Both tails, with no normal or Poisson approximation."""
    limit -= int((means == 1).sum())
    means = means[(means > 0) & (means < 1)]
    if not 0 <= limit < len(means):
        return Tails(float(limit >= 0), float(limit < 0))
    if means.min() == means.max():
        law = Binomial(len(means) + 1, float(means[0]))
        return Tails(float(law.head(limit)), float(law.tail(limit)))
    if means.sum() <= limit + 0.5:
        beyond = _far_tail(logit(means), limit + 1)
        return Tails(1 - beyond, beyond)
    within = _far_tail(-logit(means), len(means) - limit)
    return Tails(within, 1 - within)


def _far_tail(log_odds: Floats, least: int) -> float:
    """P(sum ≥ least), above the mean. Tilting moves the bulk there, clear of the FFT's noise."""
    from scipy.optimize import brentq

    def shortfall(tilt: float) -> float:
        return float(expit(log_odds + tilt).sum()) - (least - 0.5)

    tilt = brentq(shortfall, -1, 50 - log_odds.min(), xtol=1e-6)
    scale = (np.logaddexp(0, log_odds + tilt) - np.logaddexp(0, log_odds)).sum() - tilt * least
    if scale < -750:
        return 0.0
    tilted = sum_pmf(expit(log_odds + tilt))[least:]
    return float(np.exp(scale) * (tilted @ np.exp(-max(tilt, 0) * np.arange(len(tilted)))))
