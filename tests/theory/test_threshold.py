from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim.errors import InputError
from gpusim.model.rates import Rates
from gpusim.theory.evaluate import regular_q
from gpusim.theory.exact.steady import steady_state
from gpusim.theory.indicators import sum_pmf, sum_tails
from gpusim.theory.threshold import paper_conditions, rigorous_conditions
from support import theory
from support.theory import network_of

HALF = Fraction(1, 2)


def one_by_one(means):
    law = np.ones(1)
    for mean in means:
        law = np.convolve(law, [1 - mean, mean])
    return law


@given(st.lists(st.sampled_from([0, 1, 1e-12, 0.3, 0.5, 0.9, 1 - 1e-12]), max_size=12))
def test_every_tail_of_a_small_sum(means):
    law = one_by_one(means)
    assert sum_pmf(np.array(means, float)) == pytest.approx(law, abs=1e-14)
    for limit in range(-1, len(means) + 1):
        expected = law[: limit + 1].sum(), law[limit + 1 :].sum()
        assert sum_tails(np.array(means, float), limit) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("limit", [0, 300, 900, 1000, 1100, 1600])
def test_far_tails_keep_their_digits(limit):
    means = np.random.default_rng(0).uniform(0.1, 0.9, 2000)
    law = one_by_one(means)
    expected = law[: limit + 1].sum(), law[limit + 1 :].sum()
    assert sum_tails(means, limit) == pytest.approx(expected, rel=1e-9, abs=1e-300)


@given(theory.tiny_networks, theory.any_rates, st.fractions(0, 1), st.sampled_from([0.01, 0.4]))
def test_the_rigorous_conditions_never_mislead(network, rates, threshold, epsilon):
    found = rigorous_conditions(network, rates, threshold, epsilon)
    within = steady_state(network, rates).count_pmf[: found.limit + 1].sum()
    assert found.worst.within - 1e-12 <= within <= found.best.within + 1e-12
    assert found.sufficient <= (within >= 1 - epsilon) <= found.necessary


def test_proposition_5_5_is_false():
    rates = Rates(0.3, 0.7, 0)
    paper = paper_conditions(2000, 2, rates, HALF, 0.05)
    assert (paper.lower_bound, paper.cutoff) == pytest.approx((0.3, 0.2497), abs=5e-5)
    assert not paper.necessary
    assert not paper.sufficient
    assert paper.lower_bound < paper.root
    found = rigorous_conditions(network_of(nx.cycle_graph(2000)), rates, HALF, 0.05)
    assert (found.sufficient, found.necessary, found.worst.within) == (True, True, 1)


def test_the_papers_conditions_turn_on_their_own_bounds():
    verdicts = [paper_conditions(2000, 5, Rates(beta=b), HALF, 0.05)[:2] for b in (0.1, 0.2, 2)]
    assert verdicts == [(False, False), (False, True), (True, True)]


def test_the_root_is_where_the_normal_approximation_turns():
    root = paper_conditions(2000, 5, Rates(), HALF, 0.05).root
    assert (1000 - 2000 * root) / np.sqrt(2000 * root * (1 - root)) == pytest.approx(1.6448536)


def test_figure_9():
    rates = Rates(0.25, 0.002, 0.1)
    assert regular_q(5, rates, "pair") == pytest.approx(0.997, abs=5e-4)
    paper = paper_conditions(2000, 5, rates, HALF, 0.159)
    assert not paper.sufficient
    assert np.sqrt(0.25 * 2000 / paper.cutoff - 2000) == pytest.approx(1, abs=2e-3)


def test_the_limit_is_exact_and_the_conditions_can_say_no():
    found = rigorous_conditions(network_of(nx.cycle_graph(100)), Rates(1), Fraction("0.29"), 0.05)
    assert (found.limit, found.sufficient, found.necessary) == (29, False, False)


@pytest.mark.parametrize(("threshold", "epsilon"), [(Fraction(3, 2), 0.1), (HALF, 0), (HALF, 1)])
def test_bad_targets_are_refused(threshold, epsilon):
    with pytest.raises(InputError):
        paper_conditions(10, 2, Rates(), threshold, epsilon)
