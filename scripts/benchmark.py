"""gpusim beside EoN, FastGEMF and plain C, and the engine's own ratios.

A GPU is added if there is one. The peers come with: pip install -e ".[benchmark]"
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import PackageNotFoundError, version

import numpy as np
import public_calls
from peers import PEERS, plain_c
from timing import (
    BURN_IN,
    SHARED_GRAPHS,
    T_END,
    Timed,
    TimedCall,
    hardware,
    measure,
    milliseconds,
    print_table,
    workload,
)

import gpusim
from gpusim.engine.backends.base import Backend
from gpusim.engine.backends.choice import open_backend
from gpusim.engine.backends.cores import usable_instruction_sets
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.graphs.graph import Graph
from gpusim.model.network import Network
from gpusim.model.rates import Points, Rates, product_grid
from gpusim.options.shared import EVENT_DRIVEN, UNIFORMIZED

POINT, RARE = Rates(), Rates(1e-4, 1, 0.1)
GRID = product_grid(*["0.1:0.5:0.1"] * 3)
ROUNDS, SECONDS = 5, 0.6


def regular(nodes: int) -> Network:
    return Network(gpusim.graph(f"regular:n={nodes},degree=5"))


def baseline(graph: Graph, points: Points) -> TimedCall:
    return TimedCall(partial(plain_c, graph, points, BURN_IN, T_END))


def peer_cell(name: str, network: Network, rates: Rates) -> tuple[float, str]:
    """Runs replicas for five seconds, and at least one. Returns the median time, and q."""
    run, found, times = PEERS[name](network.graph, rates, T_END), [], list[float]()
    while sum(times) < 5 or (len(times) < 3 and sum(times) < 20):
        began = time.perf_counter()
        events, counts = run(len(times))
        times.append(time.perf_counter() - began)
        samples = np.searchsorted(events, np.arange(BURN_IN + 1, T_END + 1), side="right") - 1
        found.append(counts[samples].mean() / network.nodes)
    return float(np.median(times)), f"{np.mean(found):.4g}"


def engines() -> Iterator[tuple[str, str, Backend]]:
    for name in reversed(usable_instruction_sets()):
        yield f"gpusim, uniformized, {name}", UNIFORMIZED, CpuBackend(1, name)
    yield "gpusim, event-driven", EVENT_DRIVEN, CpuBackend(1)
    try:
        gpu = open_backend("gpu", None)
    except gpusim.BackendError:
        print("There is no usable GPU, so none is timed.")
    else:
        yield f"gpusim, {gpu.detail}", UNIFORMIZED, gpu


def beside_peers() -> None:
    small = regular(2000)
    cases = {
        "2,000 nodes": (small, POINT),
        "20,000 nodes": (regular(20_000), POINT),
        "2,000 nodes, rare": (small, RARE),
    }
    ours = {
        name: [
            Timed(workload(network, Points.of([rates]), method), backend)
            for network, rates in cases.values()
        ]
        for name, method, backend in engines()
    }
    in_c = [baseline(network.graph, Points.of([rates])) for network, rates in cases.values()]
    every = [run for runs in ours.values() for run in runs]
    measure([*in_c, *(run for run in every if run.backend.name == "cpu")], 2 * ROUNDS, SECONDS / 2)
    measure([run for run in every if run.backend.name != "cpu"], ROUNDS, 5)
    rows = {name: [(run.seconds, f"{run.q:.4g}") for run in runs] for name, runs in ours.items()}
    rows["plain C, event-driven"] = [(run.seconds, f"{run.q:.4g}") for run in in_c]
    for name in PEERS:
        try:
            label = f"{name} {version(name)}"
        except PackageNotFoundError:
            print(f"{name} is not installed.")
            continue
        rows[label] = [peer_cell(name, *case) for case in cases.values()]
    fastest = min(cells[0][0] for cells in rows.values())
    print_table(
        ["program", *(word for case in cases for word in (case, "q")), "against the fastest"],
        (
            [
                name,
                *(word for seconds, q in cells for word in (milliseconds(seconds), q)),
                f"{cells[0][0] / fastest:,.1f} ×",
            ]
            for name, cells in rows.items()
        ),
    )


def state_changes(run: Timed) -> float:
    """Recoveries follow from the mean of C, and each node was first compromised."""
    mean = gpusim.simulate(run.job.network.graph, replicas=200, seed=1).mean
    return float(2 * POINT.recovery * np.trapezoid(mean) + mean[-1])


def ratios() -> None:
    core, one, small = CpuBackend(1), Points.of([POINT]), regular(2000)
    others = {"Barabási–Albert, m = 2": "barabasi-albert:n=2000,m=2"}
    if (path := SHARED_GRAPHS / "as20000102.txt").exists():
        others["the AS graph"] = str(path)
    base, grid = Timed(workload(small, one), core), Timed(workload(small, GRID), core)
    threads = Timed(workload(small, one), CpuBackend(2))
    events = Timed(workload(small, one, EVENT_DRIVEN), core)
    steady = Timed(workload(small, one, t_end=0, start="steady"), core)
    large = Timed(workload(regular(10**6), one, t_end=60), core)
    graphs = {
        name: Timed(workload(Network(gpusim.graph(spec)), one), core)
        for name, spec in others.items()
    }
    measure([base, grid, threads, events, steady, large, *graphs.values()], 2 * ROUNDS, SECONDS)

    def per_edge(run: Timed) -> float:
        return run.seconds / run.job.network.graph.edges

    def relative(name: str, figure: str, ratio: float) -> list[str]:
        return [name, figure, f"{ratio:.2f} ×"]

    print_table(
        [f"one core, {core.detail}", "figure", "against one point"],
        [
            relative(
                "one point",
                f"{milliseconds(base.seconds)}, {base.step_nanoseconds:.2f} ns a step",
                1,
            ),
            relative(
                "grid of 125",
                f"{milliseconds(grid.seconds)}, {grid.step_nanoseconds:.2f} ns a step",
                grid.seconds / base.seconds,
            ),
            *(
                relative(
                    f"{name}, for each edge",
                    milliseconds(run.seconds),
                    per_edge(run) / per_edge(base),
                )
                for name, run in graphs.items()
            ),
            relative(
                "10^6 nodes, for each step",
                f"{large.step_nanoseconds:.2f} ns",
                large.step_nanoseconds / base.step_nanoseconds,
            ),
            relative(
                "an exact steady-state draw",
                milliseconds(steady.seconds),
                steady.seconds / base.seconds,
            ),
            relative(
                "event-driven",
                f"{state_changes(events) / events.seconds / 1e6:.1f} million changes a second",
                events.seconds / base.seconds,
            ),
            relative(
                "two threads, speed", milliseconds(threads.seconds), base.seconds / threads.seconds
            ),
        ],
    )


@contextmanager
def install(python: str) -> Iterator[Callable[[str, int], Sequence[float]]]:
    """Gives a function that makes one of public_calls.py's calls under that Python."""
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # Idle threads would count as CPU time.
    if python != sys.executable:
        env.pop("GPUSIM_CORES", None)
    with subprocess.Popen(
        [python, public_calls.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=env,
    ) as child:

        def call(name: str, replicas: int) -> Sequence[float]:
            assert child.stdin
            assert child.stdout
            print(json.dumps([name, replicas]), file=child.stdin, flush=True)
            return list(json.loads(child.stdout.readline() or sys.exit(f"{python} failed.")))

        yield call


def time_calls(
    names: Sequence[str], against: str | None, others: Sequence[TimedCall] = ()
) -> list[dict[str, TimedCall]]:
    """For this install, and then for the other if there is one. All are timed in turns."""
    with ExitStack() as stack:
        pythons = filter(None, (sys.executable, against))
        calls = [stack.enter_context(install(python)) for python in pythons]
        runs = [{name: TimedCall(partial(call, name)) for name in names} for call in calls]
        measure([*(each[name] for name in names for each in runs), *others], ROUNDS, SECONDS)
    return runs


def rare_compromise(against: str | None) -> None:
    """Equal replicas give equal errors, since every method draws from the same law."""
    rows = {"rare point": "one rare point: Barabási–Albert, 20,000 nodes"}
    for_c = {"rare point": (public_calls.HUBS, public_calls.RARE_POINT)}
    if os.path.exists(public_calls.AS_GRAPH):
        rows |= {
            "rare grid": "the AS graph: 125 points at q of 0.002 or less",
            "crossing grid": "the AS graph: 125 points across the threshold",
            "steady": "the AS graph: a steady start",
            "risk": "the AS graph: `risk`",
        }
        for_c["rare grid"] = public_calls.AS_GRAPH, public_calls.RARE_GRID
        for_c["crossing grid"] = public_calls.AS_GRAPH, public_calls.CROSSING_GRID
    in_c = {
        name: baseline(gpusim.graph(source), product_grid(*rates.values()))
        for name, (source, rates) in for_c.items()
    }
    ours, *other = time_calls(list(rows), against, list(in_c.values()))

    def cells(name: str) -> Iterator[str]:
        run = ours[name]
        yield from (rows[name], milliseconds(run.seconds), f"{run.q:.3g}")
        for rival in (each.get(name) for each in (in_c, *other)):
            yield f"{rival.seconds / run.seconds:.2f} ×, q = {rival.q:.3g}" if rival else ""

    header = ["one core", "a replica", "greatest q", "speed against plain C"]
    print_table(header + ["against the other install"] * len(other), map(list, map(cells, rows)))


def extras(against: str | None) -> None:
    rows = {
        "plain": ("one point on the regular graph", "plain"),
        "weights": ("with weights from 0.5 to 1.5", "plain"),
        "multipliers": ("with those and all three node multipliers", "plain"),
        "grid": ("the grid of 125", "grid"),
        "per node": ("with `--per-node`", "grid"),
    }
    ours, *other = time_calls(list(rows), against)

    def cells(name: str) -> Iterator[str]:
        title, bare = rows[name]
        yield from (title, milliseconds(ours[name].seconds))
        for runs in (ours, *other):
            yield f"{runs[name].seconds / runs[bare].seconds:.2f} ×"
        for runs in other:
            yield f"{runs[name].seconds / ours[name].seconds:.2f} ×"

    more = ["the same in the other install", "speed against the other install"] * len(other)
    header = ["one core", "a replica", "cost against the bare run", *more]
    print_table(header, map(list, map(cells, rows)))


def whole_commands() -> None:
    program = "import sys; from gpusim.cli.app import main; main(sys.argv[1:])"

    def seconds(*arguments: str) -> float:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-P", "-c", program, *arguments], check=True, capture_output=True
        )
        return time.perf_counter() - began

    rows = [["`--help`", f"{min(seconds('--help') for _ in range(5)):.2f} s"]]
    if (path := SHARED_GRAPHS / "as20000102.txt").exists():
        grid = [
            word for rate in ("alpha", "beta", "gamma") for word in (f"--{rate}", "0.1:0.5:0.1")
        ]
        taken = min(seconds("sweep", str(path), *grid, "--replicas", "100") for _ in range(3))
        rows.append(["`sweep`: the AS graph, 125 points, 100 replicas", f"{taken:.1f} s"])
    print_table(["whole command, all cores", "time"], rows)


def huge_graph() -> None:
    import resource

    began = time.perf_counter()
    result = gpusim.simulate(
        "regular:n=10000000,degree=10", replicas=2, t_end=30, burn_in=25, seed=1
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(
        f"\n10^7 nodes, {result.graph.edges:,} edges, 2 replicas to t = 30, generating included: "
        f"{time.perf_counter() - began:.0f} s, peak {peak / 1e9:.1f} GB, q = {result.q:.4f}"
    )


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "peers": beside_peers,
        "ratios": ratios,
        "rare": lambda: rare_compromise(options.against),
        "extras": lambda: extras(options.against),
        "commands": whole_commands,
        "huge": huge_graph,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument(
        "--against", metavar="PYTHON", help="also time rare and extras under this install's Python"
    )
    options = parser.parse_args()
    if options.against and not shutil.which(options.against):
        parser.error(f"{options.against} is no program. Name the python of the other install.")
    print(hardware())
    for part in options.only:
        parts[part]()


if __name__ == "__main__":
    main()
