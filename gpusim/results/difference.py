"""One q less another."""

from typing import Any, NamedTuple

from gpusim.results.statistics import CONFIDENCE, critical_value


class Difference(NamedTuple):
    """If some lanes did not meet, `bracket` holds the least and the most that the difference can
    be, `interval` covers it all, and `mean` is its middle."""

    mean: float
    se: float
    interval: tuple[float, float]
    bracket: tuple[float, float]

    @classmethod
    def between(
        cls, least: tuple[float, float], most: tuple[float, float], replicas: int, among: int = 1
    ) -> "Difference":
        """From each end's mean and error. So many intervals, `among`, then hold together."""
        reach = critical_value(replicas, 1 - (1 - CONFIDENCE) / among)
        (low, low_se), (high, high_se) = (map(float, end) for end in (least, most))
        interval = max(low - reach * low_se, -1.0), min(high + reach * high_se, 1.0)
        return cls((low + high) / 2, max(low_se, high_se), interval, (low, high))

    @property
    def sign(self) -> int:
        """0 unless the interval leaves out zero."""
        return (self.interval[0] > 0) - (self.interval[1] < 0)

    def to_dict(self, name: str) -> dict[str, Any]:
        return {
            name: self.mean,
            f"{name}_se": self.se,
            f"{name}_interval": list(self.interval),
            f"{name}_bracket": list(self.bracket),
        }
