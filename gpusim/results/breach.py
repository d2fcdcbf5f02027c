"""The result of `breach`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.engine.breach import BreachTally, Prospect
from gpusim.model.rates import Rates
from gpusim.model.schedule import Schedule
from gpusim.results.base import Result
from gpusim.results.intervals import CONFIDENCE, MeanShare, critical_value
from gpusim.results.provenance import GraphInfo, PhaseInfo, Provenance

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas


def _share(hits: int, replicas: int) -> MeanShare:
    mean = hits / replicas
    return MeanShare(mean, math.sqrt(mean * (1 - mean) / (replicas - 1)), replicas)


def error_of(tally: BreachTally) -> float:
    """The largest standard error, as its interval implies it: above 0 even if nothing was seen."""
    hits = tally.hits[np.argmin(np.abs(tally.hits - tally.replicas / 2))]
    share = _share(int(hits), tally.replicas)
    reach = max(share.high - share.mean, share.mean - share.low)
    return max(share.se, reach / float(critical_value(tally.replicas)))


@dataclass(frozen=True, eq=False, repr=False)
class Breach(Result):
    """The probability that any of the hosts in `to` has been compromised, by each of `times`."""

    graph: GraphInfo
    rates: Rates
    to: list[str]
    captions: list[str]  # The same hosts, for people to read.
    schedule: Schedule
    prospect: Prospect
    tally: BreachTally  # Of no replicas, where the answer is certain.
    provenance: Provenance
    phases: PhaseInfo | None
    names: dict[str, dict[str, str]]  # From display_names.

    def __repr__(self) -> str:
        return f"<Breach: probability {self.probability[-1]:.4g} by t = {self.schedule.t_end:g}>"

    @property
    def seed(self) -> int:
        return self.provenance.seed

    @property
    def replicas(self) -> int:
        return self.tally.replicas

    @property
    def times(self) -> Floats:
        return self.schedule.times

    @property
    def reachable(self) -> bool:
        """Whether a breach can happen at all by the last time."""
        return self.prospect.at_start or self.prospect.opens < self.schedule.t_end

    def _figures(self, times: Floats, hits: Ints) -> Floats:
        """[time]: the probability, its standard error, and the ends of its interval."""
        if not self.replicas:
            return np.tile(np.array([1.0, 0, 1, 1]) * self.prospect.certain, (len(times), 1))
        distinct, places = np.unique(hits, return_inverse=True)
        shares = (_share(each, self.replicas) for each in distinct.tolist())
        figures: Floats = np.array([(x.mean, x.se, x.low, x.high) for x in shares])[places]
        if not self.prospect.at_start:
            figures[times <= self.prospect.opens] = 0
        return figures

    @cached_property
    def _sampled(self) -> Floats:
        return self._figures(self.times, self.tally.hits)

    @property
    def probability(self) -> Floats:
        if not self.replicas:
            return np.full(len(self.times), float(self.prospect.certain))
        return self.tally.hits / self.replicas

    @property
    def probability_se(self) -> Floats:
        return np.sqrt(self.probability * (1 - self.probability) / max(self.replicas - 1, 1))

    @property
    def probability_interval(self) -> Floats:
        """[time, end]: Clopper and Pearson's 95% interval, for each time by itself."""
        return self._sampled[:, 2:]

    def at_samples(self, samples: Ints) -> Floats:
        """For each of these places in `times`: the probability, its error and its interval."""
        return self._figures(self.times[samples], self.tally.hits[samples])

    def between_samples(self, times: Floats) -> Floats:
        """The same at any times, from each breach's time to about four digits."""
        return self._figures(times, self.tally.hits_by(times))

    def _time_of(self, rank: int) -> float | None:
        if not self.replicas:
            return 0.0 if self.prospect.certain else None
        time = self.tally.time_of(rank)
        return None if time is None else min(time, self.schedule.t_end)

    @property
    def median_time(self) -> float | None:
        """When the probability reaches a half, to about four digits; None if it does not."""
        return self._time_of(math.ceil(self.replicas / 2))

    @property
    def median_time_interval(self) -> tuple[float | None, float | None]:
        """At 95%, from the ranks of the replicas. None is an end beyond the last time."""
        from scipy.special import bdtrik

        below = bdtrik((1 - CONFIDENCE) / 2, max(self.replicas, 1), 0.5)
        rank = math.floor(below) + 1 if 0.5**self.replicas <= (1 - CONFIDENCE) / 2 else 0
        return self._time_of(rank), self._time_of(self.replicas + 1 - rank)

    def to_dict(self) -> dict[str, Any]:
        provenance = self.provenance
        return {
            "to": self.to,
            "times": self.times.tolist(),
            "probability": self.probability.tolist(),
            "probability_se": self.probability_se.tolist(),
            "probability_interval": self.probability_interval.tolist(),
            "median_time": self.median_time,
            "median_time_interval": list(self.median_time_interval),
            "reachable": self.reachable,
            **self.rates._asdict(),
            **self.graph.to_dict(),
            "initial": provenance.initial,
            "t_end": self.schedule.t_end,
            "dt": self.schedule.dt,
            "replicas": self.replicas,
            "unmet": self.tally.unmet,
            "seed": self.seed,
            "backend": provenance.backend,
            **self.names,
            **(self.phases.to_dict() if self.phases else {}),
            **provenance.stopping(),
            "versions": provenance.versions,
        }

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each time."""
        names = "probability", "probability_se", "probability_low", "probability_high"
        return pandas.DataFrame(
            {"time": self.times} | dict(zip(names, self._sampled.T, strict=True))
        )
