"""How many replicas each pack should have: a fixed number, or enough for a standard error.

The error is looked at only when a pack has all the replicas up to a rung of a fixed ladder. A
replica beyond a rung therefore proves that the pack failed there, and a resumed run makes the same
choices as an unbroken one without remembering any.
"""

from typing import NamedTuple

import numpy as np

from gpusim.engine.reduction import TOTAL
from gpusim.engine.tally import Tally
from gpusim.model.rates import Points
from gpusim.results.statistics import estimate, rarely_seen
from gpusim.runs.shares import Share

DEFAULT_MAX_REPLICAS = 10**6
_FEWEST_TO_JUDGE = 30  # The spread of fewer replicas is too often small by chance.
_LADDER: list[int] = [
    step * 10**power for power in range(10) for step in (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)
]


def _rung_from(replicas: int) -> int:
    return next(rung for rung in _LADDER if rung >= replicas)


def _worst_error(tally: Tally, points: Points, per: int) -> float:
    lanes = TOTAL, slice(len(points))
    errors = estimate(tally.sums[lanes], tally.squares[lanes], tally.replicas, per).se
    # Where attacks come but were hardly seen, one more replica could move q by this much.
    rare = (points.alpha > 0) & rarely_seen(tally.nonzero[lanes], tally.replicas)
    return float(np.maximum(errors, rare / tally.replicas).max())


class Goal(NamedTuple):
    """In the methods, `points` are a pack's, and q is a replica's total over `per`."""

    replicas: int
    target_se: float | None = None
    max_replicas: int | None = None

    @property
    def most(self) -> int:
        return self.max_replicas or self.replicas

    def wanted(self, share: Share | None, points: Points, per: int) -> int:
        """The replicas that a pack should have next. It is done if it has them."""
        if self.target_se is None:
            return self.replicas
        rung = min(max(self.replicas, _FEWEST_TO_JUDGE), self.most)
        if share is None:
            return rung
        if (reached := share.spans[-1].stop) > rung:
            rung = min(_rung_from(reached), self.most)
        if share.tally.replicas < rung or _worst_error(share.tally, points, per) < self.target_se:
            return rung
        return min(_rung_from(rung + 1), self.most)

    def expected(self, share: Share | None, points: Points, per: int) -> int:
        """A guess at the replicas that the pack will end with."""
        wanted = self.wanted(share, points, per)
        if self.target_se is None or share is None or share.tally.replicas in (1, wanted):
            return wanted
        excess = min(_worst_error(share.tally, points, per) / self.target_se, self.most)
        needed = min(int(share.tally.replicas * excess**2), self.most)
        return max(wanted, min(_rung_from(needed), self.most))
