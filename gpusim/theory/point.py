"""Everything that theory says at one parameter point."""

from dataclasses import dataclass, field

from gpusim.arrays import Floats
from gpusim.model.rates import Rates

BEST_FIRST = ("exact", "pair", "mean_field")
COLUMNS = ("q_exact", "q_pair", "q_mean_field", "q_renewal", "lower_bound", "upper_bound")


@dataclass(eq=False)
class Point:
    """Every q is for the long run from the all-secure start. `missing` explains each None."""

    rates: Rates
    lower_bound: float
    upper_bound: float
    renewal_roots: list[float] | None = None
    estimates: dict[str, float] = field(default_factory=dict)
    """q by each method of BEST_FIRST that gave one."""
    endemic: dict[str, float] = field(default_factory=dict)
    """With no outside attack: the level at which an outbreak lingers. Not the steady state."""
    node_estimates: dict[str, Floats] = field(default_factory=dict)
    value_compromised: float | None = None
    """Σ value·q by the best method, if the nodes have values."""
    missing: dict[str, str] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)
    converged: bool = True
    may_die_out: bool = False
    """Outbreaks are rare, and the estimates hold only while one lasts."""

    @property
    def method(self) -> str | None:
        """The best method that gave an answer."""
        return next((method for method in BEST_FIRST if method in self.estimates), None)

    @property
    def q(self) -> float | None:
        return self.estimates.get(self.method or "")

    @property
    def node_q(self) -> Floats | None:
        return self.node_estimates.get(self.method or "")

    @property
    def q_exact(self) -> float | None:
        return self.estimates.get("exact")

    @property
    def q_pair(self) -> float | None:
        return self.estimates.get("pair")

    @property
    def q_mean_field(self) -> float | None:
        return self.estimates.get("mean_field")

    @property
    def q_renewal(self) -> float | None:
        """The paper's answer: the largest root of its equation."""
        return self.renewal_roots[-1] if self.renewal_roots else None

    @property
    def certain_bounds(self) -> tuple[float, float]:
        """The tightest that are rigorous: mean field is never below the true value."""
        return self.lower_bound, self.estimates.get("mean_field", self.upper_bound)

    @property
    def paper_disagrees(self) -> bool | None:
        """Whether the paper's q is over 2% away from the exact or pair answer."""
        best = self.estimates.get("exact", self.q_pair)
        if best is None or self.q_renewal is None or self.may_die_out:
            return None
        return abs(self.q_renewal - best) > 0.02 * best
