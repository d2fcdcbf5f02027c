"""What `breach` costs, and what phases add to the event-driven method. One core, by CPU time."""

import argparse
import time
from dataclasses import replace

import numpy as np
from timing import Timed, hardware, measure, print_table, workload

import gpusim
from gpusim.engine.backends.base import Watch
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.breach import BreachJob
from gpusim.engine.job import Job
from gpusim.model.network import Network
from gpusim.model.phases import Phase, Phases
from gpusim.model.rates import Points, product_grid
from gpusim.options.shared import EVENT_DRIVEN

RARE = 1e-4, 0.2, 0.02


def _job(nodes: int, points: Points) -> Job:
    return workload(Network(gpusim.graph(f"regular:n={nodes},degree=5")), points, EVENT_DRIVEN)


def _phases(count: int, t_end: float) -> Phases:
    """All differ, but so little that the outbreak is the same."""
    times = np.linspace(0, t_end, count, endpoint=False).tolist()
    scales = (1 + 1e-6 * (at + 1) for at in range(count))
    return Phases(tuple(times), tuple(Phase(scale, scale, scale) for scale in scales))


def phases() -> None:
    cases = {
        "2,000 nodes, the default rates": (2000, product_grid()),
        "100,000 nodes, alpha 0.0001": (100_000, product_grid(*RARE)),
        "the same, 64 points": (100_000, product_grid(*RARE[:2], np.linspace(0.01, 0.02, 64))),
        "2,000 nodes, alpha 0.0001": (2000, product_grid(*RARE)),
    }
    rows = []
    for name, case in cases.items():
        job = _job(*case)
        jobs = job, *(replace(job, phases=_phases(n, job.schedule.t_end)) for n in (1, 100))
        runs = [Timed(each, CpuBackend(1), time.process_time) for each in jobs]
        measure(runs, 5, 0.15)
        ratio = runs[2].seconds / runs[1].seconds
        rows.append([name, *(f"{run.seconds * 1e6:,.0f} µs" for run in runs), f"{ratio:.2f}"])
    print_table(["one replica", "no phase", "one phase", "100 phases", "100 against one"], rows)


def _breach_row(name: str, job: Job) -> list[str]:
    work = BreachJob.of(job, np.arange(job.network.nodes) == 0)
    run = work.batcher(0, CpuBackend(1), 1, 1).run
    ticks = run(range(30), 0, Watch()).ticks / 30
    replicas, began = int(1e7 / (ticks + 20)), time.process_time()
    tally = run(range(replicas), 0, Watch())
    seconds = (time.process_time() - began) / replicas
    measure([whole := Timed(job, CpuBackend(1), time.process_time)], 2, 0.15)
    times = (f"{each * 1e6:,.1f} µs" for each in (seconds, whole.seconds))
    return [name, f"{tally.hits[-1] / replicas:.2g}", *times]


def breach() -> None:
    large = _job(10**6, product_grid(1e-5, *RARE[1:]))
    foothold = np.array([large.network.graph.targets[large.network.graph.sources == 0][0]])
    cases = {
        "2,000 nodes, the default rates": _job(2000, product_grid()),
        "1,000,000 nodes, alpha 0.00001": large,
        "the same, with phases": replace(large, phases=_phases(100, large.schedule.t_end)),
        "the same, alpha 0, from a neighbour": replace(
            large, points=product_grid(0, *RARE[1:]), start=foothold
        ),
    }
    header = ["one replica, one target", "probability", "breach", "simulate"]
    print_table(header, (_breach_row(*case) for case in cases.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["phases", "breach"])
    only = parser.parse_args().only
    print(hardware())
    for table in (phases, breach):
        if only in (None, table.__name__):
            table()
