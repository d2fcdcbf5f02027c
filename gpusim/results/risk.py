"""The result of `risk`."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from gpusim.arrays import Floats
from gpusim.results.base import Result
from gpusim.results.intervals import MeanShare
from gpusim.results.outcome import Outcome
from gpusim.results.sampling import Sampling, q_figures
from gpusim.results.simulation import Simulation
from gpusim.theory.threshold import Conditions, PaperConditions

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas

Decision: TypeAlias = Literal["met", "missed", "undecided"]


def exceedances(outcome: Outcome, upper: bool) -> list[MeanShare]:
    """By point: the share of the time that C spent above the threshold."""
    above = outcome.exceedance(upper)
    figures = (column.tolist() for column in (above.mean, above.se, above.samples))
    return list(map(MeanShare, *figures))


class Limit(NamedTuple):
    """The least beta, or the greatest alpha or gamma, that meets the target. Infinity means that
    any value does. None means that no such value was found, or that none exists."""

    value: float | None
    """The boldest value shown to meet the target, by simulation or for certain."""
    guaranteed: float | None
    """The boldest that meets it for certain."""
    possible: bool = True
    """False if, for certain, no value meets it."""
    estimate: float | None = None
    """Where the simulated probability crosses the target."""
    missed_at: float | None = None
    """The nearest value shown to miss. The true limit lies between this and `value`."""
    note: str = ""
    curve: tuple[Floats, Floats] | None = None
    """The values of the confirming run, and the share above the threshold at each."""

    def to_dict(self) -> dict[str, Any]:
        figures = {name: value for name, value in self._asdict().items() if name != "curve"}
        return figures | {"unlimited": self.value == float("inf")}


@dataclass(frozen=True, eq=False, repr=False)
class Risk(Result):
    """Whether C stays at or under `conditions.limit` with probability 1 − epsilon."""

    threshold: Fraction
    epsilon: float
    conditions: Conditions
    paper: PaperConditions | None
    """None with weights or multipliers, which the paper does not cover."""
    sampling: Sampling
    limits: dict[str, Limit] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Risk: target {self.verdict}, probability {self.probability:.6g}>"

    @cached_property
    def simulation(self) -> Simulation:
        return Simulation(self.sampling.outcomes[0], self.sampling.provenance)

    @cached_property
    def _lanes(self) -> tuple[MeanShare, MeanShare]:
        outcome = self.simulation.outcome
        return exceedances(outcome, False)[0], exceedances(outcome, True)[0]

    @property
    def probability(self) -> float:
        """Of staying at or under the threshold. The worse lane's, if some did not meet."""
        return 1 - self._lanes[1].mean

    @property
    def probability_se(self) -> float:
        """From the spread between replicas. With few exceedances, trust `interval` instead."""
        return self._lanes[1].se

    @property
    def probability_bracket(self) -> tuple[float, float]:
        return self.probability, 1 - self._lanes[0].mean

    @cached_property
    def interval(self) -> tuple[float, float]:
        """95%, from the simulation alone. It covers the whole bracket."""
        return 1 - self._lanes[1].high, 1 - self._lanes[0].low

    @property
    def bounds(self) -> tuple[float, float]:
        """Between these the steady-state probability lies for certain."""
        return self.conditions.worst.within, self.conditions.best.within

    @property
    def exceeding_replicas(self) -> int:
        return int(self.simulation.outcome.exceedance(upper=True).nonzero[0])

    @property
    def sufficient(self) -> bool:
        return self.conditions.sufficient

    @property
    def necessary(self) -> bool:
        return self.conditions.necessary

    @property
    def paper_sufficient(self) -> bool | None:
        return self.paper.sufficient if self.paper else None

    @property
    def paper_necessary(self) -> bool | None:
        return self.paper.necessary if self.paper else None

    @property
    def certain(self) -> bool:
        """Whether the rigorous conditions, which are the steady state's, give the verdict."""
        return self.sampling.steady and (self.sufficient or not self.necessary)

    @property
    def verdict(self) -> Decision:
        if self.certain:
            return "met" if self.sufficient else "missed"
        low, high = self.interval
        target = 1 - self.epsilon
        return "met" if low >= target else "missed" if high < target else "undecided"

    @cached_property
    def replicas_needed(self) -> int | None:
        """To settle an undecided case. None if more would not, or none are needed."""
        lower, upper = self._lanes
        if self.verdict != "undecided" or lower.mean <= self.epsilon <= upper.mean:
            return None
        return (upper if upper.mean < self.epsilon else lower).replicas_to_settle(self.epsilon)

    @property
    def paper_verdict(self) -> Decision | None:
        """None off a steady start too: the paper speaks only of the steady state."""
        if self.paper is None or not self.sampling.steady:
            return None
        return "met" if self.paper.sufficient else "undecided" if self.paper.necessary else "missed"

    @property
    def paper_disagrees(self) -> bool | None:
        paper = self.paper_verdict
        return {self.verdict, paper} == {"met", "missed"} if paper else None

    @property
    def seed(self) -> int:
        return self.sampling.provenance.seed

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each value of C that was seen: its probability, and that of a higher one."""
        counts, shares = self.simulation.count_law
        above = np.append(np.cumsum(shares[:0:-1])[::-1], 0)
        return pandas.DataFrame({"compromised": counts, "probability": shares, "above": above})

    def to_dict(self) -> dict[str, Any]:
        """What `gpusim risk --json` prints."""
        point = self.simulation
        names = (
            *("verdict", "certain", "probability", "exceeding_replicas", "replicas_needed"),
            *("sufficient", "necessary", "paper_sufficient", "paper_necessary"),
            *("paper_verdict", "paper_disagrees", "epsilon"),
        )
        return {
            **{name: getattr(self, name) for name in names},
            "probability_se": self.probability_se,
            "interval": list(self.interval),
            "probability_bracket": list(self.probability_bracket),
            "bounds": list(self.bounds),
            "paper_cutoff": self.paper.cutoff if self.paper else None,
            "threshold": float(self.threshold),
            "threshold_nodes": self.conditions.limit,
            "limits": {name: limit.to_dict() for name, limit in self.limits.items()},
            **q_figures(point),
            **point.kept_outputs(),
            **point.rates._asdict(),
            **point.graph.to_dict(),
            **self.sampling.to_dict(),
        }
