"""A start that is drawn afresh for each replica."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusim.arrays import Floats


@dataclass(frozen=True, eq=False)
class RandomStart:
    """`count` distinct nodes, any such set being as likely as another. Or else each node on its
    own, with its chance."""

    nodes: int
    count: int | None = None
    given_chances: Floats | None = None

    @property
    def name(self) -> str:
        return "random" if self.count is None else f"random:{self.count}"

    @cached_property
    def chances(self) -> Floats:
        """Of each node, whichever way it is drawn."""
        if self.given_chances is not None:
            return self.given_chances
        return np.full(self.nodes, (self.count or 0) / self.nodes)
