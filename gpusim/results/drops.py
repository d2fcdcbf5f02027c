"""Estimates from the runs behind `explain` and `harden`, and how those were drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpusim.arrays import Floats, Ints
from gpusim.engine.alias import ordered_sum
from gpusim.engine.blame.job import Design
from gpusim.engine.blame.setting import Setting
from gpusim.engine.blame.tally import DOUBT, OBJECTIVE, BlameTally
from gpusim.engine.job import Job
from gpusim.options.shared import EVENT_DRIVEN
from gpusim.results.intervals import Estimate
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import Provenance
from gpusim.results.sampling import Sampling
from gpusim.results.simulation import settings

# Relative spreads below which the tally's rounding would pass for spread, and for skew.
_LEAST_SPREAD, _LEAST_SKEWED_SPREAD = 1e-4, 0.01


class Figure(NamedTuple):
    mean: float
    se: float
    interval: tuple[float, float]


CERTAIN_ZERO = Figure(0.0, 0.0, (0.0, 0.0))


@dataclass(frozen=True, eq=False)
class Measurement:
    setting: Setting
    tally: BlameTally
    design: Design

    @property
    def value(self) -> float:
        return self.tally.objective

    @cached_property
    def doubt(self) -> float:
        """The value that was still undecided at the look-back."""
        return float(self.tally.means(np.array([DOUBT]))[0])

    @cached_property
    def _fixed(self) -> bool:
        """Whether all that counts is compromised for sure."""
        setting, outbreak = self.setting, self.setting.outbreak
        if outbreak is not None and (outbreak.random or outbreak.times[-1]):
            return False
        counted = np.count_nonzero(setting.stakes)
        return outbreak is not None or np.count_nonzero(setting.stakes[setting.started]) == counted

    def estimate(
        self, keys: Ints, most: float | None = None, zero: ArrayLike = False, signed: bool = False
    ) -> Estimate:
        """`zero` marks the keys that are sure to be 0. Those of a difference are `signed`.

        A replica that was never seen is taken to be as large as `most`, or else as the largest
        amount that any of the keys has where it has one.
        """
        tally, unit = self.tally, abs(self.value) + self.doubt or 1.0
        nonzero, sums, squares, cubes = (tally.power_sums(keys, power, unit) for power in range(4))
        if most is None:
            most = unit * (np.abs(sums) / np.maximum(nonzero, 1)).max(initial=0)
            most = most or abs(self.value) or ordered_sum(self.setting.stakes)
        bounds = -most / unit * signed, most / unit
        found = Estimate.of(tally.replicas, sums, squares, cubes, nonzero, bounds=bounds)
        found = found.scaled(unit)
        spread = found.se * tally.replicas**0.5
        steady = spread <= _LEAST_SPREAD * np.abs(found.mean)
        certain = (steady & self._fixed) | zero
        # Where enough replicas differ, the guessed bounds must not clip the interval.
        guessed, whole = found.few_differ | steady, ordered_sum(self.setting.stakes)
        return replace(
            found,
            se=np.where(steady, 0, found.se),
            skew=np.where(spread > _LEAST_SKEWED_SPREAD * np.abs(found.mean), found.skew, 0),
            least=np.select([certain, guessed], [found.mean, found.least], -whole * signed),
            most=np.select([certain, guessed], [found.mean, found.most], whole),
        )

    def figures(self, estimate: Estimate, signed: bool = False) -> list[Figure]:
        """With intervals that also cover what was undecided."""
        low, high = estimate.interval()
        doubt: Floats = np.where(estimate.least < estimate.most, self._most_doubt, 0)
        # Replicas that all agree by chance do not make a figure certain.
        errors = np.where(estimate.se > 0, estimate.se, estimate.error)
        columns = np.array([estimate.mean, errors, low - doubt, high + doubt])
        # An unbiased estimate may pass what there is to lose.
        rows = (columns if signed else columns.clip(0, ordered_sum(self.setting.stakes))).T.tolist()
        return [Figure(mean, se, (low, high)) for mean, se, low, high in rows]

    @cached_property
    def _most_doubt(self) -> float:
        return float(self.estimate(np.array([DOUBT])).interval()[1][0]) if self.doubt else 0.0

    @cached_property
    def objective(self) -> Estimate:
        return self.estimate(np.array([OBJECTIVE]), ordered_sum(self.setting.stakes))

    @property
    def relative_error(self) -> float:
        """Infinite while nothing has been seen."""
        error, whole = float(self.objective.error[0]), abs(self.value) + self.doubt
        return error / whole if whole else np.inf if error else 0.0


@dataclass(frozen=True, eq=False)
class BlameSampling(Sampling):
    """Its one outcome holds only the job's settings. A certain 0 takes no replicas."""

    facts: dict[str, Any]

    @classmethod
    def of(cls, found: Sequence[Measurement], job: Job, provenance: Provenance) -> "BlameSampling":
        tallies, steady = [each.tally for each in found], job.steady
        ways = sorted({"backwards" if x.design.backwards else "forwards" for x in found})
        facts = {
            "replicas": tallies[0].replicas if tallies else 0,
            "method": EVENT_DRIVEN,
            "direction": "+".join(ways) or None,
            "look_back": max((x.waited for x in tallies), default=0.0) if steady else None,
            "unmet": max((each.unmet for each in tallies), default=0),
        }
        return cls([Outcome.of(job, [])], provenance, facts)

    @property
    def replicas(self) -> int:
        return int(self.facts["replicas"])

    @property
    def look_back(self) -> float | None:
        return self.facts["look_back"]  # type: ignore[no-any-return]

    @property
    def unmet(self) -> int:
        return int(self.facts["unmet"])

    def to_dict(self) -> dict[str, Any]:
        return settings(self.outcomes[0], self.provenance) | self.facts
