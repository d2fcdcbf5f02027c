"""Time and memory of reading edge lists and of generating graphs.

Each case runs in a fresh process, at two sizes, so that the ratio shows how its cost grows.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

# Each turns two node numbers and a weight into a row.
FILES: dict[str, tuple[str, Callable[[int, int, float], str]]] = {
    "numbers": ("", lambda u, v, w: f"{u}\t{v}\n"),
    "numbers, weighted": ("source,target,weight\n", lambda u, v, w: f"{u},{v},{w:.4f}\n"),
    "weighted, 17 digits": ("source,target,weight\n", lambda u, v, w: f"{u},{v},{w!r}\n"),
    "host names": ("source,target\r\n", lambda u, v, w: f"host-{u}.example,host-{v}.example\r\n"),
    "quoted names": ('"from","to"\n', lambda u, v, w: f'"h{u}","h{v}"\n'),
}
SPECS: dict[str, Callable[[int], str]] = {
    "regular": lambda n: f"regular:n={n},degree=10",
    "random": lambda n: f"random:n={n},p={10 / n}",
    "barabasi-albert": lambda n: f"barabasi-albert:n={n},m=5",
    "power-law": lambda n: f"power-law:n={n},min-degree=2,exponent=1.5",
    "plod": lambda n: f"plod:n={n},exponent=1.4",
}
PROBE = """
import json, resource, sys, time
{work}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([time.process_time(), peak * (1 if sys.platform == "darwin" else 1024)]))
"""


def measure(work: str) -> tuple[float, float]:
    """CPU seconds and peak bytes of a process that runs `work`, start-up included."""
    command = [sys.executable, "-P", "-c", PROBE.format(work=work)]
    seconds, peak = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return seconds, peak


def load(source: str, weight: str | None = None) -> str:
    return f"import gpusim; gpusim.graph({source!r}, weight={weight!r})"


def write_edges(path: Path, case: str, edges: int) -> None:
    header, row = FILES[case]
    rng = np.random.default_rng(0)
    with path.open("w", newline="") as file:
        file.write(header)
        for start in range(0, edges, 100_000):
            size = min(100_000, edges - start)
            sources, targets = rng.integers(0, edges // 10, (2, size)).tolist()
            file.writelines(map(row, sources, targets, rng.random(size).tolist()))


def report(case: str, small: tuple[float, float], large: tuple[float, float]) -> None:
    growth = f"{large[0] / small[0]:.1f} | {large[1] / small[1]:.1f}"
    print(f"| {case} | {large[0]:.2f} | {large[1] / 1e6:.0f} | {growth} |", flush=True)


def heading(title: str) -> None:
    print(f"\n{title}, and growth from a quarter of that:\n")
    print("| case | CPU s | peak MB | time x | memory x |\n|---|---|---|---|---|")


def benchmark_files(edges: int, cases: list[str], with_networkx: bool) -> None:
    heading(f"Reading {edges:,} edges")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        for case in cases:
            results = []
            for size in (edges // 4, edges):
                write_edges(path, case, size)
                weight = "weight" if "weighted" in case else None
                results.append(
                    measure(
                        "import warnings; warnings.simplefilter('ignore')\n"
                        + load(str(path), weight)
                    )
                )
            report(case, *results)
        if with_networkx:
            write_edges(path, "numbers", edges // 10)
            ours = measure(load(str(path)))
            theirs = measure(f"import networkx; networkx.read_edgelist({str(path)!r})")
            print(
                f"\nOn {edges // 10:,} edges, networkx takes {theirs[0] / ours[0]:.1f} times the "
                f"time and {theirs[1] / ours[1]:.1f} times the memory."
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=4e6, help="rows of each file; 0 to skip")
    parser.add_argument("--nodes", type=float, default=1e6, help="nodes of each spec; 0 to skip")
    parser.add_argument("--files", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--generators", nargs="+", choices=SPECS, default=list(SPECS))
    parser.add_argument("--networkx", action="store_true", help="also time its read_edgelist")
    arguments = parser.parse_args()
    if arguments.edges:
        benchmark_files(int(arguments.edges), arguments.files, arguments.networkx)
    if nodes := int(arguments.nodes):
        heading(f"Generating {nodes:,} nodes")
        for kind in arguments.generators:
            report(kind, *(measure(load(SPECS[kind](n))) for n in (nodes // 4, nodes)))


if __name__ == "__main__":
    main()
