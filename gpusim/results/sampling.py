"""How the figures of `compare`, `tune`, `risk` and `harden` were drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpusim.results.outcome import Outcome
from gpusim.results.provenance import Provenance
from gpusim.results.simulation import Simulation, settings


@dataclass(frozen=True, eq=False)
class Sampling:
    outcomes: Sequence[Outcome]
    provenance: Provenance

    @property
    def steady(self) -> bool:
        return self.outcomes[0].steady

    @property
    def replicas(self) -> int:
        return int(self.outcomes[0].replicas[0])

    @property
    def look_back(self) -> float | None:
        """How long before time 0 the slowest replica had to start."""
        return max(float(each.look_back.max()) for each in self.outcomes) if self.steady else None

    @property
    def unmet(self) -> int:
        """The most replicas, at any point, whose two lanes had not met."""
        return max(int(each.unmet.max()) for each in self.outcomes)

    def to_dict(self) -> dict[str, Any]:
        methods = {method for each in self.outcomes for method in each.methods}
        return settings(self.outcomes[0], self.provenance) | {
            "replicas": self.replicas,
            "method": "+".join(sorted(methods)),
            "look_back": self.look_back,
            "unmet": self.unmet,
        }


def q_figures(point: Simulation) -> dict[str, Any]:
    return {
        "q": point.q,
        "q_se": point.q_se,
        "q_interval": list(point.q_interval),
        "q_bracket": list(point.q_bracket),
    }
