from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import gpusim
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory import fixed_point as module
from gpusim.theory.bounds import node_bounds
from gpusim.theory.degrees import in_degrees
from gpusim.theory.evaluate import regular_q
from gpusim.theory.exact.steady import steady_state
from gpusim.theory.fixed_point import fixed_point
from gpusim.theory.renewal import renewal_roots
from support import theory
from support.shared import shared_file
from support.theory import network_of, random_network

METHODS = ("mean_field", "pair")


@cache
def table_network(kind):
    maker, arguments = {
        "regular": (nx.random_regular_graph, (5, 2000)),
        "random": (nx.fast_gnp_random_graph, (2000, 0.002)),
        "preferential": (nx.barabasi_albert_graph, (2000, 2)),
    }[kind]
    return network_of(maker(*arguments, seed=1))


@pytest.mark.parametrize(
    ("kind", "rates", "simulated", "renewal", "mean_field", "pair"),
    [
        ("regular", Rates(0.05, 0.2, 0.1), 0.6317, 0.598550, 0.6531, 0.6322),
        ("random", Rates(0.05, 0.2, 0.1), 0.5485, 0.380268, 0.5714, 0.5491),
        ("preferential", Rates(0.05, 0.2, 0.1), 0.5476, 0.338928, 0.5636, 0.5480),
        ("regular", Rates(0.1, 0.5, 0.1), 0.3371, 0.281407, 0.3583, 0.3373),
        ("regular", Rates(0.002, 0.25, 0.1), 0.4315, 0.008263, 0.5039, 0.4363),
    ],
)
def test_the_reference_table(kind, rates, simulated, renewal, mean_field, pair):
    network = table_network(kind)
    got = [fixed_point(network, rates, method).q for method in METHODS]
    assert got == pytest.approx([mean_field, pair], abs=5e-5)
    assert got[0] > simulated
    assert abs(got[1] - simulated) < 0.006
    assert renewal_roots(in_degrees(network.graph), rates)[-1] == pytest.approx(renewal, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "directed", "rates", "simulated"),
    [
        ("as20000102.txt", False, Rates(0.05, 0.2, 0.1), 0.51748),
        ("as20000102.txt", False, Rates(0.001, 1, 0.05), 0.03549),
        ("email-Eu-core.txt", True, Rates(0.05, 0.2, 0.1), 0.79298),
    ],
)
def test_real_graphs(name, directed, rates, simulated):
    network = Network(gpusim.graph(shared_file(f"graphs/{name}"), directed=directed))
    mean_field, pair = (fixed_point(network, rates, method).q for method in METHODS)
    assert mean_field > simulated
    assert pair == pytest.approx(simulated, rel=0.02)
    assert abs(pair - simulated) < mean_field - simulated


@pytest.mark.parametrize("nodes", [12, 160])
@pytest.mark.parametrize("directed", [False, True])
def test_weights_and_multipliers_against_plain_iteration(nodes, directed):
    network, rates = random_network(1, nodes, directed=directed), Rates(0.02, 0.1, 0.1, 0.1)
    plain = theory.iterate_mean_field(network, rates), theory.iterate_pair_chains(network, rates)
    for method, expected in zip(METHODS, plain, strict=True):
        assert fixed_point(network, rates, method).node_q == pytest.approx(expected, rel=1e-9)


def test_the_pair_approximation_is_exact_on_one_edge():
    network = random_network(3, 2)
    expected = theory.long_run_law(network, Rates()) @ theory.state_bits(2)
    assert fixed_point(network, Rates(), "pair").node_q == pytest.approx(expected, rel=1e-12)


@given(theory.tiny_networks, theory.any_rates)
def test_bounds_and_degenerate_nodes(network, rates):
    exact = steady_state(network, rates).node_q
    lower, upper = node_bounds(network, rates)
    mean_field, pair = (fixed_point(network, rates, method) for method in METHODS)
    assert mean_field.converged
    assert pair.converged
    assert (np.diff([lower, exact, mean_field.node_q, upper], axis=0) > -1e-12).all()
    settled = (exact == 0) | (exact == 1)
    assert pair.node_q[settled] == pytest.approx(exact[settled], abs=1e-15)
    assert mean_field.node_q[settled] == pytest.approx(exact[settled], abs=1e-15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("alpha", [0, 1e-12, 0.05])
@pytest.mark.parametrize("gamma", [0, 0.01, 0.04, 0.05, 3])
def test_regular_graphs_match_the_closed_form_even_at_the_threshold(method, alpha, gamma):
    rates = Rates(alpha, 0.2, gamma)
    point = fixed_point(table_network("regular"), rates, method, endemic=True)
    assert point.converged
    expected = regular_q(5, rates, method, endemic=True)
    assert point.q == pytest.approx(expected, rel=1e-8, abs=0 if alpha else 1e-14)


def test_an_endemic_level_is_not_the_steady_state():
    network, rates = network_of(nx.complete_graph(6)), Rates(0, 0.2, 0.1)
    assert fixed_point(network, rates, "mean_field").q == 0 == regular_q(5, rates, "mean_field")
    assert fixed_point(network, rates, "mean_field", endemic=True).q == pytest.approx(1 - 0.2 / 0.5)


@pytest.mark.parametrize("method", METHODS)
def test_a_cluster_that_no_attack_reaches_stays_secure(method):
    graph = nx.complete_graph(6, nx.DiGraph)
    graph.add_edge(0, 6)
    network = network_of(graph, alpha_scale=[0] * 6 + [1])
    assert fixed_point(network, Rates(), method).node_q == pytest.approx([0] * 6 + [0.2])


def test_a_long_chain_at_its_threshold():
    nodes = 3000
    network = network_of(nx.path_graph(nodes, nx.DiGraph), alpha_scale=np.eye(1, nodes)[0])
    point = fixed_point(network, Rates(0.2, 0.2, 0.2), "mean_field")
    assert point.converged
    assert point.node_q == pytest.approx(1 / np.arange(2, nodes + 2), rel=1e-9)


def test_a_lattice_at_its_threshold():
    network = network_of(nx.convert_node_labels_to_integers(nx.grid_2d_graph(80, 80)))
    point = fixed_point(network, Rates(1e-12, 0.4, 0.1), "mean_field")
    # Just below the threshold the equations are linear, and sine waves solve them.
    waves = np.pi * np.arange(1, 81) / 81
    masses = np.sin(np.outer(waves, np.arange(1, 81))).sum(axis=1) ** 2 * 2 / 81
    margins = 0.4 - 0.2 * np.add.outer(np.cos(waves), np.cos(waves))
    assert point.converged
    assert point.q == pytest.approx(
        1e-12 * (masses @ (1 / margins) @ masses) / 6400, rel=1e-4, abs=0
    )


def test_plain_iteration_rescues_newton(monkeypatch):
    network, rates = random_network(294, 8, decades=2.5), Rates(1e-6, 0.05, 2)
    point = fixed_point(network, rates, "pair")
    assert point.converged
    assert point.node_q == pytest.approx(theory.iterate_pair_chains(network, rates), rel=1e-8)
    monkeypatch.setattr(module, "iterate_pairs", lambda process: ())
    assert not fixed_point(network, rates, "pair").converged
