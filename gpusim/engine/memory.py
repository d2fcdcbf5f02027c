"""Refuse a run that cannot fit in memory, before it starts."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpusim.resources import require_memory

if TYPE_CHECKING:
    from gpusim.engine.job import Job

_POINT_BYTES = 300  # The tallies that every point has, and its columns in the result.
_BIN_BYTES = 48  # A key and a count, three times over while two histograms are added.
_TABLE_BYTES, _WEIGHTED_TABLE_BYTES = 8, 100  # For each edge, at the peak of building.


def _values_of_count(job: "Job") -> int:
    """How many a histogram may see. Replicas stay close unless outbreaks begin at random times."""
    nodes, recovery, attack = job.network.nodes, job.points.recovery, job.points.alpha
    with np.errstate(over="ignore", invalid="ignore"):
        in_step = (attack * job.network.column("alpha_scale").sum() >= 10 * recovery).all()
    return min(nodes + 1, 10 * math.isqrt(nodes)) if in_step else nodes + 1


def _kept_bytes(job: "Job", replicas: int) -> dict[str, float]:
    """For one point, by the name under which the user asked for it."""
    recording, schedule, nodes = job.recording, job.schedule, job.network.nodes
    spread = _values_of_count(job)
    windows = int(schedule.windows(recording.window)[-1]) + 1 if recording.per_node else 0
    return {
        "the time series": recording.series * 24 * schedule.samples,
        "the quantiles": recording.quantiles
        * _BIN_BYTES
        * schedule.samples
        * min(replicas, spread),
        "the law of C": recording.law * _BIN_BYTES * min(replicas * schedule.kept, spread),
        "the trajectories": recording.trajectories * 8 * replicas * schedule.samples,
        "the per-node probabilities": 16 * windows * nodes,
    }


def check_results_fit(jobs: Sequence["Job"], replicas: int) -> None:
    needs = {"the points": float(sum(_POINT_BYTES * len(job.points) for job in jobs))}
    for job in jobs:
        for network in {job.network, *(phase.network or job.network for phase, _ in job.averages)}:
            edge_bytes = _TABLE_BYTES if network.homogeneous else _WEIGHTED_TABLE_BYTES
            tables = edge_bytes * network.graph.edges + 24 * network.nodes
            needs["the graph's tables"] = needs.get("the graph's tables", 0) + tables
        for name, size in _kept_bytes(job, replicas).items():
            needs[name] = needs.get(name, 0) + size * len(job.points)
    require_memory(
        sum(needs.values()),
        "This run",
        f"Most of it is for {max(needs, key=needs.__getitem__)}. "
        "Keep fewer outputs, or use fewer points or a larger dt.",
    )


def check_batches_fit(job: "Job", points: int, slots: int, replicas: int, batch_bytes: int) -> None:
    """Every slot has a batch under way, with a result of its own."""
    result = points * sum(_kept_bytes(job, replicas).values())
    require_memory(
        slots * (batch_bytes + result),
        f"Running {slots} at a time on {job.network.nodes:,} nodes and {points} points",
        "Use fewer threads, fewer points or a larger dt.",
    )
