"""The time until some target is first compromised, as work for an executor."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Flags, Floats, Ints
from gpusim.engine.alias import ordered_sum
from gpusim.engine.backends.base import Backend, Watch
from gpusim.engine.event_driven.history import History
from gpusim.engine.job import Job
from gpusim.engine.starts import is_named, start_chances
from gpusim.engine.work import Batcher, Pack
from gpusim.graphs.graph import Graph, from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.phases import Phases
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Points, Rates
from gpusim.model.reach import reachable
from gpusim.options.shared import EVENT_DRIVEN
from gpusim.resources import require_memory

_DROPPED_BITS = 38  # Of a breach's time. The 14 that are left give it to one part in 30,000.
_TICK_NANOSECONDS, _START_NANOSECONDS, _NODE_NANOSECONDS = 50, 500, 0.2
_BATCH_NANOSECONDS, _BATCH_STATE_BYTES = 1e8, 2**24


@dataclass(frozen=True, eq=False)
class BreachTally:
    replicas: int
    hits: Ints  # By sample: the replicas that had been breached by then.
    times: Floats  # Those of the breaches, rising, and rounded so that they are never many.
    counts: Ints  # How often each was seen.
    ticks: int = 0
    unmet: int = 0  # The replicas whose steady start was not reached.

    @classmethod
    def of(cls, ends: Floats, samples: Floats, ticks: int = 0, unmet: int = 0) -> "BreachTally":
        seen = np.sort(ends[ends < math.inf])
        rounded = (seen.view(np.int64) + 2 ** (_DROPPED_BITS - 1)) & -(2**_DROPPED_BITS)
        times, counts = np.unique(rounded.view(np.float64), return_counts=True)
        return cls(len(ends), np.searchsorted(seen, samples, "right"), times, counts, ticks, unmet)

    def __add__(self, other: "BreachTally") -> "BreachTally":
        times, places = np.unique(np.append(self.times, other.times), return_inverse=True)
        counts = np.bincount(places, np.append(self.counts, other.counts)).astype(np.int64)
        sums = self.ticks + other.ticks, self.unmet + other.unmet
        replicas = self.replicas + other.replicas
        return BreachTally(replicas, self.hits + other.hits, times, counts, *sums)

    def hits_by(self, times: Floats) -> Ints:
        return np.append(0, self.counts.cumsum())[np.searchsorted(self.times, times, "right")]

    def time_of(self, rank: int) -> float | None:
        """Of the breach that came in that place, from 1. None if there were fewer."""
        place = np.searchsorted(self.counts.cumsum(), rank)
        return 0.0 if rank < 1 else float(self.times[place]) if place < len(self.times) else None


class Prospect(NamedTuple):
    """What is known of a breach without simulating."""

    at_start: bool  # Whether a target may be compromised at time 0,
    certain: bool  # and whether one must be.
    opens: float  # If not, no breach comes until after this time, which may be infinite.


def _reached(network: Network, rates: Rates, held: Flags) -> Flags:
    """What may be compromised after any while at these rates, if the `held` nodes may be before."""
    seeds = held | (network.column("alpha_scale") > 0) & (rates.alpha > 0)
    return reachable(replace(network, alpha_scale=seeds.astype(float)), spreads=rates.gamma > 0)


def prospect_of(job: Job, targets: Flags) -> Prospect:
    network, start, rates = job.network, job.start, job.points[0]
    chances = start_chances(start, network.nodes)
    held, sure = chances > 0, chances == 1
    if job.steady:
        held = _reached(network, rates, held)
        sure = held & (rates.recovery * network.column("recovery_scale") == 0)
    if (held & targets).any():
        crowded = isinstance(start, RandomStart) and (start.count or 0) > (~targets).sum()
        return Prospect(True, bool(crowded or (sure & targets).any()), 0.0)
    stretches = job.stretches or Phases((), ()).stretches(job.schedule.t_end)
    spent = set[object]()  # The kinds of phase that lead no further than `held`.
    for time, number in zip(stretches.starts.tolist(), stretches.order.tolist(), strict=True):
        phase = stretches.phases[number]
        if (kind := (phase.network, phase.alpha_scale > 0, phase.gamma_scale > 0)) not in spent:
            reached = _reached(phase.network or network, phase.scaled(job.points)[0], held)
            if (reached & targets).any():
                return Prospect(False, False, time)
            spent = {kind} | (spent if (reached == held).all() else set())
            held = reached
    return Prospect(False, False, math.inf)


def _pruned(job: Job, targets: Flags) -> Job:
    """Without the attacks on nodes from which no path leads to a target, in any phase."""
    rows = job.phases.rows if job.phases else ()
    networks, arcs = {job.network, *(row.network or job.network for row in rows)}, []
    for sources, ends, scales in chain.from_iterable(each.arc_blocks() for each in networks):
        live = slice(None) if scales is None else scales > 0
        arcs.append(np.stack([ends[live], sources[live]]))
    sources, ends = np.hstack(arcs)
    against = Graph(job.network.graph.labels, sources, ends, None, directed=True)
    useful = reachable(Network(against, alpha_scale=targets.astype(float)))
    if useful.mean() > 0.9:  # Multipliers would slow each tick by more than this saves.
        return job
    kept = {
        each: replace(
            each,
            alpha_scale=each.column("alpha_scale") * useful,
            gamma_scale=each.column("gamma_scale") * useful,
        )
        for each in networks
    }
    rows = tuple(row._replace(network=row.network and kept[row.network]) for row in rows)
    phases = job.phases and replace(job.phases, rows=rows)
    return replace(job, network=kept[job.network], phases=phases)


def _backwards(job: Job, targets: Flags) -> tuple[Job, Flags]:
    """An outbreak whose first breach has the same law, for a secure start and constant rates.

    A target is breached by time t exactly when a chain of attacks leads to it from outside, with no
    recovery on the way. Seen from t into the past, such chains spread from the targets, which never
    recover, against the arcs, until one meets the outside: here, one more node.
    """
    network, rates = job.network, job.points[0]
    sources, ends, scales = network.arc_scales()
    outside, exposures = network.nodes, rates.alpha * network.column("alpha_scale")
    entries = np.flatnonzero(exposures).astype(np.int32)
    spreads = rates.gamma * (np.ones(len(ends)) if scales is None else scales)
    graph = from_edges(
        Labels(range(outside + 1)),
        np.append(ends, entries),
        np.append(sources, np.full_like(entries, outside)),
        np.append(spreads, exposures[entries]),
        directed=True,
    )
    recovery = np.append(np.where(targets, 0, network.column("recovery_scale")), 0)
    dual = replace(
        job,
        network=Network(graph, recovery_scale=recovery),
        points=Points.of([rates._replace(alpha=0, gamma=1)]),
        start=np.flatnonzero(targets).astype(np.int32),
    )
    return dual, np.arange(outside + 1) == outside


def _is_quieter_backwards(job: Job, targets: Flags) -> bool:
    """Whether fewer outbreaks would begin at the targets than begin outside."""
    if not is_named(job.start, "secure") or job.phases is not None:
        return False
    network, rates, inflow = job.network, job.points[0], 0.0
    for _, ends, scales in network.arc_blocks():
        inward = targets[ends]
        inflow += int(inward.sum()) if scales is None else ordered_sum(scales[inward])
    forwards = rates.alpha * ordered_sum(network.column("alpha_scale"))
    return bool(rates.gamma * inflow + targets.sum() / job.schedule.t_end < forwards)


@dataclass(frozen=True, eq=False)
class BreachJob:
    """Make one with `of`."""

    network: Network  # The job's. A cluster sends it apart.
    job: Job
    targets: Flags
    ticks: float = 2e4  # About how many a replica takes.

    packs = (Pack(np.zeros(1, np.int64), EVENT_DRIVEN),)

    def __post_init__(self) -> None:
        if self.job.network is not self.network:
            object.__setattr__(self, "job", replace(self.job, network=self.network))

    @classmethod
    def of(cls, job: Job, targets: Flags) -> "BreachJob":
        """From a job of one point."""
        # Its packs refuse absurd rates. They are kept, as finding them again would build tables.
        job = replace(job, method=EVENT_DRIVEN)
        job = _pruned(replace(job, stored_packs=job.packs), targets)
        if job.schedule.t_end and _is_quieter_backwards(job, targets):
            job, targets = _backwards(job, targets)
        return cls(job.network, job, targets)

    @property
    def _drawn(self) -> bool:
        """Whether each replica has a start of its own."""
        return self.job.steady or isinstance(self.job.start, RandomStart)

    @property
    def nanoseconds(self) -> tuple[float]:
        draw = _TICK_NANOSECONDS if self.job.steady else _NODE_NANOSECONDS * self._drawn
        return (_START_NANOSECONDS + self.ticks * _TICK_NANOSECONDS + draw * self.network.nodes,)

    @cached_property
    def _history(self) -> History:
        return History(self.job, self.targets)

    def detached(self) -> "BreachJob":
        return replace(self, network=None, job=self.job.detached())  # type: ignore[arg-type]

    def batcher(self, pack: int, backend: Backend, replicas: int, slots: int) -> Batcher:
        plan = self._history.plan
        require_memory(
            slots * (plan.state_bytes + _BATCH_STATE_BYTES * self._drawn),
            f"Running {slots} at a time on {plan.nodes:,} nodes",
            "Use fewer threads.",
        )
        most = int(_BATCH_NANOSECONDS / self.nanoseconds[0])
        if self._drawn:
            most = min(most, _BATCH_STATE_BYTES // (12 * plan.state_words))
        if backend.name == "numpy":
            most = min(most, 256)
        return Batcher(max(most, 1), partial(self._run_batch, backend))

    def _run_batch(self, backend: Backend, span: range, slot: int, watch: Watch) -> BreachTally:
        ends, ticks, unmet = self._history.follow(span, backend, watch)
        return BreachTally.of(ends, self.job.schedule.times, ticks, unmet)
