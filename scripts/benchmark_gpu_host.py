"""What can be measured of the GPU back end without a card. No figure here is a card's timing.

The host's share of each batch is timed on made-up results of the right size and spread. Overlap and
barriers are counted on the emulated card of tests/gpu, which needs g++ on Linux.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from timing import SHARED_GRAPHS, hardware, print_table, workload

import gpusim
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.backends.gpu.backend import GpuBackend
from gpusim.engine.backends.gpu.card import Card
from gpusim.engine.backends.gpu.estimates import Load, hub_share
from gpusim.engine.histogram import CountHistogram, DenseBins
from gpusim.engine.job import Job
from gpusim.engine.local import LocalExecutor, _batches
from gpusim.engine.plan import Recording
from gpusim.engine.reduction import Reduction
from gpusim.engine.running import run_jobs
from gpusim.engine.tally import Tally
from gpusim.engine.uniformized.plan import UniformizedPlan
from gpusim.engine.work import Chunk
from gpusim.model.network import Network
from gpusim.model.rates import Points, product_grid

sys.path.append(str(Path(__file__).parents[1] / "tests"))
SHIM: Any = import_module("gpu.shim.machine")
GRID, POINT = product_grid(*["0.1:0.5:0.1"] * 3), Points.of([[0.05, 0.2, 0.1, 0]])
REGULAR = "regular:n=2000,degree=5"


def emulated(cards: int = 1, edit: Callable[[str], str] = str) -> tuple[GpuBackend, Any]:
    """A back end on cards with the limits of an A100, and the first of them."""
    devices = [SHIM.Device(80, SHIM.LIMITS[80], 40 * 10**9) for _ in range(cards)]
    machine = SHIM.Machine(devices, edit=edit)
    return GpuBackend([Card(machine, index) for index in range(cards)]), devices[0]


def job_on(graph: str | Path, points: Points, t_end: float = 330) -> Job:
    job = workload(Network(gpusim.graph(graph)), points, t_end=t_end)
    return replace(job, recording=Recording())


def load_of(job: Job, replicas: int) -> Load:
    plan = job.plan(0)
    assert isinstance(plan, UniformizedPlan)
    return Load(plan, replicas, plan.steps, hub_share(plan))


def estimate(backend: GpuBackend, load: Load) -> float:
    card = backend.cards[0]
    return min(load.seconds(layout, card.limits) for layout in backend.layouts(load.plan, card))


def made_up_bins(samples: Any, draws: int, seed: int) -> Callable[[], CountHistogram]:
    """What a card would hand over for `draws` more like `samples`, which is [sample, cell]."""
    random, mean, spread = np.random.default_rng(seed), samples.mean(0), samples.std(0) + 0.1
    reach = np.sqrt(2 * np.log(draws)) * spread * random.uniform(0.85, 1.05, (2, len(mean)))
    dense = DenseBins(*np.maximum(0, [mean - reach[0], mean + reach[1]]).astype(np.uint32))
    firsts = dense.offsets + np.maximum(0, mean - reach[0]).astype(np.int64) // 16 * 16
    cells = np.arange(len(mean)).repeat(np.diff(firsts, append=dense.size))
    z = (np.arange(dense.size) - (dense.offsets + mean)[cells]) / spread[cells]
    bins = random.poisson(draws * np.exp(-z * z / 2) / (2.5066 * spread[cells]))
    return partial(dense.histogram, bins.astype(np.uint32))


def host_share() -> None:
    job, backend = job_on(REGULAR, GRID), emulated()[0]
    plan, lanes = job.plan(0), len(GRID)
    replicas = backend.batch_size(plan)
    keep = replace(plan, recording=Recording(series=True, trajectories=True))
    few = Batch(np.arange(40, dtype=np.uint32), np.zeros(40, np.uint64))
    real = CpuBackend(1).run(keep, few, 0, Watch())
    paths: Any = real.trajectories
    figures = real.figures.take(np.random.default_rng(0).integers(40, size=replicas), axis=1)
    bare, none = Reduction(figures, None, None, None, None, None), np.zeros(lanes, np.int64)
    quantiles = [made_up_bins(paths.reshape(40, -1), replicas, seed) for seed in range(2)]
    kept = paths[:, plan.schedule.first_kept :].reshape(-1, lanes)
    laws = [made_up_bins(kept, replicas * plan.schedule.kept, seed) for seed in range(2)]
    per_node = replace(bare, node_counts=np.ones((1, plan.nodes, lanes), np.int64))
    huge = replace(bare, figures=figures * 10**6)
    kinds: dict[str, tuple[Callable[[int], Reduction], int]] = {
        "plain": (lambda _: bare, 0),
        "time series": (lambda _: replace(bare, series=real.series), 0),
        "quantiles": (lambda turn: replace(bare, quantiles=quantiles[turn]()), 0),
        "law of C": (lambda turn: replace(bare, law=laws[turn]()), 0),
        "per-node counts": (lambda _: per_node, 0),
        "products of every pair of points": (lambda _: bare, lanes),
        "squares past 2^63": (lambda _: huge, 0),
        "both of those": (lambda _: huge, lanes),
    }

    def seconds(reduction: Callable[[int], Reduction], references: int) -> float:
        def tally(turn: int) -> Tally:
            return Tally.of_batch(reduction(turn), 0, tuple(range(references)), none, none)

        total, times = tally(0), list[float]()
        while len(times) < 5 and sum(times) < 2:
            began = time.process_time()
            total += tally(1)
            times.append(time.process_time() - began)
        return min(times)

    card = estimate(backend, load_of(job, replicas))
    print(
        f"\nA batch of {replicas:,} replicas of {lanes} points; by estimate, {card:.1f} s of card."
    )
    rows = ([name, f"{seconds(*kind):.3f} s"] for name, kind in kinds.items())
    print_table(["tally", "host's CPU time for a batch"], rows)


def overlap() -> None:
    """The emulated card sleeps through each batch, and the host through each tally."""
    job, card_seconds, batches, of_batch = job_on("ring:n=9", POINT, 1), 0.2, 10, Tally.of_batch

    def busy(slots: int, host_seconds: float) -> str:
        def slow_tally(*arguments: Any) -> Tally:
            time.sleep(host_seconds)
            return of_batch(*arguments)

        backend, device = emulated()
        run_jobs([job], 1, LocalExecutor(backend))
        backend.slots, device.on_advance = slots, lambda *_: time.sleep(card_seconds)
        device.launches.clear()
        with (
            patch.object(Tally, "of_batch", slow_tally),
            patch.object(backend, "batch_size") as size,
        ):
            size.return_value, began = 1, time.perf_counter()
            run_jobs([job], batches, LocalExecutor(backend))
        taken = time.perf_counter() - began
        return f"{device.launches.count('advance') * card_seconds / taken:.0%}"

    print_table(
        ["host's time over the emulated card's", "card busy, one batch at a time", "two at a time"],
        ([f"{it}", *(busy(slots, it * card_seconds) for slots in (1, 2))] for it in (0.2, 1.0)),
    )


def sharing() -> None:
    job = job_on(REGULAR, POINT)

    def seconds(cards: int, replicas: int) -> str:
        backend, clocks = emulated(cards)[0], [0.0] * cards
        for chunk, _ in _batches([job], [Chunk(0, 0, range(replicas))], backend):
            clocks[clocks.index(min(clocks))] += estimate(
                backend, load_of(job, len(chunk.replicas))
            )
        return f"{max(clocks):.2f} s"

    print_table(
        ["replicas of one point", "estimate, 1 card", "2 cards", "8 cards"],
        ([f"{n:,}", *(seconds(cards, n) for cards in (1, 2, 8))] for n in (10**4, 10**5, 10**6)),
    )


def barriers() -> None:
    def count(job: Job, threads: int, edit: Callable[[str], str]) -> float:
        backend, device = emulated(edit=edit)
        load, card = load_of(job, 1000), backend.cards[0]
        teams = [it for it in backend.layouts(load.plan, card) if it.threads == threads]
        best = min(teams, key=partial(load.seconds, limits=card.limits))
        with patch.object(backend, "layouts", return_value=[best]):
            for _ in range(2):  # The first includes the first-use check.
                device.barriers = 0
                run_jobs([job], 1, LocalExecutor(backend))
        return float(1000 * device.barriers / best.slices(load.plan) / load.steps)

    edits, rows = (import_module("gpu.tools").in_block_rounds_only, str), []
    graphs: list[str | Path] = [REGULAR, *SHARED_GRAPHS.glob("as20000102.txt")]
    for graph in graphs:
        job = job_on(graph, GRID, 3)
        for threads in (128, 256, 512):
            counts = (f"{count(job, threads, edit):.0f}" for edit in edits)
            rows.append([Path(graph).name, str(threads), *counts])
    header = "barriers in 1,000 steps, block rounds only", "with one warp finishing"
    print_table(["grid of 125 on", "threads", *header], rows)


def main() -> None:
    parts = {"host": host_share, "overlap": overlap, "sharing": sharing, "barriers": barriers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    only = parser.parse_args().only
    print(hardware())
    for name in only:
        parts[name]()


if __name__ == "__main__":
    main()
