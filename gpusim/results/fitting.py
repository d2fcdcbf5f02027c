"""The result of `fit`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gpusim.options import checks
from gpusim.options.fitting import DEFAULT_DRAWS
from gpusim.results.base import Result
from gpusim.results.provenance import GraphInfo
from gpusim.theory.fitting.estimate import FittedRate, FittedRates

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas

_REJECT_BELOW = 0.01
# The widest interval for the lateral share that tells the two apart; and if it reaches 0 or 1.
_WIDEST, _WIDEST_AT_AN_END = 0.5, 0.2


@dataclass(frozen=True)
class SavedDraws:
    """`command` is the sweep that carries them to q."""

    path: str
    count: int
    seed: int
    command: str


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """The rates that a log implies: `alpha`, `beta` and `gamma`, each with its `_interval`.

    `incidents` were under way at some time from `start` to `end`. In that time, `compromises`
    began. `resolution` is the rounding that the log's times show, in `unit`.
    """

    graph: GraphInfo
    log: str
    estimate: FittedRates
    start: float | str
    end: float | str
    duration: float
    unit: str
    resolution: float
    replicas: int
    incidents: int
    compromises: int
    saved: SavedDraws | None = None

    @property
    def seed(self) -> int | None:
        return None if self.saved is None else self.saved.seed

    @property
    def rates(self) -> dict[str, FittedRate]:
        return self.estimate.rates

    @cached_property
    def lateral_share_interval(self) -> tuple[float, float]:
        """For the share of compromises that come from another host."""
        return self.estimate.origins.share_interval(self.estimate.share_widening)

    @property
    def separable(self) -> bool:
        """Whether the log tells alpha from gamma, as it does if no origin is in doubt."""
        if self.estimate.origins.certain:
            return True
        low, high = self.lateral_share_interval
        return high - low <= (_WIDEST_AT_AN_END if low == 0 or high == 1 else _WIDEST)

    @property
    def exponential(self) -> bool | None:
        """Whether dwell times may be exponential, as the model has them. None if too few tell."""
        p_value = self.estimate.dwell.p_value
        return None if p_value is None else p_value >= _REJECT_BELOW

    def draws(self, count: int = DEFAULT_DRAWS, seed: int | None = None) -> "pandas.DataFrame":
        """Rates drawn from their uncertainty, for the `points` of a sweep."""
        count = checks.whole(1, 10**6)("count", count)
        return pandas.DataFrame(self.estimate.draw(count, self.seed if seed is None else seed))

    def __repr__(self) -> str:
        rates = ", ".join(f"{name}={rate.value:.4g}" for name, rate in self.rates.items())
        return f"<Fit {self.log!r}: {rates} per {self.unit[:-1]}>"

    def to_dict(self) -> dict[str, Any]:
        """The document that `gpusim fit --json` prints."""
        document: dict[str, Any] = {}
        for name, rate in self.rates.items():
            document |= {
                name: _finite(rate.value),
                f"{name}_interval": list(map(_finite, rate.interval)),
                f"{name}_events": rate.events,
                f"{name}_exposure": rate.exposure,
            }
        estimate, saved = self.estimate, self.saved
        facts = ("log", "start", "end", "duration", "unit", "resolution", "replicas", "incidents")
        return {
            **document,
            "lateral_share": estimate.origins.share if self.compromises else None,
            "lateral_share_interval": list(self.lateral_share_interval),
            "separable": self.separable,
            "exponential": self.exponential,
            "dwell_p_value": estimate.dwell.p_value,
            **{name: getattr(self, name) for name in (*facts, "compromises")},
            "traced": estimate.traced,
            "tied": estimate.tied,
            "draws_file": saved and saved.path,
            "command": saved and saved.command,
            "seed": self.seed,
            **self.graph.to_dict(),
        }

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each rate."""
        rows = [
            (name, r.value, *r.interval, r.events, r.exposure) for name, r in self.rates.items()
        ]
        return pandas.DataFrame(
            rows, columns=["rate", "value", "low", "high", "events", "exposure"]
        )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
