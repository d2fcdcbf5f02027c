"""How the figures of a study of one point were drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpusim.results.outcome import Outcome
from gpusim.results.provenance import Provenance, start_text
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
        return min(int(each.replicas.min()) for each in self.outcomes)

    @property
    def look_back(self) -> float | None:
        """How long before time 0 the slowest replica had to start."""
        return max(float(each.look_back.max()) for each in self.outcomes) if self.steady else None

    @property
    def unmet(self) -> int:
        """The most replicas, at any point, whose two lanes had not met."""
        return max(int(each.unmet.max()) for each in self.outcomes)

    @property
    def period(self) -> str:
        """Such as 'from a secure start, at t = 1'. Empty for the steady state."""
        if self.steady:
            return ""
        schedule = self.outcomes[0].schedule
        first, last = schedule.times[schedule.first_kept], schedule.t_end
        when = f"at t = {last:g}" if first == last else f"averaged over t = {first:g} to {last:g}"
        return f"from {start_text(self.provenance.initial.replace('nodes', 'given'))}, {when}"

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


def within_period(headline: str, sampling: Sampling | None) -> str:
    """The period goes first, so that the answer cannot be taken for the long run's."""
    period = sampling.period if sampling else ""
    return f"{period.capitalize()}: {headline}" if period else headline
