"""Other simulators: published ones, a replica at a time, and the C program in baseline.c."""

import ctypes
import os
import subprocess
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx
import numpy as np

from gpusim.arrays import Floats
from gpusim.graphs.graph import Graph
from gpusim.model.rates import Points, Rates

Replica = Callable[[int], tuple[Floats, Floats]]
"""From a seed to the times of the events, and C after each."""


def eon(graph: Graph, rates: Rates, t_end: float) -> Replica:
    import EoN

    network = networkx.Graph(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True))
    alone: Any = networkx.DiGraph()
    alone.add_edge("S", "I", rate=rates.alpha)
    alone.add_edge("I", "S", rate=rates.recovery)
    induced: Any = networkx.DiGraph()
    induced.add_edge(("I", "S"), ("I", "I"), rate=rates.gamma)

    def run(seed: int) -> tuple[Floats, Floats]:
        start, random = dict.fromkeys(network, "S"), np.random.default_rng(seed)
        times, counts = EoN.fast_simple_contagion(
            network, alone, induced, start, ["I"], tmax=t_end, rng=random
        )
        return times, counts

    return run


def fastgemf(graph: Graph, rates: Rates, t_end: float) -> Replica:
    import fastgemf as gemf
    from scipy.sparse import csr_matrix

    schema = gemf.ModelSchema("SIS").define_compartment(["S", "I"]).add_network_layer("links")
    schema.add_node_transition("attack", "S", "I", "alpha")
    schema.add_node_transition("recovery", "I", "S", "beta")
    schema.add_edge_interaction("spread", "S", "I", "I", "links", "gamma")
    model = gemf.ModelConfiguration(schema)
    model.add_parameter(alpha=rates.alpha, beta=rates.recovery, gamma=rates.gamma)
    model.get_networks(links=csr_matrix(graph.to_scipy()))
    start = {"exact": np.zeros(graph.nodes, int)}
    simulation = gemf.Simulation(model, initial_condition=start, stop_condition={"time": t_end})

    def run(seed: int) -> tuple[Floats, Floats]:
        np.random.seed(seed)  # noqa: NPY002 (FastGEMF draws from the global generator.)
        simulation.run()
        times, counts = simulation.get_results()
        return times, counts[1]

    return run


PEERS = {"EoN": eon, "FastGEMF": fastgemf}


@cache
def _compiled_baseline() -> Any:
    source = Path(__file__).with_name("baseline.c")
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        library = Path(folder) / "baseline.so"
        flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
        subprocess.run([os.getenv("CC", "cc"), *flags, source, "-o", library, "-lm"], check=True)
        simulate = ctypes.CDLL(str(library)).simulate
    simulate.restype = ctypes.c_double
    arrays = [np.ctypeslib.ndpointer(np.uint32)] * 2
    simulate.argtypes = [ctypes.c_uint32, *arrays, *[ctypes.c_double] * 3, *[ctypes.c_int] * 3]
    return simulate


def plain_c(
    graph: Graph, points: Points, burn_in: int, t_end: int, replicas: int
) -> tuple[float, float]:
    """Runs the points one after another. Returns the CPU seconds, and the greatest q."""
    simulate, matrix = _compiled_baseline(), graph.to_scipy().tocsr()
    arcs = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    began = time.process_time()
    q = max(
        simulate(graph.nodes, *arcs, at.alpha, at.recovery, at.gamma, burn_in, t_end, replicas)
        for at in points
    )
    return time.process_time() - began, q
