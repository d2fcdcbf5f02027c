import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.analyses.budget import Budget
from gpusim.model.rates import Rates
from support.chain import complete_graph_law, node_probabilities
from support.checks import FALSE_ALARM, within_error
from support.engine import random_network


def complete_q(nodes, alpha, beta, gamma, eta=0):
    return complete_graph_law(nodes, alpha, beta + eta, gamma) @ np.arange(nodes + 1) / nodes


def test_the_ring_on_which_the_paper_is_wrong(core):
    result = gpusim.tune("ring:n=10", omega=0.09, alpha=0.1, beta=0.1, gamma=0.1, seed=1)
    lead = result.strategies.leads["cut alpha", "cut gamma"]
    assert within_error(lead.mean, lead.se, 0.52438 - 0.36993)
    assert result.best == ["cut alpha"]
    assert [result.finding(part) for part in result.paper] == [None, None, "disagrees"]
    assert result.paper_disagrees


@pytest.mark.parametrize(
    "how", [{}, {"initial": "secure", "burn_in": 100, "method": "event-driven"}], ids=str
)
def test_drops_are_exact_on_a_directed_weighted_network(core, how):
    network = random_network(6, 14, directed=True, weighted=True)
    result = gpusim.tune(network.graph, omega=0.03, seed=1, **how)
    before, options = node_probabilities(network, Rates()).mean(), result.strategies.options
    exact = np.array([before - node_probabilities(network, o.point.rates).mean() for o in options])
    drops, errors = np.array([option.drop[:2] for option in options]).T
    assert within_error(drops, errors, exact)
    assert not within_error(drops, errors, exact[::-1])
    assert (result.paper, result.paper_disagrees) == ([], None)


def test_a_true_tie_is_called_a_tie_with_paired_errors(core):
    """Without spread, q = alpha / (alpha + beta), and here both changes give 1/2."""
    asked = {"omega": 0.1, "alpha": 0.3, "beta": 0.2, "gamma": 0, "replicas": 40, "t_end": 30}
    graph, trials = gpusim.graph("ring:n=5"), 150
    results = [gpusim.tune(graph, seed=seed, **asked) for seed in range(trials)]
    winners = sum(len(result.best) == 1 for result in results)
    assert stats.binomtest(winners, trials, 0.05).pvalue > FALSE_ALARM
    leads = np.array([r.strategies.leads["raise beta", "cut alpha"][:2] for r in results])
    unpaired = [math.hypot(*(o.point.q_se for o in r.strategies.options)) for r in results]
    low, high = stats.chi2.ppf([FALSE_ALARM, 1 - FALSE_ALARM], trials)
    assert low < ((leads[:, 0] / leads[:, 1]) ** 2).sum() < high
    assert ((leads[:, 0] / unpaired) ** 2).sum() < low


def test_a_rate_may_reach_zero_but_not_pass_it():
    result = gpusim.tune("ring:n=5", omega=0.3, alpha=0.3, gamma=0.1, replicas=20, t_end=5, seed=1)
    assert list(result.left_out) == ["cut gamma"]
    assert "negative" in result.left_out["cut gamma"]
    best = result.strategies.options[0]
    assert (best.name, best.point.rates.alpha, best.point.q) == ("cut alpha", 0, 0)


def test_lanes_that_do_not_meet_bracket_each_drop_and_name_no_winner():
    rates = {"alpha": 1e-3, "beta": 1, "gamma": 0.4}
    with pytest.warns(GpusimWarning, match="bracket"):
        result = gpusim.tune(
            "complete:n=10", omega=5e-4, max_look_back=3, t_end=0, replicas=200, seed=1, **rates
        )
    assert len(result.best) == 3
    for option in result.strategies.options:
        low, high = option.drop.bracket
        assert low < complete_q(10, **rates) - complete_q(10, *option.point.rates) < high


