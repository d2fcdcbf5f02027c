"""`harden` on the real graphs: its time, and how it compares with the simple rules."""

import argparse
import time
from collections.abc import Iterator

from timing import SHARED_GRAPHS, hardware, print_table

import gpusim

GRAPHS = {
    "as20000102.txt": None,
    "email-Eu-core.txt": True,
    "out.opsahl-powergrid": None,
    "tech-routers-rf.mtx": None,
    "19980101.as-rel.txt": None,
    "brite-topdown.brite": None,
    "Kdl.gml": None,
    "Interoute.graphml": None,
    "USAir97.net": None,
    "flights-airport.csv": True,
    "sz_adj.csv": True,
    "miserables.json": None,
    "AttackGraph.dot": None,
    "topology.dot": None,
}


def rows(budget: int, links: bool) -> Iterator[list[str]]:
    for name, directed in GRAPHS.items():
        began = time.perf_counter()
        graph = gpusim.graph(SHARED_GRAPHS / name, directed=directed)
        picks = min(budget, graph.nodes // 3)
        result = gpusim.harden(graph, budget=picks, links=links, seed=1)
        best = min(result.baselines, key=lambda rule: rule.excess)
        margin = "{:.2f} to {:.2f}".format(*best.excess_interval)
        yield [
            name,
            str(picks),
            f"{time.perf_counter() - began:.1f} s",
            f"{result.total_drop:.1f}",
            best.rule,
            margin,
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=20)
    parser.add_argument("--links", action="store_true")
    print(hardware())
    header = [
        "graph",
        "budget",
        "time",
        "hosts saved",
        "best rule",
        "saved beyond it, 95% interval",
    ]
    print_table(header, rows(**vars(parser.parse_args())))
