"""Time the analytic solver, as ratios of process CPU time within one run.

python scripts/benchmark_theory.py [--nodes 1000000]
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

import gpusim
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.closures import CLOSURES
from gpusim.theory.degrees import Binomial, DegreeDistribution, Histogram, PowerLaw, Regular
from gpusim.theory.exact.complete import complete_q
from gpusim.theory.exact.steady import steady_state
from gpusim.theory.fixed_point import fixed_point
from gpusim.theory.process import Process
from gpusim.theory.renewal import renewal_roots
from gpusim.theory.sensitivity import sensitivities
from gpusim.theory.threshold import rigorous_conditions

Jobs = dict[str, Callable[[], object]]


def cpu_seconds(job: Callable[[], object]) -> tuple[float, object]:
    """The mean of as many runs as fit in a fifth of a second, and the job's result."""
    start, runs = time.process_time(), 0
    while not runs or time.process_time() - start < 0.2:
        result = job()
        runs += 1
    return (time.process_time() - start) / runs, result


def report(title: str, jobs: Jobs) -> None:
    print(f"\n{title}")
    first = 0.0
    for name, job in jobs.items():
        seconds, result = cpu_seconds(job)
        first = first or seconds
        failed = "" if getattr(result, "converged", True) else "  DID NOT CONVERGE"
        print(f"  {name:<46}{seconds:10.4f} s{seconds / first:10.1f} x{failed}", flush=True)


def renewal_jobs() -> Jobs:
    every = np.arange(1, 10**6 + 1)
    laws: dict[str, Callable[[], DegreeDistribution]] = {
        "power law, 10^3 nodes": partial(PowerLaw, 10**3, 2, 1.5),
        "power law, 10^9 nodes": partial(PowerLaw, 10**9, 2, 1.5),
        "binomial, 10^9 nodes, mean degree 10^6": partial(Binomial, 10**9, 1e-3),
        "regular, degree 10^6": partial(Regular, 10**9, 10**6),
        "histogram of 10^6 distinct degrees": partial(Histogram, every, 1 / every),
    }

    def solve(law: Callable[[], DegreeDistribution]) -> object:
        return renewal_roots(law(), Rates())

    solve(laws["regular, degree 10^6"])  # Pays for the imports.
    return {name: partial(solve, law) for name, law in laws.items()}


def exact_jobs() -> Jobs:
    jobs: Jobs = {}
    for nodes, alpha in ((12, 0.05), (15, 0.05), (18, 0.05), (18, 1e-9)):
        network = Network(gpusim.graph(f"barabasi-albert:n={nodes},m=2"))
        jobs[f"{nodes} nodes, alpha {alpha:g}"] = partial(steady_state, network, Rates(alpha))
    return jobs | {"complete graph, 10^9 nodes": partial(complete_q, 10**9, Rates(gamma=1e-9))}


def per_node_jobs(network: Network) -> Jobs:
    process = Process.of(network, Rates())
    jobs: Jobs = {"one pass over the arcs": partial(process.attack, np.ones(network.nodes))}
    # With a mean degree of 10, these gammas are at each method's epidemic threshold.
    for method, critical in zip(CLOSURES, (0.018, 0.02), strict=True):
        jobs[method] = partial(fixed_point, network, Rates(), method)
        stiff = Rates(1e-9, 0.2, critical)
        jobs[f"{method}, alpha 1e-9, at the threshold"] = partial(
            fixed_point, network, stiff, method
        )
    jobs["pair, with sensitivities"] = partial(sensitivities, network, Rates())
    scaled = Network(network.graph, np.random.default_rng(0).uniform(0.5, 2, network.nodes))
    jobs["rigorous conditions, all nodes different"] = partial(
        rigorous_conditions, scaled, Rates(), Fraction(83, 100), 0.05
    )
    return jobs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10**6, help="size of the large graph")
    nodes = parser.parse_args().nodes
    report("Renewal equation, all roots of one point", renewal_jobs())
    report("Exact steady state", exact_jobs())
    network = Network(gpusim.graph(f"random:n={nodes},p={10 / (nodes - 1)}"))
    report(f"Random graph: {network.graph.describe()}", per_node_jobs(network))
    tracemalloc.start()
    fixed_point(network, Rates(), "pair")
    edge_list = network.graph.sources.nbytes + network.graph.targets.nbytes
    peak = tracemalloc.get_traced_memory()[1]
    print(f"\nPair approximation's peak: {peak / 1e6:.0f} MB, {peak / edge_list:.1f} x the edges")


if __name__ == "__main__":
    main()
