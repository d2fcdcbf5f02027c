"""Values from an independent event-driven program, against this project's own simulation."""

import networkx as nx
import pytest

import gpusim
from support.checks import within_error

_GRAPHS = {
    "regular": lambda: nx.random_regular_graph(5, 2000, seed=1),
    "random": lambda: nx.fast_gnp_random_graph(2000, 0.002, seed=1),
    "preferential": lambda: nx.barabasi_albert_graph(2000, 2, seed=1),
}
_REFERENCE_ERROR = 0.001  # As stated by its authors.


@pytest.mark.parametrize(
    ("kind", "alpha", "beta", "simulated"),
    [
        ("regular", 0.05, 0.2, 0.6317),
        ("random", 0.05, 0.2, 0.5485),
        ("preferential", 0.05, 0.2, 0.5476),
        ("regular", 0.1, 0.5, 0.3371),
        ("regular", 0.002, 0.25, 0.4315),
    ],
)
def test_the_reference_table(core, kind, alpha, beta, simulated):
    graph, rates = gpusim.graph(_GRAPHS[kind]()), {"alpha": alpha, "beta": beta, "gamma": 0.1}
    ours = gpusim.sweep(graph, initial="steady", replicas=100, seed=1, **rates)[0]
    (theory,) = gpusim.solve(graph, **rates).points

    def agrees(q):
        return within_error(max(abs(q - ours.q) - _REFERENCE_ERROR, 0), ours.q_se, 0)

    assert agrees(simulated)
    assert not agrees(theory.q_renewal)
    assert abs(theory.q_pair - ours.q) < 0.006
    assert theory.lower_bound < ours.q < theory.q_mean_field < theory.upper_bound


def test_figure_9s_rates_compromise_nearly_everything(core):
    rates = {"alpha": 0.25, "beta": 0.002, "gamma": 0.1}
    result = gpusim.risk(
        "regular:n=2000,degree=5", threshold=0.5, epsilon=0.159, replicas=20, seed=1, **rates
    )
    assert round(result.simulation.q, 3) == 0.997
    assert (result.probability, result.verdict, result.paper_sufficient) == (0, "missed", False)
