import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim.model.rates import Rates
from gpusim.theory.degrees import Binomial
from gpusim.theory.evaluate import regular_q
from gpusim.theory.exact import stationary
from gpusim.theory.exact.complete import complete_count_pmf, complete_q
from gpusim.theory.exact.states import Chain, NotConverged, OutOfReach
from gpusim.theory.exact.steady import state_law, steady_state
from gpusim.theory.process import Process
from support import theory
from support.shared import REFERENCE_CASES, reference_case
from support.theory import complete_law, network_of, random_network


@pytest.mark.parametrize("index", REFERENCE_CASES)
def test_reference_cases(index):
    case, network = reference_case(index)
    rates = Rates(case["alpha"], case["beta"], case["gamma"])
    steady = steady_state(network, rates)
    for name in ("q", "node_q", "count_pmf"):
        assert getattr(steady, name) == pytest.approx(case[name], abs=1e-10)


@given(theory.tiny_networks, theory.any_rates)
def test_the_long_run_from_all_secure_with_any_zeros(network, rates):
    law, bits = theory.long_run_law(network, rates), theory.state_bits(network.nodes)
    steady = steady_state(network, rates)
    assert state_law(network, rates) == pytest.approx(law, abs=1e-11)
    assert steady.node_q == pytest.approx(law @ bits, abs=1e-11)
    assert steady.count_pmf == pytest.approx(np.bincount(bits.sum(axis=1), law), abs=1e-11)


@pytest.mark.parametrize(
    ("nodes", "rates"),
    [(18, Rates(1e-9, 1, 0.4)), (12, Rates(1e-9, 1, 1e-3)), (12, Rates(1e-15, 1e-3, 5))],
)
def test_the_full_chain_keeps_every_digit_at_stiff_rates(nodes, rates):
    # Doubled weights keep the graph off the shortcut for complete graphs.
    network = network_of(nx.complete_graph(nodes), gamma_scale=[2] * nodes)
    got = steady_state(network, rates._replace(gamma=rates.gamma / 2)).count_pmf
    assert got == pytest.approx(complete_law(nodes, rates), rel=1e-9, abs=0)


def two_cliques(one, other, rates):
    """As one chain, in which each clique flips between dead and alive once in an age."""
    network = network_of(nx.disjoint_union(nx.complete_graph(one), nx.complete_graph(other)))
    expected = np.convolve(complete_law(one, rates), complete_law(other, rates))
    return Chain.of(Process.of(network, rates)), expected


@pytest.mark.parametrize("sizes", [(4, 5), (6, 8)])
def test_clusters_that_change_once_in_an_age(sizes):
    chain, expected = two_cliques(*sizes, Rates(1e-12, 1, 30))
    got = np.bincount(chain.counts, stationary.stationary_law(chain))
    assert got == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_solve_that_only_looks_settled_is_refused(monkeypatch):
    chain, _ = two_cliques(5, 5, Rates(1e-20, 1, 1e5))
    monkeypatch.setattr(stationary, "_POSSIBLE_TO_ELIMINATE", 0)
    monkeypatch.setattr(stationary, "lumpings", lambda *_: next(stationary._attempts(chain))[0])
    with pytest.raises(NotConverged):
        stationary.stationary_law(chain)


def test_iteration_balances_the_flow_through_every_state():
    network, rates = random_network(4, 10, decades=1), Rates(1e-9, 0.2, 0.1)
    law, matrix = state_law(network, rates), theory.generator_matrix(network, rates)
    assert np.abs(law @ matrix / (law * matrix.diagonal())).max() < 1e-10


def test_many_small_parts_are_within_reach_and_one_large_part_is_not():
    triangles = network_of(nx.disjoint_union_all([nx.complete_graph(3)] * 20 + [nx.empty_graph(9)]))
    in_triangle = complete_law(3, Rates()) @ np.arange(4)
    steady = steady_state(triangles, Rates())
    assert steady.count_pmf @ np.arange(70) == pytest.approx(20 * in_triangle + 9 * 0.2)
    ring = network_of(nx.cycle_graph(19))
    with pytest.raises(OutOfReach, match="18 nodes"):
        steady_state(ring, Rates())
    assert steady_state(ring, Rates(gamma=0)).q == pytest.approx(0.2)


def powers(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@given(st.sampled_from([1, 2, 7, 100, 3000]), powers(-30, 3), powers(-2, 2))
def test_complete_graphs(nodes, alpha, spread):
    rates = Rates(alpha, 0.7, spread / nodes, 0.3)
    law = complete_law(nodes, rates)
    assert complete_count_pmf(nodes, rates) == pytest.approx(law, rel=1e-9, abs=1e-200)
    expected = law @ np.arange(nodes + 1) / nodes
    assert complete_q(nodes, rates) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("spread", [0.5, 3])
@pytest.mark.parametrize("nodes", [10**9, 10**15])
def test_a_huge_complete_graph_follows_the_mean_field(nodes, spread):
    rates = Rates(0.01, 1, spread / nodes)
    limit = regular_q(nodes - 1, rates, "mean_field")
    assert complete_q(nodes, rates) == pytest.approx(limit, rel=1e-6)


def test_the_count_is_not_binomial():
    steady = steady_state(network_of(nx.complete_graph(100)), Rates(0.002, 0.2, 0.003))
    q, pmf = steady.q, steady.count_pmf
    assert q == pytest.approx(0.325818, abs=5e-7)
    variance = pmf @ (np.arange(101) - 100 * q) ** 2
    assert variance / (100 * q * (1 - q)) == pytest.approx(3.16, abs=5e-3)
    assert pmf[51:].sum() == pytest.approx(0.012272, abs=5e-7)
    assert Binomial(101, q).tail(50) == pytest.approx(0.000105, abs=5e-7)
