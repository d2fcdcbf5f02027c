"""Reduce a batch's counts where they lie, with the kernels in kernels/gpu/reduce.cu."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from gpusim.arrays import Words32
from gpusim.engine.backends.gpu.memory import DeviceArray, Scratch
from gpusim.engine.backends.gpu.source import SUPPORT, CountsStruct, by_value
from gpusim.engine.histogram import CountHistogram, DenseBins
from gpusim.engine.reduction import Reduction
from gpusim.engine.uniformized.plan import UniformizedPlan

FOLD = 128  # The most values that one thread folds.
MAX_BINS = 2**27
_TOP = 2**32 - 1


class _Reducer:
    def __init__(self, plan: UniformizedPlan, counts: DeviceArray, scratch: Scratch) -> None:
        self._plan, self._counts, self._scratch = plan, counts, scratch
        self._samples, self._replicas, self._lanes = counts.shape

    def _fold(self, name: str, length: int, width: int, *arguments: object) -> None:
        """Fold an axis of `length`, for each of `width` places on the other axes."""
        plan, stripes = self._plan, -(-length // FOLD)
        counts = CountsStruct(
            self._counts.address,
            *self._counts.shape,
            plan.points,
            plan.schedule.first_kept,
            stripes,
        )
        self._scratch.card.launch(SUPPORT, name, stripes * width, by_value(counts), *arguments)

    def _fold_replicas(self, name: str, *arguments: object) -> None:
        self._fold(name, self._replicas, self._samples * self._plan.points, *arguments)

    def figures(self) -> DeviceArray:
        figures = self._scratch.zeros(np.int64, 3, self._replicas, self._lanes)
        threshold = self._plan.recording.threshold
        bound = np.int64(_TOP if threshold is None else max(-1, min(threshold, _TOP)))
        columns = self._replicas * self._lanes
        self._fold("add_figures", self._plan.schedule.kept, columns, bound, figures.pointer)
        return figures

    def squares(self) -> DeviceArray:
        squares = self._scratch.zeros(np.int64, self._replicas, self._lanes)
        columns = self._replicas * self._lanes
        self._fold("add_squares", self._plan.schedule.kept, columns, squares.pointer)
        return squares

    def series(self) -> tuple[DeviceArray, DeviceArray]:
        """The sums with the count of survivors, and the extremes."""
        shape = self._samples, self._plan.points
        sums = self._scratch.zeros(np.int64, 3, *shape)
        extremes = self._scratch.zeros(np.uint32, 2, *shape)
        self._fold_replicas("add_series", sums.pointer, extremes.pointer)
        return sums, extremes

    def paths(self) -> Words32:
        with Scratch(self._scratch.card) as scratch:
            paths = scratch.empty(np.uint32, self._replicas, self._samples, self._plan.points)
            self._fold_replicas("copy_paths", paths.pointer)
            return paths.read()

    def histogram(self, extremes: Words32, *, pooled: bool) -> Callable[[], CountHistogram]:
        first = self._plan.schedule.first_kept if pooled else 0
        extremes = extremes[:, first:].max(axis=1) if pooled else extremes.reshape(2, -1)
        dense = DenseBins(~extremes[0], extremes[1])
        seen = self._replicas * (self._samples - first) * self._plan.points
        if dense.size > MAX_BINS or not dense.suit(seen):
            paths = self.paths()
            samples = paths[:, first:] if pooled else paths.reshape(len(paths), -1)
            return partial(CountHistogram.from_samples, samples)
        with Scratch(self._scratch.card) as scratch:
            bins, offsets = scratch.zeros(np.uint32, dense.size), scratch.copy_of(dense.offsets)
            self._fold_replicas("add_bins", np.uint32(pooled), offsets.pointer, bins.pointer)
            return partial(dense.histogram, bins.read())


def reduce_on_device(
    plan: UniformizedPlan, counts: DeviceArray, node_counts: DeviceArray, scratch: Scratch
) -> Callable[[], Reduction]:
    """Returns the host's part, which needs the card no more.

    `counts` is [sample, replica, lane]. Bins have 32 bits, so it must have under 2^32 rows.
    """
    recording, reducer = plan.recording, _Reducer(plan, counts, scratch)
    series = surviving = quantiles = law = None
    if recording.series or recording.quantiles or recording.law:
        sums, extremes = reducer.series()
        if recording.series:
            rows = sums.read()
            series, surviving = rows[:2], rows[2]
        if recording.quantiles:
            quantiles = reducer.histogram(extremes.read(), pooled=False)
        if recording.law:
            law = reducer.histogram(extremes.read(), pooled=True)
    figures = reducer.figures().read()
    per_node = node_counts.read() if recording.per_node else None
    paths = reducer.paths() if recording.trajectories else None
    squares = reducer.squares().read()[:, : plan.points] if recording.susceptibility else None
    rest = per_node, paths, surviving, squares
    return lambda: Reduction(
        figures, series, quantiles() if quantiles else None, law() if law else None, *rest
    )


def joined(parts: Sequence[Reduction]) -> Reduction:
    """The reduction of a batch that was run in consecutive parts."""
    if len(parts) == 1:
        return parts[0]

    def total(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        return None if values[0] is None else reduce(add, values)

    def by_replica(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        return None if values[0] is None else np.concatenate(values)

    return Reduction(
        np.concatenate([part.figures for part in parts], axis=1),
        total("series"),
        total("quantiles"),
        total("law"),
        total("node_counts"),
        by_replica("trajectories"),
        total("surviving"),
        by_replica("squares"),
    )
