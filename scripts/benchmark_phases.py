"""What a hundred phases and a random start cost, each as a ratio to a whole call without."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from timing import T_END, hardware, milliseconds, print_table

import gpusim

Case = tuple[str, Callable[..., Any], dict[str, Any], dict[str, Any]]


def phases(count: int) -> list[dict[str, float]]:
    """All different and off the samples, with scales that average 1, so that the work is equal."""
    scales = 1 + 0.2 * np.sin(np.arange(count) * 2.4) if count > 1 else [1.0]
    return [
        {"time": T_END * at / count, "alpha_scale": scale, "gamma_scale": 2 - scale}
        for at, scale in enumerate(scales)
    ]


def cases() -> Iterator[Case]:
    small, large = (gpusim.graph(f"regular:n={n},degree=5") for n in (2000, 100_000))
    rare: dict[str, Any] = {"alpha": 1e-4, "beta": 1, "gamma": 0.1}
    one, hundred = {"phases": phases(1)}, {"phases": phases(100)}
    grid: dict[str, Any] = {"gamma": "0.05:0.12:0.01", "beta": "0.2:0.55:0.05"}
    calls: dict[str, Callable[..., Any]] = {
        "2,000 nodes": partial(gpusim.simulate, small, replicas=1000),
        "2,000 nodes, 64 points": partial(gpusim.sweep, small, replicas=400, **grid),
        "100,000 nodes": partial(gpusim.simulate, large, replicas=10),
        "100,000 nodes, rare compromise": partial(gpusim.simulate, large, replicas=2000, **rare),
    }
    for name, call in calls.items():
        yield f"100 phases against 1: {name}", call, one, hundred
    outbreak = partial(gpusim.simulate, large, alpha=0, beta=1, gamma=0.2, replicas=20_000)
    starts = {"initial": range(10)}, {"initial": "random:10"}
    yield "random:10 against 10 given nodes: 100,000 nodes", outbreak, *starts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", default="", help="the cases whose name holds this")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gpusim.GpusimWarning)

    def row(name: str, call: Callable[..., Any], *sides: dict[str, Any]) -> list[str]:
        best = [float("inf")] * 2
        for side in (0, 1) * arguments.rounds:
            began = time.process_time()
            method = call(seed=1, backend="cpu", **sides[side]).method
            best[side] = min(best[side], time.process_time() - began)
        return [name, method, *map(milliseconds, best), f"{best[1] / best[0]:.2f}"]

    print(f"{hardware()}. CPU time of the whole call, the best of {arguments.rounds}.")
    rows = (row(*case) for case in cases() if arguments.only in case[0])
    print_table(["case", "method", "without", "with", "ratio"], rows)


if __name__ == "__main__":
    main()
