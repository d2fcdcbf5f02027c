"""`explain` and `harden`: their time beyond loading the graph, and the margin over simple rules."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh
from timing import SHARED_GRAPHS, hardware, print_table

import gpusim
from gpusim.model.network import Network
from gpusim.results.hardening import RULE_NAMES

AS, GRID = "as20000102.txt", "out.opsahl-powergrid"
LARGE, HUGE = (f"barabasi-albert:n={nodes},m=2" for nodes in (10**5, 10**6))
LOW = {"alpha": 1e-4, "beta": 0.1, "gamma": 0.002}
Row = list[str]


@cache
def load(name: str) -> gpusim.Graph:
    return gpusim.graph(name if ":" in name else SHARED_GRAPHS / name)


def near_threshold(name: str, times: float) -> dict[str, float]:
    """The mean-field threshold: beta over the adjacency matrix's largest eigenvalue."""
    (largest,), _ = eigsh(load(name).to_scipy(), 1, which="LA")
    return LOW | {"gamma": float(f"{times * LOW['beta'] / largest:.3g}")}


def uneven() -> Network:
    """The e-mail graph, with made-up weights, a few exposed hosts and a few valuable ones."""
    graph = gpusim.graph(SHARED_GRAPHS / "email-Eu-core.txt", directed=True)
    random = np.random.default_rng(1)
    graph = replace(graph, weights=random.lognormal(-2, 2, graph.edges), name="e-mail, uneven")
    exposed = random.lognormal(0, 1, graph.nodes) * (random.random(graph.nodes) < 0.1)
    return Network(graph, exposed, value=random.lognormal(0, 2, graph.nodes))


def timed(function: Callable[..., Any], graph: Any, **options: Any) -> tuple[Any, Row]:
    began, used = time.perf_counter(), time.process_time()
    result = function(graph, seed=1, **options)
    seconds = f"{time.perf_counter() - began:.1f} s", f"{time.process_time() - used:.1f} s"
    return result, [
        Path(result.graph.name).name,
        ", ".join(f"{x:g}" for x in result.rates[:3]),
        *seconds,
    ]


def explained() -> Iterator[Row]:
    cases: list[tuple[str, dict[str, Any]]] = [(AS, {"top": 0}), (AS, {"top": 0, **LOW})]
    cases += [(HUGE, LOW | {"alpha": 1e-9, "to": [host]}) for host in (999_999, 100)]
    for name, options in cases:
        result, row = timed(gpusim.explain, load(name), **options)
        low, high = result.objective_interval
        reach = f"{(high - low) / 2 / result.objective:.2%}"
        what = f"host {result.to[0]}" if result.to else "every host and link"
        yield [*row, what, f"{result.objective:.4g} ± {reach}"]


def hardened(graph: Any, budget: int, links: bool = False, **rates: float) -> Row:
    result, row = timed(gpusim.harden, graph, budget=budget, links=links, **rates)
    best = min(result.baselines, key=lambda rule: rule.excess)
    return [
        *row,
        f"{budget} {'links' if links else 'hosts'}",
        f"{result.total_drop:.3g} of {result.objective_before:.4g}",
        RULE_NAMES[best.rule],
        "{:.2g} to {:.2g}".format(*best.excess_interval),
    ]


def real(links: bool) -> Iterator[Row]:
    for name in (AS, GRID):
        for rates in ({}, near_threshold(name, 0.95), near_threshold(name, 2)):
            yield hardened(load(name), 20, links, **rates)
    yield hardened(uneven(), 20, links, **LOW)


def generated(spec: str) -> Iterator[Row]:
    yield hardened(load(spec), 10, False, **LOW)


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "explain": explained,
    "hosts": partial(real, False),
    "links": partial(real, True),
    "large": partial(generated, LARGE),
    "huge": partial(generated, HUGE),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=["explain", "hosts", "large"])
    warnings.filterwarnings("ignore", ".* of the drops listed")
    print(hardware())
    for part in parser.parse_args().only:
        figures = ["budget", "saved", "best rule", "saved beyond it, 95% interval"]
        figures = ["asked", "objective"] if part == "explain" else figures
        print_table(["graph", "alpha, beta, gamma", "time", "CPU time", *figures], PARTS[part]())
