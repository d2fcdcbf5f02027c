"""Memory of long runs, the cost of saving them, and the efficiency of a Dask cluster.

Every figure is a ratio within one run of this script. The cluster is local, on 127.0.0.1.
"""

import argparse
import logging
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import gpusim
from gpusim.runs.store import PieceStore

GRAPH = "regular:n=2000,degree=5"
GRID = {"alpha": "0.01:0.5:0.01", "beta": "0.01:0.5:0.01", "gamma": "0.01:0.4:0.01"}
ROUNDS = 3
PEAK = """
import resource, sys
from gpusim.cli.app import main
try:
    main(sys.argv[1:])
finally:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak * (1 if sys.platform == "darwin" else 1024), file=sys.stderr)
"""


def peak_megabytes(*arguments: object) -> float:
    """Of a whole command that saves its run and prints JSON."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-P", "-c", PEAK, *map(str, arguments)]
        command += ["--backend", "cpu", "--json", "--out", out]
        ended = subprocess.run(
            command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
    return int(ended.stderr.split()[-1]) / 1e6


def seconds_of(run: Callable[..., object], **arguments: Any) -> float:
    began = time.perf_counter()
    run(GRAPH, seed=1, backend="cpu", **arguments)
    return time.perf_counter() - began


def replicas_for(seconds: float, run: Callable[..., object], **arguments: Any) -> int:
    replicas = 2
    while (taken := seconds_of(run, replicas=replicas, **arguments)) < min(1, seconds):
        replicas *= 3
    return max(2, round(replicas * seconds / taken))


def memory(_: float) -> None:
    small = "regular:n=50,degree=5"
    few, many = (peak_megabytes("simulate", small, "--replicas", n) for n in (10**4, 10**6))
    print(f"Peak memory: {few:.0f} MB at 10^4 replicas, {many:.0f} MB at 10^6 ({many / few:.2f}x)")
    grid = [f"--{name}={axis}" for name, axis in GRID.items()]
    peak = peak_megabytes("sweep", GRAPH, *grid, "--replicas", 4)
    print(f"Peak memory: {peak:.0f} MB for 10^5 points on 2,000 nodes")


def saving(seconds: float) -> None:
    """The best of runs that alternate, and the time inside saves, which is less noisy."""
    inside, save = list[float](), PieceStore.save

    def timed_save(*arguments: Any) -> None:
        began = time.perf_counter()
        save(*arguments)
        inside.append(time.perf_counter() - began)

    cases: dict[str, tuple[Callable[..., object], dict[str, Any]]] = {
        "simulate": (gpusim.simulate, {}),
        "simulate, per node and paths": (gpusim.simulate, {"per_node": True, "trajectories": True}),
        "sweep of 10^5 points": (gpusim.sweep, GRID),
    }
    for name, (run, arguments) in cases.items():
        arguments = arguments | {"replicas": replicas_for(seconds, run, **arguments)}
        plain, saved = list[float](), list[float]()
        inside.clear()
        for _ in range(ROUNDS):
            plain.append(seconds_of(run, **arguments))
            with tempfile.TemporaryDirectory() as out, patch.object(PieceStore, "save", timed_save):
                saved.append(seconds_of(run, out=out, **arguments))
        print(
            f"Saving, {name}: {min(saved):.1f} s against {min(plain):.1f} s "
            f"({min(saved) / min(plain) - 1:+.1%}; unsaved runs differ by "
            f"{max(plain) / min(plain) - 1:.0%}); saves took {sum(inside) / sum(saved):.2%}"
        )


def cluster(seconds: float) -> None:
    """The best of runs that alternate."""
    from distributed import Client, LocalCluster

    replicas = replicas_for(seconds, gpusim.simulate, threads=2)
    loopback = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs=loopback,
            silence_logs=logging.ERROR,
        ) as workers,
        Client(workers) as client,
    ):
        rounds = [
            [
                seconds_of(gpusim.simulate, replicas=replicas, **where)
                for where in ({"threads": 2}, {"scheduler": client})
            ]
            for _ in range(ROUNDS)
        ]
    local, spread = map(min, zip(*rounds, strict=True))
    print(
        f"Cluster: two one-thread workers {spread:.1f} s, two local threads {local:.1f} s "
        f"({local / spread:.0%} of their speed)"
    )


def main() -> None:
    parts = {part.__name__: part for part in (memory, saving, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts))
    parser.add_argument("--seconds", type=float, default=60, help="length of each timed job")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gpusim.GpusimWarning)
    for name, part in parts.items():
        if arguments.only in (None, name):
            part(arguments.seconds)


if __name__ == "__main__":
    main()
