"""The cases in which a steady draw must know which nodes can be reached, and which can recover."""

import networkx
import numpy as np

import gpusim
from gpusim.engine.plan import Recording
from gpusim.model.network import Network
from support.chain import node_probabilities
from support.checks import fits_probabilities
from support.engine import make_job, run


def chain_network(**scales):
    """0 → 1 → 2 ⇄ 3, and 4 ⇄ 5 apart from them."""
    graph = gpusim.graph(networkx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 2), (4, 5), (5, 4)]))
    return Network(graph, **{name: np.array(values, float) for name, values in scales.items()})


def assert_steady_at_zero_rates(network, backend, **more):
    points = [
        [0.1, 0.3, 0.2, 0],
        [0, 0.3, 9, 0],
        [0.1, 0, 0.2, 0],
        [0.1, 0.3, 0, 0],
        [0, 0, 0.2, 0],
    ]
    job = make_job(
        network, points, (0, 1, 0), "steady", Recording(per_node=True), together=True, **more
    )
    results = run(job, 1000, backend)
    assert not results.outcomes[0].unmet.any()
    exact = [node_probabilities(network, point).round(9) for point in points]
    assert fits_probabilities([result.node_probabilities for result in results], 1000, exact)
