"""What the model knows and the replicas did not show: nodes that matter, but were hardly seen.

No statistic of the replicas can reveal a large outbreak that none of them had. So a mean field
says from which nodes one compromise would move q by a good part of its standard error, and a fresh
pilot run says which of those are seldom compromised. The figures only decide a warning.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from gpusim.arrays import Flags, Floats, Ints
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.engine.starts import start_chances
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.results.intervals import FEWEST_TO_TRUST
from gpusim.results.outcome import Outcome

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Pilot: TypeAlias = Callable[[Job, list[int]], Iterator[Ints]]
"""Runs a job up to each count of replicas, and gives each node's compromised samples so far."""

_GENERATIONS = 40
_GROUPS, _GROUPS_TO_BE_SEEN = 8, 6  # Ten outbreaks fall in about six of eight groups.
_LARGE = 1 / 3  # Standard errors by which one outbreak must move q. Sixteen such cannot be missed.
_HARMLESS = 0.3  # Standard errors by which all that was missed may move q.
# The check may take this long, or this share of the run, and one point is always checked.
_FREE_NANOSECONDS, _FREE_SHARE = 5e7, 0.05
_POINT_NANOSECONDS, _ARC_NANOSECONDS = 5e6, 300


class Unseen(NamedTuple):
    point: int
    node: int  # The one through which most may have been missed.
    share: float  # About what q may lack.


@dataclass(frozen=True, eq=False)
class _MeanField:
    job: Job
    rates: Rates  # With phases, their mean while this network is in force.
    network: Network
    arcs: "csr_array[np.float64]"  # [source, target]: the multiplier of gamma.

    @cached_property
    def attack(self) -> Floats:
        return self.rates.alpha * self.network.column("alpha_scale")

    @cached_property
    def recovery(self) -> Floats:
        rates = self.rates.recovery * self.network.column("recovery_scale")
        return np.maximum(rates, 1e-3 / (self.job.schedule.t_end + self.job.schedule.dt))

    @property
    def watched(self) -> float:
        return self.job.schedule.t_end - self.job.schedule.burn_in

    @cached_property
    def lone_sizes(self) -> Floats:
        """What one compromise of a node adds to a replica's q."""
        return 1 / (1 + self.recovery * self.watched) / self.job.network.nodes

    @cached_property
    def offspring(self) -> "csr_array[np.float64]":
        """[source, target]: the target's compromises that one of the source's causes."""
        arcs, spread = self.arcs.copy(), self.rates.gamma * self.arcs.data
        source, target = self.recovery.repeat(np.diff(arcs.indptr)), self.recovery[arcs.indices]
        arcs.data = spread / source * target / (target + spread)
        return arcs

    def outbreak_sizes(self, among: Flags) -> Floats:
        """What an outbreak from each node adds to a replica's q, spreading `among` these alone."""
        sizes, most = self.lone_sizes * among, float(among.mean())
        for _ in range(_GENERATIONS):
            before, sizes = (
                sizes,
                np.minimum(self.lone_sizes + self.offspring @ sizes, most) * among,
            )
            if (sizes <= 1.01 * before).all():
                break
        return sizes

    def pressure(self, compromised: Floats) -> Floats:
        return np.asarray(self.rates.gamma * (compromised @ self.arcs))

    def largest_outbreak(self, seeds: Flags, among: Flags) -> float:
        """From all the seeds at once. Unlike the sizes above, it counts no node twice."""
        step, level = 1 / float(np.median(self.recovery[seeds])), seeds.astype(np.float64)
        total, left = np.zeros(len(level)), self.job.schedule.t_end + step
        for _ in range(min(_GENERATIONS, int(left / step))):
            pressure = step * self.pressure(level) * among
            level = (level + pressure) / (1 + pressure + step * self.recovery)
            total, left = total + step * level, left - step
        total += left * level
        return float(np.minimum(total / (self.watched + 1 / self.recovery), 1).mean())

    def entry_rates(self, closed: Flags, hardly_seen: Flags, seen_levels: Floats) -> Floats:
        """How often each node is attacked while those that are `closed` stay secure."""
        levels = seen_levels * ~hardly_seen
        for _ in range(_GENERATIONS):
            rates, before = self.attack + self.pressure(levels), levels
            levels = np.where(hardly_seen, rates / (rates + self.recovery) * ~closed, levels)
            if (levels <= 1.01 * before).all():
                break
        return rates


