"""Work on real networks, through public calls alone, so that any release's Python can run it.

It reads lines of `name, replicas` as JSON, and answers each with the CPU seconds that the call took
and its greatest q. scripts/benchmark.py drives it.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import gpusim

AS_GRAPH = str(Path(__file__).parents[2] / "shared" / "graphs" / "as20000102.txt")
HUBS, REGULAR = "barabasi-albert:n=20000,m=2", "regular:n=2000,degree=5"


def five(least: float, most: float) -> list[float]:
    return [float(rate) for rate in np.linspace(least, most, 5)]


RARE_GRID: dict[str, Any] = {
    "alpha": five(1e-5, 1e-4),
    "beta": five(0.1, 0.14),
    "gamma": five(0.001, 0.002),
}
CROSSING_GRID: dict[str, Any] = RARE_GRID | {"gamma": five(0.003, 0.005)}
RARE_POINT: dict[str, Any] = {"alpha": 2e-4, "beta": 1, "gamma": 0.03}
STEADY_POINT: dict[str, Any] = {"alpha": 1e-4, "beta": 0.1, "gamma": 0.002}
PAPER_GRID: dict[str, Any] = dict.fromkeys(RARE_GRID, five(0.1, 0.5))

graph = cache(gpusim.graph)


@cache
def weighted() -> Any:
    matrix = graph(REGULAR).to_scipy().tocoo()
    upper = matrix.row < matrix.col
    matrix.data = upper * np.random.default_rng(1).uniform(0.5, 1.5, matrix.nnz)
    return gpusim.graph((matrix + matrix.T).tocsr(), weight="value", directed=False)


@cache
def multipliers(folder: str) -> Path:
    scales = np.random.default_rng(2).uniform(0.5, 1.5, (weighted().nodes, 3))
    rows = (f"{node},{a},{b},{c}\n" for node, (a, b, c) in enumerate(scales))
    path = Path(folder) / "nodes.csv"
    path.write_text("node,alpha_scale,recovery_scale,gamma_scale\n" + "".join(rows))
    return path


def calls(folder: str) -> dict[str, Callable[[], Callable[..., Any]]]:
    """Each gives a call that lacks only its replicas, with its graph already read."""
    limits: dict[str, Any] = {"threshold": "0.5%", "epsilon": 0.05}
    return {
        "rare grid": lambda: partial(gpusim.sweep, graph(AS_GRAPH), **RARE_GRID),
        "crossing grid": lambda: partial(gpusim.sweep, graph(AS_GRAPH), **CROSSING_GRID),
        "rare point": lambda: partial(gpusim.simulate, graph(HUBS), **RARE_POINT),
        "steady": lambda: partial(
            gpusim.simulate, graph(AS_GRAPH), initial="steady", **STEADY_POINT
        ),
        "risk": lambda: partial(gpusim.risk, graph(AS_GRAPH), **limits, **STEADY_POINT),
        "plain": lambda: partial(gpusim.simulate, graph(REGULAR)),
        "weights": lambda: partial(gpusim.simulate, weighted()),
        "multipliers": lambda: partial(gpusim.simulate, weighted(), nodes=multipliers(folder)),
        "grid": lambda: partial(gpusim.sweep, graph(REGULAR), **PAPER_GRID),
        "per node": lambda: partial(gpusim.sweep, graph(REGULAR), per_node=True, **PAPER_GRID),
    }


def serve(folder: str) -> None:
    warnings.simplefilter("ignore", gpusim.GpusimWarning)
    for name, replicas in map(json.loads, sys.stdin):
        call = calls(folder)[name]()
        began = time.process_time()
        result = call(replicas=replicas, seed=1, threads=1, backend="cpu")
        taken = time.process_time() - began
        q = np.max(result.simulation.q if name == "risk" else result.q)
        print(json.dumps([taken, float(q)]), flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        serve(temporary)