def test_the_split_is_as_good_as_the_exact_best_which_no_single_rate_reaches(core):
    rates, costs = Rates(0.3, 0.1, 0.05), {"cost_beta": 1.5, "cost_alpha": 1, "cost_gamma": 1}
    split = gpusim.tune("complete:n=6", budget=0.2, seed=1, **costs, **rates._asdict()).split
    best = min(
        complete_q(6, 0.3 - a, 0.1 + (0.2 - a - g) / 1.5, 0.05 - g)
        for g in np.linspace(0, 0.05, 26)
        for a in np.linspace(0, 0.2 - g, 101)
    )
    choice = split.choice
    assert (choice.name, split.ranking.best) == ("split", ["split"])
    assert sum(choice.spend.values()) == pytest.approx(0.2)
    assert within_error(choice.point.q, choice.point.q_se, complete_q(6, *choice.point.rates))
    assert within_error(complete_q(6, *choice.point.rates), choice.point.q_se, best)
    assert not within_error(split.ranking.options[1].point.q, choice.point.q_se, best)


def test_the_search_does_not_flatter_its_choice(core):
    """Every split gives q = 1/2 here, so the least of many noisy lanes would lie below that."""
    asked = {"budget": 0.25, "alpha": 0.3, "beta": 0.05, "gamma": 0, "replicas": 10, "t_end": 0}
    graph = gpusim.graph("ring:n=5")
    splits = [gpusim.tune(graph, seed=seed, **asked).split for seed in range(60)]
    chosen = [o.point.q for s in splits for o in s.ranking.options if o.name == s.found]
    least = [min(option.point.q for option in split.ranking.options) for split in splits]
    assert within_error(np.mean(chosen), stats.sem(chosen), 0.5)
    assert not within_error(np.mean(least), stats.sem(least), 0.5)


def test_a_split_is_chosen_only_if_it_beats_every_single_rate(core):
    """Every split gives q = 1/2 here, at the same cost."""
    asked = {"budget": 0.25, "alpha": 0.3, "beta": 0.05, "gamma": 0, "replicas": 10, "t_end": 0}
    splits = [gpusim.tune("ring:n=5", seed=seed, **asked).split for seed in range(10)]
    tied = [split for split in splits if split.found == "split" and len(split.ranking.best) > 1]
    assert tied
    assert all(split.choice.name != "split" and split.unspent == 0 for split in tied)


_COSTS = st.sampled_from([0.1, 0.3, 1, 7, math.inf])
_RATES = st.sampled_from([0, 0.05, 0.3])


@given(st.floats(0.01, 3), st.tuples(*[_COSTS] * 3), _RATES, _RATES, *[st.floats(0, 1)] * 2)
def test_a_split_spends_all_that_it_usefully_can(amount, prices, alpha, gamma, to_alpha, to_gamma):
    costs = dict(zip(("beta", "alpha", "gamma"), prices, strict=True))
    rooms = {"beta": math.inf, "alpha": alpha, "gamma": gamma}
    useful = sum(costs[name] * rooms[name] for name in costs if costs[name] < math.inf)
    assume(useful)
    budget = Budget(amount, costs, Rates(alpha, 0.2, gamma))
    after = budget.buy(budget.spend(to_alpha, to_gamma))
    changes = after.beta - 0.2, alpha - after.alpha, gamma - after.gamma
    assert min(*after, *changes) >= 0
    paid = sum(price * change for price, change in zip(prices, changes, strict=True) if change)
    assert paid == pytest.approx(min(amount, useful))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "Give --omega"),
        ({"omega": 0}, "above 0"),
        ({"omega": math.inf}, "finite"),
        ({"omega": 0.1, "cost_beta": 2}, "Add --budget"),
        ({"budget": 1, "cost_alpha": -1}, "cost-alpha"),
        ({"budget": 1, "cost_beta": math.inf, "alpha": 0, "gamma": 0}, "buy nothing"),
    ],
)
def test_bad_input_is_refused_before_the_graph_is_read(asked, message):
    with pytest.raises(InputError, match=message):
        gpusim.tune("missing.csv", **asked)