def _missed(
    field: _MeanField, hardly_seen: Flags, seen_levels: Floats, large: float, look_back: float
) -> Floats:
    """By node: what large outbreaks that begin there add to q."""
    job, sizes = field.job, field.outbreak_sizes(hardly_seen)
    if (sizes > large).any():
        sizes = np.minimum(sizes, field.largest_outbreak(sizes > large, hardly_seen))
    if not (dangerous := sizes > large).any():
        return np.zeros(len(sizes))
    time = job.schedule.t_end + look_back + job.steady / field.recovery
    outbreaks = field.entry_rates(dangerous, hardly_seen, seen_levels) * time
    if not isinstance(job.start, str):
        lifetimes = sizes * job.network.nodes * field.watched + job.schedule.dt
        outbreaks += start_chances(job.start, len(sizes)) * np.exp(
            -job.schedule.burn_in / lifetimes
        )
    return np.asarray(np.minimum(outbreaks, 1) * sizes * dangerous)


def _check(field: _MeanField, outcome: Outcome, point: int, pilot: Pilot) -> Unseen | None:
    replicas, job = int(outcome.replicas[point]), field.job
    errors = np.array([each.se[point] for each in (outcome.q, *outcome.differences)])
    error = float(errors[errors > 0].min())
    look_back = float(outcome.look_back[point])
    probe = replace(
        job,
        points=job.points.take(np.array([point])),
        recording=Recording(per_node=True),
        stored_packs=None,
    )
    # Each round's groups are eight times as large, and the last are an eighth of the run.
    sizes = [-(-replicas // _GROUPS)]
    while sizes[0] > 2:
        sizes.insert(0, -(-sizes[0] // _GROUPS))
    counts = pilot(probe, np.cumsum(np.repeat(sizes, _GROUPS)).tolist())
    hardly_seen, total = np.ones(job.network.nodes, bool), np.zeros(job.network.nodes, np.int64)
    levels, run = np.zeros(len(total)), 0
    for size in [*sizes, None]:
        missed = _missed(field, hardly_seen, levels, _LARGE * error * replicas, look_back)
        if missed.sum() < _HARMLESS * error:
            return None
        if size is not None:
            groups = np.zeros(len(total), np.int64)
            for _ in range(_GROUPS):
                before, total = total, next(counts)
                groups += total > before
            run += _GROUPS * size
            hardly_seen &= groups < _GROUPS_TO_BE_SEEN
            levels = total / (run * job.schedule.kept)
    return Unseen(point, int(missed.argmax()), float(missed.sum()))


def _suspects(job: Job, outcome: Outcome) -> Ints:
    """The points at which attacks from outside alone would not show every node, or as many of
    them as can be checked cheaply, spread from the most to the least infectious."""
    points, network, schedule = job.points, job.network, job.schedule
    exposure = sum(
        share * phase.alpha_scale * (phase.network or network).column("alpha_scale")
        for phase, share in job.averages
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        time = schedule.t_end - schedule.burn_in + job.steady / points.recovery
        attacks = points.alpha * np.min(exposure) * time * outcome.replicas
        infectious = points.gamma / points.recovery
    doubted = ~(attacks >= 2 * FEWEST_TO_TRUST) & (outcome.q.se > 0) & (outcome.unmet == 0)
    suspects = np.flatnonzero(doubted)
    suspects = suspects[np.lexsort((points.alpha[suspects], -infectious[suspects]))]
    spent = sum(job.nanoseconds) * float(outcome.replicas.mean())
    each = _POINT_NANOSECONDS + _ARC_NANOSECONDS * (network.graph.edges + network.nodes)
    each *= len(job.averages)
    most = max(1, int(max(_FREE_NANOSECONDS, _FREE_SHARE * spent) / each))
    return suspects[:: -(-len(suspects) // most) or 1]


def find_unseen(job: Job, outcome: Outcome, pilot: Pilot) -> Unseen | None:
    """The first point found at which the run may have missed what matters."""
    if not len(suspects := _suspects(job, outcome)):
        return None
    from scipy.sparse import csr_array

    for phase, share in job.averages:
        network, points = phase.network or job.network, phase.scaled(job.points)
        sources, targets, scales = network.arc_scales()
        scales = np.ones(len(sources)) if scales is None else scales
        arcs = csr_array((scales, (sources, targets)), shape=(network.nodes,) * 2)
        for point in suspects.tolist():
            rates = points[point]._replace(alpha=share * points[point].alpha)
            if unseen := _check(_MeanField(job, rates, network, arcs), outcome, point, pilot):
                return unseen
    return None
