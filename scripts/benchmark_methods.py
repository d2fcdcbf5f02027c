"""How near `--method auto` comes to the better method, over graphs, levels of q and grid sizes."""

import argparse
from collections.abc import Iterator

import numpy as np
from timing import SHARED_GRAPHS, Timed, hardware, measure, milliseconds, print_table, workload

import gpusim
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.job import EVENT_DRIVEN, UNIFORMIZED
from gpusim.graphs.graph import Graph
from gpusim.model.network import Network
from gpusim.model.rates import product_grid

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


def graphs() -> Iterator[Graph]:
    yield gpusim.graph("regular:n=2000,degree=5")
    yield gpusim.graph("barabasi-albert:n=2000,m=2")
    for name, directed in (("as20000102.txt", None), ("email-Eu-core.txt", True)):
        if (SHARED_GRAPHS / name).exists():
            yield gpusim.graph(SHARED_GRAPHS / name, directed=directed)


def threshold(graph: Graph) -> float:
    from scipy.sparse.linalg import eigs

    return float(1 / abs(eigs(graph.to_scipy(), 1, v0=np.ones(graph.nodes))[0][0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="print every case, not only the worst")
    show_all, core = parser.parse_args().all, CpuBackend(1)
    rows = []
    for graph in graphs():
        network, unit = Network(graph), threshold(graph)
        for (alpha, gamma), side in ((regime, side) for regime in REGIMES for side in SIDES):
            spread = np.linspace(0.9, 1.1, side) if side > 1 else np.ones(1)
            points = product_grid(alpha * spread, spread, gamma * unit * spread)
            t_end = 330 / max(1, alpha)
            runs = {
                method: Timed(workload(network, points, method, t_end), core)
                for method in (UNIFORMIZED, EVENT_DRIVEN)
            }
            (pack,) = workload(network, points, "auto", t_end).packs
            measure(runs.values(), 1, 0.1)
            if max(run.seconds for run in runs.values()) < 3 * min(
                run.seconds for run in runs.values()
            ):
                measure(runs.values(), 25, 0.1)  # A close call needs a quiet moment for both.
            loss = runs[pack.method].seconds / min(run.seconds for run in runs.values())
            times = [
                f"{milliseconds(run.seconds)} ({run.job.nanoseconds[0] / 1e9 / run.seconds:.2f})"
                for run in runs.values()
            ]
            case = [
                graph.name.split("/")[-1],
                f"{alpha:g}, {gamma:g}",
                str(len(points)),
                f"{runs[UNIFORMIZED].q:.2g}",
            ]
            rows.append((loss, [*case, *times, pack.method, f"{loss:.2f} ×"]))
    print(f"{hardware()}; {len(rows)} cases. In brackets: the cost model over the measured time.")
    shown = rows if show_all else sorted(rows, reverse=True)[:8]
    header = ["graph", "alpha, gamma", "points", "q", UNIFORMIZED, EVENT_DRIVEN, "auto", "loss"]
    print_table(header, (row for _, row in shown))
    print(f"\nauto took the better method in {sum(loss == 1 for loss, _ in rows)} cases.")


if __name__ == "__main__":
    main()
