"""The result of `tune`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from gpusim.results.base import Result
from gpusim.results.intervals import Difference
from gpusim.results.sampling import Sampling, q_figures
from gpusim.results.simulation import Simulation
from gpusim.theory.strategies import Verdict

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas


class Option(NamedTuple):
    """One change of the rates."""

    name: str
    point: Simulation
    drop: Difference
    """In q, against the unchanged rates."""
    rank: int
    """1, plus the options that were shown to be better."""
    spend: Mapping[str, float] | None = None

    @property
    def cost(self) -> float:
        return sum((self.spend or {}).values())

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "rank": self.rank,
            **({} if self.spend is None else {"spend": dict(self.spend)}),
            **self.point.rates._asdict(),
            **q_figures(self.point),
            **self.drop.to_dict("drop"),
        }


@dataclass(frozen=True, eq=False)
class Ranking:
    """Options that ran as lanes of one pack, the best first."""

    unchanged: Simulation
    options: Sequence[Option]
    leads: Mapping[tuple[str, str], Difference]
    """How much lower the first option's q is than the second's. The intervals hold together."""

    @property
    def best(self) -> list[str]:
        """Several names mean a tie."""
        return [option.name for option in self.options if option.rank == 1]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(combinations((option.name for option in self.options), 2))

    def to_dict(self) -> dict[str, Any]:
        return {
            "best": self.best,
            "unchanged": q_figures(self.unchanged),
            "options": [option.to_dict() for option in self.options],
            "pairs": [
                {"first": pair[0], "second": pair[1], "tie": not self.leads[pair].sign}
                | self.leads[pair].to_dict("lead")
                for pair in self.pairs
            ],
        }


@dataclass(frozen=True, eq=False)
class Split:
    """The best way found to spend a budget, ranked against spending it all on one rate."""

    budget: float
    costs: Mapping[str, float]
    ranking: Ranking
    found: str
    """The option that the search chose, before the fresh run that ranks them."""

    @property
    def choice(self) -> Option:
        """Of the options that tie for first, the cheapest, and then the simplest."""
        return self.ranking.options[0]

    @property
    def unspent(self) -> float:
        left = self.budget - self.choice.cost
        return float(f"{left:.12g}") if left > 1e-9 * self.budget else 0.0

    def to_dict(self) -> dict[str, Any]:
        head = {"budget": self.budget, "costs": dict(self.costs), "choice": self.choice.to_dict()}
        return head | {"unspent": self.unspent} | self.ranking.to_dict()


@dataclass(frozen=True, eq=False, repr=False)
class Tuning(Result):
    """`strategies` is there if omega was given, and `split` if a budget was."""

    omega: float | None
    strategies: Ranking | None
    left_out: Mapping[str, str]
    """The reason for each strategy that is missing."""
    paper: Sequence[Verdict]
    """Proposition 4.2. Empty with weights or multipliers, which it does not cover."""
    split: Split | None
    sampling: Sampling

    def __repr__(self) -> str:
        return f"<Tuning: {' tied with '.join(self.best)}>"

    @property
    def unchanged(self) -> Simulation:
        return Simulation(self.sampling.outcomes[0], self.sampling.provenance)

    @property
    def best(self) -> list[str]:
        """The best strategy, or those that tie; without omega, the same for the budget."""
        if self.strategies:
            return self.strategies.best
        return self.split.ranking.best if self.split else []

    def finding(self, verdict: Verdict) -> Literal["agrees", "disagrees", "undecided"] | None:
        """What the simulation makes of one part. None if its premise is not met, or if the run
        was not of the steady state."""
        if not verdict.applies or self.strategies is None or not self.sampling.steady:
            return None
        sign = self.strategies.leads[verdict.better, verdict.worse].sign
        return "agrees" if sign > 0 else "disagrees" if sign < 0 else "undecided"

    @property
    def paper_disagrees(self) -> bool | None:
        tested = self.paper and self.sampling.steady
        return "disagrees" in map(self.finding, self.paper) if tested else None

    @property
    def seed(self) -> int:
        return self.sampling.provenance.seed

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each option: those of omega, and then those of the budget."""
        rankings = filter(None, [self.strategies, self.split.ranking if self.split else None])
        return pandas.DataFrame(each.to_dict() for ranking in rankings for each in ranking.options)

    def to_dict(self) -> dict[str, Any]:
        """What `gpusim tune --json` prints."""
        return {
            "best": self.best,
            "omega": self.omega,
            "strategies": self.strategies.to_dict() if self.strategies else None,
            "left_out": dict(self.left_out),
            "paper": [part._asdict() | {"simulation": self.finding(part)} for part in self.paper],
            "paper_disagrees": self.paper_disagrees,
            "split": self.split.to_dict() if self.split else None,
            **q_figures(self.unchanged),
            **self.unchanged.rates._asdict(),
            **self.unchanged.graph.to_dict(),
            **self.sampling.to_dict(),
        }
