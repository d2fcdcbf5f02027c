"""How near `--method auto` comes to the better method, over graphs, rates, grids and starts."""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from timing import SHARED_GRAPHS, Timed, hardware, measure, milliseconds, print_table, workload

import gpusim
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.job import Job
from gpusim.engine.starts import Start
from gpusim.graphs.graph import Graph
from gpusim.model.network import Network
from gpusim.model.rates import product_grid
from gpusim.options.shared import EVENT_DRIVEN, UNIFORMIZED

# alpha, and gamma in units of the mean field's epidemic threshold. beta is 1.
REGIMES = [
    (5e-5, 0.5),
    (1e-3, 0.5),
    (1e-4, 1.1),
    (1e-3, 1.1),
    (1e-2, 0.5),
    (1e-3, 1.6),
    (1e-2, 1.1),
    (0.03, 1),
    (1e-3, 4),
    (0.25, 2.5),
    (100, 2.5),
]
SIDES = (1, 2, 5, 8)
STARTS: tuple[Start, ...] = ("secure", "steady")


def graphs() -> Iterator[Graph]:
    yield gpusim.graph("regular:n=2000,degree=5")
    yield gpusim.graph("barabasi-albert:n=2000,m=2")
    for name, directed in (("as20000102.txt", None), ("email-Eu-core.txt", True)):
        if (SHARED_GRAPHS / name).exists():
            yield gpusim.graph(SHARED_GRAPHS / name, directed=directed)


def threshold(graph: Graph) -> float:
    from scipy.sparse.linalg import eigs

    return float(1 / abs(eigs(graph.to_scipy(), 1, v0=np.ones(graph.nodes))[0][0]))


def cases(every: int) -> Iterator[tuple[str, Job]]:
    """Each graph, regime, size of grid and start; or with `every` above 1, a sample of them."""
    networks = [(Network(graph), threshold(graph)) for graph in graphs()]
    combinations = list(product(networks, REGIMES, SIDES, STARTS))
    for index in sorted(np.random.default_rng(0).permutation(len(combinations))[::every]):
        (network, unit), (alpha, gamma), side, start = combinations[index]
        spread = np.linspace(0.9, 1.1, side) if side > 1 else np.ones(1)
        points = product_grid(alpha * spread, spread, gamma * unit * spread)
        job = workload(network, points, "auto", 330 / max(1, alpha), start)
        first = job.points_of(0)  # A steady start needs two packs for the largest grid.
        yield f"{alpha:g}, {gamma:g}", replace(job, points=first)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="print every case, not only the worst")
    parser.add_argument("--every", type=int, default=3, help="run one case in so many (default 3)")
    options, core = parser.parse_args(), CpuBackend(1)
    rows = []
    for regime, job in cases(max(1, options.every)):
        runs = {
            method: Timed(replace(job, method=method), core, clock=time.process_time)
            for method in (UNIFORMIZED, EVENT_DRIVEN)
        }
        measure(runs.values(), 1, 0.04)
        if max(run.seconds for run in runs.values()) < 2 * min(
            run.seconds for run in runs.values()
        ):
            measure(runs.values(), 6, 0.04)  # A close call needs a quiet moment for both.
        chosen = job.packs[0].method
        loss = runs[chosen].seconds / min(run.seconds for run in runs.values())
        times = [
            f"{milliseconds(run.seconds)} ({sum(run.job.nanoseconds) / 1e9 / run.seconds:.2f})"
            for run in runs.values()
        ]
        name, q = job.network.graph.name.split("/")[-1], f"{runs[UNIFORMIZED].q:.2g}"
        case = [name, regime, str(len(job.points)), str(job.start), q]
        rows.append((loss, [*case, *times, chosen, f"{loss:.2f} ×"]))
    print(f"{hardware()}; {len(rows)} cases. In brackets: the cost model over the measured time.")
    shown = rows if options.all else sorted(rows, reverse=True)[:8]
    header = ["graph", "alpha, gamma", "points", "start", "q", *runs, "auto", "loss"]
    print_table(header, (row for _, row in shown))
    print(f"\nauto took the better method in {sum(loss == 1 for loss, _ in rows)} cases.")


if __name__ == "__main__":
    main()
