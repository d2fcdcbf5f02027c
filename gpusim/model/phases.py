"""Rates and networks that change at given times."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Indices, Ints
from gpusim.errors import InputError
from gpusim.graphs.labels import Labels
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
        """Recovery is scaled as one rate, so that equal sums of beta and eta stay equal."""
        with np.errstate(over="ignore"):  # Job refuses an infinite rate, with a better message.
            return Points(
                points.alpha * self.alpha_scale,
                points.recovery * self.recovery_scale,
                points.gamma * self.gamma_scale,
                np.zeros(len(points)),
            )


UNCHANGED = Phase()


def without_labels(network: Network) -> Network:
    """For a cluster's workers: the engine needs none."""
    return replace(network, graph=replace(network.graph, labels=Labels(range(network.nodes))))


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

    def averages(self) -> list[tuple[Phase, float]]:
        """For each network: its mean scales, and its share of the time. Good for estimates."""
        times = self.durations if self.ends[-1] else np.ones(1)
        scales, averages = np.array([phase[:3] for phase in self.phases]), []
        for network in dict.fromkeys(phase.network for phase in self.phases):
            own = times * [phase.network is network for phase in self.phases]
            alpha, recovery, gamma = (own / own.sum() @ scales).tolist()
            share = float(own.sum() / times.sum())
            averages.append((Phase(alpha, recovery, gamma, network), share))
        return averages


def rows_in_force(
    times: Sequence[float], period: float | None, t_end: float
) -> tuple[Floats, Ints]:
    """From 0 until t_end: the times at which a row begins, and that row, or -1 before the first."""
    starts, rounds = np.array(times, np.float64), 1
    if period is not None:
        if t_end / period * len(times) > MAX_STRETCHES:
            raise InputError(
                f"A period of {period:g} until t-end = {t_end:g} makes over {MAX_STRETCHES:,} "
                "changes of phase. Check that both use one unit of time."
            )
        rounds = math.floor(t_end / period) + 1
        starts = (np.arange(rounds)[:, None] * period + starts).ravel()
    rows = np.append(-1, np.tile(np.arange(len(times)), rounds))
    # Rounding could put a row that is just under the period after the next round's first.
    starts = np.minimum(np.maximum.accumulate(np.append(0.0, starts)), t_end)
    lasting = np.diff(starts, append=t_end) > 0
    lasting[0] |= t_end == 0
    return starts[lasting], rows[lasting]


@dataclass(frozen=True, eq=False)
class Phases:
    """Each row holds from its time until the next row's, and before the first nothing is changed.

    With a period, the rows come again that much later, so the last holds until the first returns.
    """

    times: tuple[float, ...]  # Rising, and under the period.
    rows: tuple[Phase, ...]
    period: float | None = None

    def stretches(self, t_end: float) -> Stretches:
        starts, rows = rows_in_force(self.times, self.period, t_end)
        numbers = {phase: at for at, phase in enumerate(dict.fromkeys((UNCHANGED, *self.rows)))}
        order = np.array([numbers[phase] for phase in (*self.rows, UNCHANGED)])[rows]
        changes = np.diff(order, prepend=-1) != 0
        used, order = np.unique(order[changes], return_inverse=True)
        distinct, starts = list(numbers), starts[changes]
        phases = tuple(distinct[at] for at in used)
        return Stretches(phases, starts, np.append(starts[1:], t_end), order.astype(np.int32))

    def without_labels(self) -> "Phases":
        bare = {each: each and without_labels(each) for each in {row.network for row in self.rows}}
        return replace(
            self, rows=tuple(row._replace(network=bare[row.network]) for row in self.rows)
        )

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of everything that shapes the process. Stored runs depend on it."""
        digest = hashlib.sha256(repr(self.period).encode())
        for time, (*scales, network) in zip(self.times, self.rows, strict=True):
            own = network.fingerprint if isinstance(network, Network) else ""
            digest.update(f"\n{time!r} {scales!r} {own}".encode())
        return digest.hexdigest()
