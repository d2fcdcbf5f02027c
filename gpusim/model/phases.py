"""Rates and networks that change at given times."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.errors import InputError
from gpusim.model.network import Network
from gpusim.model.rates import Points

SCALES = ("alpha_scale", "recovery_scale", "gamma_scale")
MAX_STRETCHES = 10**6


class Phase(NamedTuple):
    """What holds for a while. Phases that are equal are the same process."""

    alpha_scale: float = 1.0
    recovery_scale: float = 1.0
    gamma_scale: float = 1.0
    network: Network | None = None  # On the same nodes as the run's own, for which None stands.

    def scaled(self, points: Points) -> Points:
        with np.errstate(over="ignore"):  # Job refuses an infinite rate, with a better message.
            return Points(
                points.alpha * self.alpha_scale,
                points.beta * self.recovery_scale,
                points.gamma * self.gamma_scale,
                points.eta * self.recovery_scale,
            )


UNCHANGED = Phase()


class Stretches(NamedTuple):
    """The time from 0 to the end of a run, cut wherever the phase changes."""

    phases: tuple[Phase, ...]  # Each differs from the rest, and has a stretch.
    starts: Floats  # Rising from 0.
    ends: Floats
    order: Indices  # The phase of each stretch.

    @property
    def durations(self) -> Floats:
        """The time spent in each phase."""
        return np.bincount(self.order, self.ends - self.starts).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Phases:
    """Each row holds from its time until the next row's, and before the first nothing is changed.

    With a period, the rows come again that much later, so the last holds until the first returns.
    """

    times: tuple[float, ...]  # Rising, and under the period.
    rows: tuple[Phase, ...]
    period: float | None = None

    def stretches(self, t_end: float) -> Stretches:
        times, rounds = np.array(self.times), 1
        if self.period is not None:
            if t_end / self.period * len(times) > MAX_STRETCHES:
                raise InputError(
                    f"A period of {self.period:g} until t-end = {t_end:g} makes over "
                    f"{MAX_STRETCHES:,} changes of phase. Check that both use one unit of time."
                )
            rounds = math.floor(t_end / self.period) + 1
            times = (np.arange(rounds)[:, None] * self.period + times).ravel()
        numbers = {phase: at for at, phase in enumerate(dict.fromkeys((UNCHANGED, *self.rows)))}
        order = np.append(0, np.tile([numbers[row] for row in self.rows], rounds))
        # Rounding could put a row that is just under the period after the next round's first.
        starts = np.minimum(np.maximum.accumulate(np.append(0.0, times)), t_end)
        lasts = np.diff(starts, append=t_end) > 0
        lasts[0] |= t_end == 0
        starts, order = starts[lasts], order[lasts]
        changes = np.diff(order, prepend=-1) != 0
        used, order = np.unique(order[changes], return_inverse=True)
        distinct, starts = list(numbers), starts[changes]
        phases = tuple(distinct[at] for at in used)
        return Stretches(phases, starts, np.append(starts[1:], t_end), order.astype(np.int32))

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of everything that shapes the process. Stored runs depend on it."""
        digest = hashlib.sha256(repr(self.period).encode())
        for time, (*scales, network) in zip(self.times, self.rows, strict=True):
            own = network.fingerprint if isinstance(network, Network) else ""
            digest.update(f"\n{time!r} {scales!r} {own}".encode())
        return digest.hexdigest()
