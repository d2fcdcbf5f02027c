"""What `report` found: the results of its parts, and what they said on the way."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpusim.arrays import Floats
from gpusim.graphs.graph import Graph
from gpusim.model.rates import DEFAULT_RATES
from gpusim.results.base import Result
from gpusim.results.breach import Breach
from gpusim.results.drops import Figure
from gpusim.results.explanation import Explanation
from gpusim.results.hardening import Hardening
from gpusim.results.simulation import Simulation

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas

BAD_DAY, WORSE_DAY = 0.05, 0.01  # As shares of the time.
FACTOR = 2  # By which each rate is supposed to be off.
PARTS = {
    "reading": "Reading the network",
    "hardening": "What to fix first",
    "explanation": "Choke points and paths",
    "simulation": "Each host, and a bad day",
    "variations": "If the rates are off",
    "breach": "Time to a breach",
}


class Variation(NamedTuple):
    """The objective with one rate multiplied by `factor`. Beta takes eta with it."""

    rate: str
    factor: float
    objective: Figure
    settled: bool  # False if the steady state was not reached, so that only the interval holds.


class Remark(NamedTuple):
    part: str  # A key of PARTS.
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """A part that has no answer is None, and `unanswered` then says why, under its name."""

    explanation: Explanation
    simulation: Simulation | None
    hardening: Hardening | None
    variations: list[Variation] | None
    breach: Breach | None
    unanswered: dict[str, str]
    warnings: list[Remark]
    notes: list[Remark]
    command: str
    unit: str | None
    out: str | None

    def __repr__(self) -> str:
        return f"<Report on {self.graph.name!r}: objective {self.explanation.objective:.4g}>"

    @property
    def graph(self) -> Graph:
        return self.explanation.graph

    @property
    def seed(self) -> int:
        return self.explanation.seed

    @property
    def default_rates(self) -> list[str]:
        """Those that are still the paper's, which describe no real network."""
        rates, names = self.explanation.rates, ("alpha", "beta", "gamma")
        return [name for name in names if getattr(rates, name) == getattr(DEFAULT_RATES, name)]

    @cached_property
    def probabilities(self) -> Floats | None:
        """Each host's, in node order."""
        return host_probabilities(self.explanation, self.simulation)

    def bad_day(self, share: float = BAD_DAY) -> int | None:
        """The most hosts that are compromised at once for at least this share of the time."""
        if self.simulation is None or self.simulation.unmet:
            return None
        counts, shares = self.simulation.count_law
        return int(counts[np.cumsum(shares[::-1])[::-1] >= share].max())

    def to_dict(self) -> dict[str, Any]:
        """Each part is under its own name, as its own command gives it, but for `simulation`,
        which is its summary."""
        found, simulation = self.explanation, self.simulation
        variations = [
            {"rate": rate, "factor": factor, "settled": settled}
            | {"objective": x.mean, "objective_se": x.se, "objective_interval": list(x.interval)}
            for rate, factor, x, settled in self.variations or ()
        ]
        return {
            "objective": found.objective,
            "objective_se": found.objective_se,
            "objective_interval": list(found.objective_interval),
            "bad_day": self.bad_day(),
            "explanation": found.to_dict(),
            "simulation": simulation and simulation.summary(),
            "hardening": self.hardening and self.hardening.to_dict(),
            "variations": variations or None,
            "breach": self.breach and self.breach.to_dict(),
            "unanswered": self.unanswered,
            "warnings": [each._asdict() for each in self.warnings],
            "notes": [each._asdict() for each in self.notes],
            "default_rates": self.default_rates,
            "command": self.command,
            "seed": self.seed,
            "out": self.out,
        }

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each host. A drop that was not measured is NaN."""
        drops = np.full(self.graph.nodes, np.nan)
        for each in self.explanation.hosts:
            drops[each.node] = each.drop
        return pandas.DataFrame(
            {
                "host": list(self.graph.labels),
                "probability": np.nan if self.probabilities is None else self.probabilities,
                "value": self.explanation.network.column("value"),
                "drop": drops,
            }
        )


def host_probabilities(found: Explanation, simulation: Simulation | None) -> Floats | None:
    """A lone target's is the objective's, which is precise however rare."""
    if simulation is None:
        return None
    probabilities = simulation.node_probabilities.copy()
    if found.targets is not None and len(found.targets) == 1:
        (target,) = found.targets
        probabilities[target] = min(found.objective / found.network.column("value")[target], 1)
    return probabilities
