"""The result of `compare`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from gpusim.model.rates import Rates
from gpusim.results.base import Result
from gpusim.results.intervals import Difference
from gpusim.results.sampling import Sampling, q_figures
from gpusim.results.simulation import Simulation
from gpusim.theory.degrees import DegreeDistribution
from gpusim.theory.order import Claim, Order, paper_more_secure

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas

Winner: TypeAlias = Literal["first", "second", "neither"]


class Side(NamedTuple):
    name: str
    degrees: DegreeDistribution
    """A graph's own in-degrees, or the distribution that was given."""
    q_renewal: float | None
    """By the paper's equation. None with weights or multipliers."""
    point: Simulation | None = None

    def to_dict(self) -> dict[str, Any]:
        facts = {"graph": self.name, "nodes": self.degrees.nodes, "mean_degree": self.degrees.mean}
        simulated = q_figures(self.point) | self.point.graph.to_dict() if self.point else {}
        return facts | {"q": None, "q_renewal": self.q_renewal} | simulated


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Orders and differences are all of the first against the second."""

    first: Side
    second: Side
    rates: Rates
    order: Order
    law_order: Order | None
    """Of the distributions that two specs draw from, where that is not `order` itself."""
    claim: Claim | None
    """Theorem 3.2 or 3.3, if the premise of one is met."""
    homogeneous: bool
    """Whether this is the paper's model, with no weight or multiplier."""
    difference: Difference | None = None
    """Of q. None unless both sides are graphs."""
    sampling: Sampling | None = None

    def __repr__(self) -> str:
        return f"<Comparison: more secure is {self.more_secure}, degrees {self.order.relation}>"

    @property
    def more_secure(self) -> Winner | None:
        """By simulation, where 'neither' is a tie; without one, by the degrees, or None."""
        if self.difference is None:
            return paper_more_secure(self.order.relation)
        sign = self.difference.sign
        return "first" if sign < 0 else "second" if sign > 0 else "neither"

    @property
    def claim_holds(self) -> bool | None:
        """Whether the tails bear out Theorem 3.2 or 3.3."""
        if self.claim is None:
            return None
        return (self.law_order or self.order).relation in (self.claim.relation, "equal")

    @property
    def paper_more_secure(self) -> Winner | None:
        """By Theorem 3.1, from the order that the paper claims, or else from the true one."""
        return paper_more_secure((self.claim or self.order).relation) if self.homogeneous else None

    @property
    def transient(self) -> bool:
        """Whether the simulation is of a window of time, of which the paper says nothing."""
        return self.sampling is not None and not self.sampling.steady

    @property
    def contradicts_paper(self) -> bool:
        """Whether the simulation has a winner, and the paper says otherwise."""
        decided = self.difference is not None and self.more_secure != "neither"
        return (
            decided
            and not self.transient
            and self.paper_more_secure not in (None, self.more_secure)
        )

    @property
    def paper_disagrees(self) -> bool | None:
        if self.claim_holds is False:  # The tails show this, whatever was simulated.
            return True
        return self.contradicts_paper if self.homogeneous and not self.transient else None

    @property
    def seed(self) -> int | None:
        return self.sampling.provenance.seed if self.sampling else None

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each side."""
        sides = self.first.to_dict(), self.second.to_dict()
        return pandas.DataFrame(sides, ["first", "second"])

    def to_dict(self) -> dict[str, Any]:
        """What `gpusim compare --json` prints."""
        return {
            "more_secure": self.more_secure,
            "basis": "simulation" if self.difference else "degrees",
            **(self.difference.to_dict("difference") if self.difference else {"difference": None}),
            "order": _order(self.order),
            "law_order": _order(self.law_order) if self.law_order else None,
            "paper_claim": self.claim._asdict() | {"holds": self.claim_holds}
            if self.claim
            else None,
            "paper_more_secure": self.paper_more_secure,
            "paper_disagrees": self.paper_disagrees,
            "first": self.first.to_dict(),
            "second": self.second.to_dict(),
            **self.rates._asdict(),
            **(self.sampling.to_dict() if self.sampling else {}),
        }


def _order(order: Order) -> dict[str, Any]:
    excesses = {"first_above": order.first_above, "second_above": order.second_above}
    return order._asdict() | {name: e._asdict() if e else None for name, e in excesses.items()}
