"""All three rates from a log, with their intervals and the checks on the model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats
from gpusim.errors import InputError
from gpusim.model.incidents import ANY_HOST, Incidents
from gpusim.model.network import Network
from gpusim.theory.fitting.dwell import Dwell, check_dwell
from gpusim.theory.fitting.exposure import Exposure, measure_exposure
from gpusim.theory.fitting.likelihood import Interval, Origins, count_interval
from gpusim.theory.fitting.ties import in_doubt, sample_origins

FITTED = ("alpha", "beta", "gamma")
# Caps the share of information that ties are found to hide, which is itself a noisy figure.
_MOST_HIDDEN = 0.9


class FittedRate(NamedTuple):
    """`events` over `exposure`, the time at risk. Without any such time, `value` is NaN."""

    value: float
    interval: Interval
    events: float
    exposure: float


@dataclass(frozen=True, eq=False)
class FittedRates:
    """`widening` is the factor by which rounded times raise the variance of each rate.

    Of the compromises, `traced` have a source, and `tied` share a time with a possible cause.
    """

    rates: dict[str, FittedRate]
    origins: Origins
    widening: Floats
    traced: int
    tied: int
    dwell: Dwell

    @property
    def share_widening(self) -> float:
        return float(self.widening[::2].max())

    def draw(self, count: int, seed: int | None) -> dict[str, Floats]:
        """Rates in proportion to how well they fit, for those that the log says anything of."""
        random, widening = np.random.default_rng(seed), self.widening[1]
        outside, lateral = self.origins.draw(count, self.share_widening, random)
        cleanups = random.gamma(self.rates["beta"].events / widening + 0.5, widening, count)
        drawn = zip(self.rates.items(), (outside, cleanups, lateral), strict=True)
        return {name: events / rate.exposure for (name, rate), events in drawn if rate.exposure}


def estimate_rates(network: Network, log: Incidents) -> FittedRates:
    exposure = measure_exposure(network, log)
    origins, samples = sample_origins(log, exposure)
    events = np.insert(origins.expected, 1, log.ended.sum())
    if ((events > 0) & (exposure.totals == 0)).any():
        raise InputError(
            f"{log.name}: its incidents begin and end at the same times, which leaves no time in "
            "which to measure a rate. Give finer times, such as dates with a time of day."
        )
    rates = np.divide(events, exposure.totals, out=np.full(3, math.nan), where=exposure.totals > 0)
    widening = _widening(log, exposure, origins, samples, np.nan_to_num(rates))
    intervals = (
        origins.interval(0, widening[0]),
        count_interval(events[1], widening[1]),
        origins.interval(1, widening[2]),
    )
    fitted = {
        name: FittedRate(
            rate, (low / total, high / total) if total else (0, math.inf), count, total
        )
        for name, rate, (low, high), count, total in zip(
            FITTED,
            rates.tolist(),
            intervals,
            events.tolist(),
            exposure.totals.tolist(),
            strict=True,
        )
    }
    traced = log.begun & ~(log.outside & (log.sources == ANY_HOST))
    tied = in_doubt(log, exposure)
    scales = network.column("recovery_scale")[log.hosts]
    dwell = check_dwell(log, scales, float(np.nan_to_num(rates[1])))
    return FittedRates(fitted, origins, widening, int(traced.sum()), len(tied), dwell)


def _widening(
    log: Incidents, exposure: Exposure, origins: Origins, samples: list[Origins], rates: Floats
) -> Floats:
    """Rounding hides the order within ties, and blurs the times at risk."""
    events = np.maximum(rates * exposure.totals, 0.5)
    variances, widening = events.copy(), np.ones(3)
    information = origins.information(events[::2]) + 1e-9 * np.diag(1 / events[::2])
    covariance = np.linalg.inv(information)
    variances[::2] = np.maximum(covariance.diagonal(), events[::2])
    if samples:
        # Louis's identity: the variance of the score over the unseen orders is information lost.
        lost = np.cov([sample.score(events[::2]) for sample in samples], rowvar=False)
        lost *= _MOST_HIDDEN / max(np.linalg.eigvals(covariance @ lost).real.max(), _MOST_HIDDEN)
        widening[::2] = np.linalg.inv(information - lost).diagonal() / covariance.diagonal()
    blur = (exposure.slopes**2).sum(axis=(1, 2)) * log.resolution**2 / 12
    widening += rates**2 * blur / variances
    return widening
