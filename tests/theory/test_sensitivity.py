from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from gpusim.errors import GpusimWarning
from gpusim.model.rates import Rates
from gpusim.theory import fixed_point as newton
from gpusim.theory.exact.steady import steady_state
from gpusim.theory.fixed_point import fixed_point
from gpusim.theory.sensitivity import sensitivities
from support import theory
from support.theory import network_of, random_network

RATES = Rates(0.03, 0.2, 0.06, 0.1)
METHODS = ("mean_field", "pair")


def scaled(values, index, factor):
    return np.where(np.arange(len(values)) == index, factor * values, values)


def patched(network, node):
    names = ("alpha_scale", "gamma_scale")
    return replace(network, **{name: scaled(network.column(name), node, 0) for name in names})


def reweighted(network, edge, factor):
    weights = scaled(network.graph.weights, edge, factor)
    return replace(network, graph=replace(network.graph, weights=weights))


def total(network, method, rates=RATES):
    solved = steady_state(network, rates) if method == "exact" else None
    return network.column("value") @ (solved or fixed_point(network, rates, method)).node_q


def true_drops(network, method):
    before = total(network, method)
    nodes = [total(patched(network, node), method) for node in range(network.nodes)]
    edges = [total(reweighted(network, edge, 0), method) for edge in range(network.graph.edges)]
    return before - np.array(nodes), before - np.array(edges)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("nodes", [6, 200])
def test_slopes_match_finite_differences(method, directed, nodes):
    network = random_network(2, nodes, directed=directed)
    found = sensitivities(network, RATES, method)
    assert found.total == pytest.approx(total(network, method))
    for index in (0, 3, 5):
        up, down = (
            total(replace(network, alpha_scale=scaled(network.alpha_scale, index, f)), method)
            for f in (1.0001, 0.9999)
        )
        slope = (up - down) / (2e-4 * RATES.alpha * network.alpha_scale[index])
        assert found.attack_cost[index] == pytest.approx(slope, rel=1e-6)
        # For a faint edge, the first order is everything.
        faint = reweighted(network, index, 1e-4)
        drop = total(faint, method) - total(reweighted(network, index, 0), method)
        assert sensitivities(faint, RATES, method).edge_drop[index] == pytest.approx(drop, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("directed", [False, True])
def test_drops_are_close_to_solving_again(method, directed):
    network = random_network(5, 30, directed=directed)
    found = sensitivities(network, RATES, method)
    for estimate, truth in zip(
        (found.node_drop, found.edge_drop), true_drops(network, method), strict=True
    ):
        assert estimate == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_the_ranking_follows_the_exact_solver(seed):
    network = random_network(seed, 7, directed=seed % 2 == 0)
    found = sensitivities(network, RATES)
    for estimate, truth in zip(
        (found.node_drop, found.edge_drop), true_drops(network, "exact"), strict=True
    ):
        assert truth[estimate.argmax()] > 0.99 * truth.max()
        assert np.corrcoef(estimate.argsort().argsort(), truth.argsort().argsort())[0, 1] > 0.9


def test_the_gateway_to_a_database_outranks_the_hub():
    graph = nx.DiGraph([(0, leaf) for leaf in range(1, 6)] + [(6, 7)])
    network = network_of(graph, alpha_scale=[1] * 6 + [2, 0], value=[1] * 7 + [20])
    assert sensitivities(network, RATES).node_drop.argmax() == 6
    assert min(range(8), key=lambda node: total(patched(network, node), "exact")) == 6


@pytest.mark.parametrize("method", METHODS)
def test_the_only_way_into_a_node_that_never_recovers(method):
    network = network_of(
        nx.path_graph(3, nx.DiGraph), alpha_scale=[1, 0, 0], recovery_scale=[1, 0, 1]
    )
    found, beyond = sensitivities(network, Rates(), method), 1 + 0.1 / 0.3
    assert found.edge_drop[0] == pytest.approx(beyond, rel=0.15)
    assert found.node_drop[1] == pytest.approx(beyond)


@given(theory.tiny_networks, theory.any_rates)
def test_nothing_is_saved_where_nothing_is_compromised(network, rates):
    found, q = sensitivities(network, rates), fixed_point(network, rates, "pair").node_q
    assert found.converged
    assert np.isfinite(found.edge_drop).all()
    assert (found.node_drop >= network.value * q - 1e-12).all()
    assert (found.node_drop[q == 0] < 1e-12).all()


def test_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(newton, "_MAX_STEPS", 1)
    with pytest.warns(GpusimWarning, match="did not converge"):
        assert not sensitivities(random_network(0, 9), RATES, "mean_field").converged
