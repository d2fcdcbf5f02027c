"""What a back end returns for one batch, and how the host derives it from the counts."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Ints, Words32
from gpusim.engine.histogram import CountHistogram
from gpusim.engine.plan import Plan

TOTAL, DRIFT, EXCEEDED = range(3)
"""One replica's figures over the samples after the burn-in: the sum of C; the sum over the later
half less that over the earlier half; and the number of samples above the threshold."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """Only `figures` covers upper lanes. A part that was not asked for is None."""

    figures: Ints  # [TOTAL, DRIFT or EXCEEDED; replica; lane]
    series: Ints | None  # [sum of C, sum of C²; sample; point]
    quantiles: CountHistogram | None  # Cell sample * points + point.
    law: CountHistogram | None  # Cell point.
    node_counts: Ints | None  # [window, node, point]
    trajectories: Words32 | None  # [replica, sample, point]
    surviving: Ints | None = None  # [sample, point]: the replicas with C above 0. With `series`.
    squares: Ints | None = None  # [replica, point]: the sum of C² after the burn-in.


def max_batch(plan: Plan) -> int:
    """The most replicas whose sums of C² fit in 64 bits."""
    return max(1, (2**63 - 1) // plan.nodes**2) if plan.recording.series else 2**31


def reduce_counts(plan: Plan, counts: Words32, node_counts: Ints) -> Reduction:
    """`counts` is [replica, sample, lane]."""
    recording, first = plan.recording, plan.schedule.first_kept
    kept, half = counts[:, first:], plan.schedule.kept // 2
    early = kept[:, :half].sum(axis=1, dtype=np.int64)
    late = kept[:, plan.schedule.kept - half :].sum(axis=1, dtype=np.int64)
    figures = np.stack([early + late, late - early, np.zeros_like(late)])
    if plan.schedule.kept % 2:
        figures[TOTAL] += kept[:, half]
    if recording.threshold is not None:
        figures[EXCEEDED] = (kept > recording.threshold).sum(axis=1)

    paths = counts[:, :, : plan.points]
    series = surviving = own_squares = None
    if recording.series:
        squares = np.einsum("rsp,rsp->sp", paths, paths, dtype=np.int64)
        series = np.stack([paths.sum(axis=0, dtype=np.int64), squares])
        surviving = (paths != 0).sum(axis=0, dtype=np.uint32).astype(np.int64)
    if recording.susceptibility:
        own_squares = np.einsum("rsp,rsp->rp", *[paths[:, first:]] * 2, dtype=np.int64)
    return Reduction(
        figures,
        series,
        CountHistogram.from_samples(paths.reshape(len(paths), -1)) if recording.quantiles else None,
        CountHistogram.from_samples(paths[:, first:]) if recording.law else None,
        node_counts if recording.per_node else None,
        np.ascontiguousarray(paths) if recording.trajectories else None,
        surviving,
        own_squares,
    )
