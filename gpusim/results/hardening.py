"""What `harden` found."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from gpusim.model.rates import Rates
from gpusim.results.base import Result
from gpusim.results.drops import BlameSampling
from gpusim.results.provenance import GraphInfo

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas

Item: TypeAlias = str | tuple[str, str]
"""A host's label, or a link's source and target."""

RULE_NAMES = {
    "degree": "by degree",
    "pagerank": "by PageRank",
    "random": "at random",
    "adaptive_degree": "by adaptive degree",
    "collective_influence": "by collective influence",
}


@dataclass(frozen=True)
class Pick:
    """`drop` and `objective` are expected hosts compromised or, with values, expected value."""

    item: Item
    drop: float
    drop_se: float
    drop_interval: tuple[float, float]
    objective: float  # Once this pick and those before it are made.
    objective_se: float
    q: float
    q_se: float
    cost: float = 1.0
    caption: str = ""  # As the table prints it.


@dataclass(frozen=True)
class Baseline:
    """A simple rule, at a few budgets that end with the whole one."""

    rule: str
    chosen: list[Item] | None  # None for the random rule, which averages several draws.
    budgets: list[float]
    objective: list[float]
    objective_se: list[float]
    excess: float  # Over our picks at the whole budget, on the same random numbers.
    excess_interval: tuple[float, float]


@dataclass(frozen=True, repr=False)
class Hardening(Result):
    """q counts hosts over all N nodes, patched ones too, whatever the objective is."""

    graph: GraphInfo
    rates: Rates
    links: bool
    by_value: bool
    picks: list[Pick]
    baselines: list[Baseline]
    q_before: float
    q_before_se: float
    objective_before: float
    total_drop: float
    total_drop_interval: tuple[float, float]
    picked_by: str  # "greedy", or the rule whose set did better than the greedy one.
    q_before_upper: float
    q_after_upper: float
    sampling: BlameSampling
    captions: dict[str, str]  # For each host in the picks: its label, with any display name.
    objective_before_se: float
    to: list[str] | None
    budget: float
    spent: float | None  # None if the budget is a count.
    swaps: int  # How many picks came in by a swap.
    chosen_nodes: list[tuple[int, ...]]  # For each pick: the index of its host, or of both ends.

    def __repr__(self) -> str:
        return f"<Hardening: q from {self.q_before:.4g} to {self.q_after:.4g} by {self.chosen}>"

    @property
    def chosen(self) -> list[Item]:
        return [pick.item for pick in self.picks]

    @property
    def q_after(self) -> float:
        return self.picks[-1].q

    @property
    def q_after_se(self) -> float:
        return self.picks[-1].q_se

    @property
    def seed(self) -> int:
        return self.sampling.provenance.seed

    def to_dict(self) -> dict[str, Any]:
        """What `gpusim harden --json` prints."""
        head = {"chosen": self.chosen, "q_after": self.q_after, "q_after_se": self.q_after_se}
        nested = ("graph", "rates", "sampling", "picks", "baselines", "chosen_nodes")
        return {
            **head,
            **{name: value for name, value in vars(self).items() if name not in nested},
            "picks": list(map(asdict, self.picks)),
            "baselines": list(map(asdict, self.baselines)),
            **self.rates._asdict(),
            **self.graph.to_dict(),
            **self.sampling.to_dict(),
        }

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each pick."""
        return pandas.DataFrame(map(asdict, self.picks))
