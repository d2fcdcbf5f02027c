"""Measure sets of removals against one another, each in a lane of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Indices, Words32
from gpusim.engine.job import Job
from gpusim.engine.lanes import MAX_LANES
from gpusim.engine.plan import Recording
from gpusim.engine.removals import Removals
from gpusim.errors import InputError
from gpusim.results import intervals
from gpusim.results.outcome import Outcome

_VALUE_BUDGET = 2**31  # The whole values must add up within the kernels' 32-bit counts.


class Estimate(NamedTuple):
    mean: Floats
    se: Floats

    def at(self, index: int) -> tuple[float, float]:
        return float(self.mean[index]), float(self.se[index])

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.mean * factor, self.se * factor)


def plain(estimate: intervals.Estimate) -> Estimate:
    return Estimate(estimate.mean, estimate.se)


def whole_values(values: Floats | None) -> tuple[Words32 | None, float]:
    """The values as whole multiples of a unit, and that unit. None means one unit for each node."""
    if values is None:
        return None, 1.0
    if not values.any():
        raise InputError(
            "Every node's value is 0, so there is nothing to protect. Give some a value."
        )
    if (values == values[0]).all():
        return None, float(values[0])
    finest = float((values / _VALUE_BUDGET).sum())
    # Values as people type them are kept exactly, in the fewest bits, which count fastest.
    for unit in (10.0**power for power in range(9, -7, -1)):
        if unit >= finest and np.allclose(values / unit, np.rint(values / unit), 1e-12, 0):
            return np.rint(values / unit).astype(np.uint32), unit
    return np.rint(values / finest).astype(np.uint32), finest


def change_from_first(outcome: Outcome) -> Estimate:
    """Each set's q less the first's. Lower and upper lanes that did not meet count equally."""
    lower = plain(outcome.difference(0))
    if not outcome.unmet.any():
        return lower
    upper = outcome.difference(len(outcome.points), upper=True)
    return Estimate((lower.mean + upper.mean) / 2, (lower.se + upper.se) / 2)


@dataclass(frozen=True, eq=False)
class Trials:
    """Makes jobs from `template`, which holds the network, one point, the start and the times."""

    template: Job
    links: bool
    value_unit: float

    @property
    def capacity(self) -> int:
        """The sets that fit in one pack."""
        return MAX_LANES // self.template.lanes_per_point

    @property
    def scale(self) -> float:
        """Turns a job's q into the objective: expected hosts, or value, compromised."""
        return self.template.network.nodes * self.value_unit

    def job(self, sets: Sequence[Indices], seed: int, references: int = 1) -> Job:
        """A point for each set. The first `references` sets can be subtracted from the others."""
        first_upper = [len(sets)] if self.template.steady else []
        return replace(
            self.template,
            points=self.template.points.tiled(len(sets)),
            recording=Recording(references=(*range(references), *first_upper)),
            seed=seed,
            removals=Removals(tuple(sets), self.links),
        )

    def counting_hosts(self) -> "Trials":
        return Trials(replace(self.template, values=None), self.links, 1.0)
