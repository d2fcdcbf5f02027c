"""The chain on all 2^n states. Bit v of a state says whether node v is compromised."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gpusim.arrays import Flags, Floats, Indices
from gpusim.errors import InputError
from gpusim.theory.process import Process

MAX_NODES = 18


class OutOfReach(InputError):
    """The exact answer cannot be had for this network. The message says why."""


class NotConverged(OutOfReach):
    """The network is small enough, but the solver could not confirm its answer."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Arrays over states are in order of the number compromised; see `states`."""

    alpha: Floats
    recovery: Floats
    arcs: Floats
    """arcs[u, v] is the rate at which u attacks v."""

    @classmethod
    def of(cls, process: Process) -> "Chain":
        wiring = process.wiring
        if wiring.nodes > MAX_NODES:
            raise OutOfReach(
                f"The full chain is solved for up to {MAX_NODES} nodes, not {wiring.nodes:,}. "
                "Simulate instead."
            )
        arcs = wiring.matrix(wiring.up).toarray().T + wiring.matrix(wiring.down).toarray()
        return cls(process.alpha, process.recovery, process.gamma * arcs)

    @property
    def nodes(self) -> int:
        return len(self.alpha)

    @cached_property
    def states(self) -> Indices:
        counts = np.bitwise_count(np.arange(1 << self.nodes))
        return np.argsort(counts, kind="stable").astype(np.int32)

    @cached_property
    def bits(self) -> Flags:
        return np.asarray(self.states[:, None] & (1 << np.arange(self.nodes, dtype=np.int32)) > 0)

    @cached_property
    def counts(self) -> Indices:
        return np.bitwise_count(self.states).astype(np.int32)

    @cached_property
    def _attack(self) -> Floats:
        return self.bits.astype(np.float64) @ self.arcs + self.alpha

    @cached_property
    def flips(self) -> Floats:
        """flips[s, v] is the rate at which node v changes in state s."""
        return np.where(self.bits, self.recovery, self._attack)

    @cached_property
    def exits(self) -> Floats:
        return self.flips @ np.ones(self.nodes)

    def inflow(self, per: Floats | float) -> "csr_array[np.float64, tuple[int, int]]":
        """Row s holds the rates into state s, divided by `per`."""
        size = len(self.states)
        place = np.empty(size, np.int32)
        place[self.states] = np.arange(size)
        origins = place[self.states[:, None] ^ (1 << np.arange(self.nodes, dtype=np.int32))]
        rates = np.where(self.bits, self._attack, self.recovery)
        rates /= np.reshape(per, (-1, 1))
        starts = np.arange(size + 1, dtype=np.int32) * self.nodes
        return csr_array((rates.ravel(), origins.ravel(), starts), shape=(size, size))
