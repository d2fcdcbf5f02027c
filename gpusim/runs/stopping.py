"""How many replicas each pack should have: a fixed number, or enough for a standard error.

The error is looked at only when a pack has all the replicas up to a rung of a fixed ladder. A
replica beyond a rung therefore proves that the pack failed there, and a resumed run makes the same
choices as an unbroken one without remembering any.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from gpusim.errors import InputError
from gpusim.options.shared import DEFAULT_MAX_REPLICAS, Sampled
from gpusim.runs.ledger import Tallied

ErrorOf: TypeAlias = Callable[[Any], float]
"""From a pack's tally to the figure that is held against the target."""

_FEWEST_TO_JUDGE = 30  # The spread of fewer replicas is too often small by chance.
_LADDER: list[int] = [
    step * 10**power for power in range(10) for step in (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)
]


def _rung_from(replicas: int) -> int:
    return next(rung for rung in _LADDER if rung >= replicas)


class StoppingRule(NamedTuple):
    replicas: int
    target_se: float | None = None
    max_replicas: int | None = None

    @classmethod
    def of(cls, request: Sampled) -> "StoppingRule":
        replicas, target, most = request.replicas, request.target_se, request.max_replicas
        if target is not None:
            most = most or max(replicas, DEFAULT_MAX_REPLICAS)
            return cls(min(replicas, most), target, most)
        if most is not None:
            raise InputError("max-replicas caps a run with target-se. Give both, or set replicas.")
        return cls(replicas)

    @property
    def most(self) -> int:
        return self.max_replicas or self.replicas

    def wanted(self, done: Tallied | None, error_of: ErrorOf) -> int:
        """The replicas that a pack should have next. It is finished if it has them."""
        if self.target_se is None:
            return self.replicas
        rung = min(max(self.replicas, _FEWEST_TO_JUDGE), self.most)
        if done is None:
            return rung
        if (reached := done.ranges[-1].stop) > rung:
            rung = min(_rung_from(reached), self.most)
        if done.replicas < rung or error_of(done.tally) < self.target_se:
            return rung
        return min(_rung_from(rung + 1), self.most)

    def expected(self, done: Tallied | None, error_of: ErrorOf) -> int:
        """A guess at the replicas that the pack will end with."""
        wanted = self.wanted(done, error_of)
        if self.target_se is None or done is None or done.replicas in (1, wanted):
            return wanted
        excess = min(error_of(done.tally) / self.target_se, self.most)
        needed = min(int(done.replicas * excess**2), self.most)
        return max(wanted, min(_rung_from(needed), self.most))
