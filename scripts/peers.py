"""One replica by other simulators: the times of its events, and C after each."""

from collections.abc import Callable
from typing import Any

import networkx
import numpy as np

from gpusim.arrays import Floats
from gpusim.graphs.graph import Graph
from gpusim.model.rates import Rates

Replica = Callable[[int], tuple[Floats, Floats]]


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
