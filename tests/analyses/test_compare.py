import networkx as nx
import numpy as np
import pytest
from scipy import stats

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.degrees import Regular
from support.chain import node_probabilities
from support.checks import FALSE_ALARM, within_error


def exact_q(graph, *rates):
    return node_probabilities(Network(gpusim.graph(graph)), Rates(*rates)).mean()


def test_the_difference_is_exact_and_the_paper_agrees(core):
    result = gpusim.compare("complete:n=6", "ring:n=6", seed=1)
    exact = exact_q("complete:n=6") - exact_q("ring:n=6")
    assert within_error(result.difference.mean, result.difference.se, exact)
    assert not within_error(result.difference.mean, result.difference.se, 1.1 * exact)
    assert (result.more_secure, result.paper_more_secure) == ("second", "second")
    assert (result.order.relation, result.claim.theorem) == ("greater", "Theorem 3.2(1)")
    assert result.paper_disagrees is False


def test_equal_degrees_need_not_give_equal_q(core):
    result = gpusim.compare("ring:n=3", nx.cycle_graph(7), alpha=0.01, gamma=0.3, seed=1)
    exact = exact_q("ring:n=3", 0.01, 0.2, 0.3) - exact_q("ring:n=7", 0.01, 0.2, 0.3)
    assert within_error(result.difference.mean, result.difference.se, exact)
    assert (result.more_secure, result.paper_more_secure) == ("first", "neither")
    assert result.paper_disagrees


def test_a_graph_ties_with_itself_as_often_as_it_should(core):
    """Shared random numbers would make every difference 0, and the interval too wide."""
    graph, trials = gpusim.graph("star:n=5"), 150
    results = [gpusim.compare(graph, graph, replicas=40, t_end=20, seed=s) for s in range(trials)]
    winners = sum(result.more_secure != "neither" for result in results)
    assert stats.binomtest(winners, trials, 0.05).pvalue > FALSE_ALARM
    scores = np.array([result.difference.mean / result.difference.se for result in results])
    low, high = stats.chi2.ppf([FALSE_ALARM, 1 - FALSE_ALARM], trials)
    assert low < scores @ scores < high
    assert results[0].first.name != results[0].second.name


def test_lanes_that_do_not_meet_bracket_the_difference():
    asked = {"alpha": 1e-3, "beta": 1, "gamma": 0.8, "max_look_back": 2, "t_end": 0, "seed": 1}
    with pytest.warns(GpusimWarning, match="bracket"):
        result = gpusim.compare("complete:n=6", "ring:n=6", **asked)
    low, high = result.difference.bracket
    exact = exact_q("complete:n=6", 1e-3, 1, 0.8) - exact_q("ring:n=6", 1e-3, 1, 0.8)
    assert result.difference.interval[0] < low < exact < high < result.difference.interval[1]
    assert result.more_secure == "neither"


@pytest.mark.parametrize("degrees_only", [True, False])
def test_theorem_3_3_is_checked_against_the_distributions_that_it_is_about(degrees_only):
    specs = "random:n=2000,p=0.002", "power-law:n=2000,min-degree=4,exponent=10"
    how = {"initial": "secure", "t_end": 0, "replicas": 2}
    result = gpusim.compare(*specs, degrees_only=degrees_only, **how)
    order = result.order if degrees_only else result.law_order
    assert order.first_above == (pytest.approx(0.107, abs=5e-4), 5)
    assert (order.crossing, result.claim.theorem) == (5, "Theorem 3.3(2)")
    assert (result.claim_holds, result.paper_disagrees) == (False, True)
    assert (result.difference is None) == degrees_only


def test_bare_distributions_are_compared_without_simulating(tmp_path):
    path = tmp_path / "degrees.csv"
    path.write_text("degree,count\n2,700\n4,290\n60,10\n")
    for other, winner in (("ring:n=9", "second"), (Regular(99, 60), "first")):
        result = gpusim.compare(path, other)
        assert (result.more_secure, result.sampling) == (winner, None)
    huge = gpusim.compare("regular:n=1e9,degree=5", path).to_dict()
    assert (huge["more_secure"], huge["basis"], huge["order"]["crossing"]) == (None, "degrees", 5)
    assert huge["first"]["q_renewal"] == pytest.approx(0.598550, abs=5e-7)


def test_multipliers_silence_the_paper_and_need_graphs():
    nodes = {"gamma_scale": {"0": 3}}
    result = gpusim.compare("ring:n=4", "complete:n=4", nodes=nodes, replicas=5, t_end=0)
    assert (result.claim, result.paper_more_secure, result.paper_disagrees) == (None, None, None)
    with pytest.raises(InputError, match="need graphs"):
        gpusim.compare("ring:n=4", Regular(9, 2), nodes=nodes)
    with pytest.raises(InputError, match="without --degrees-only"):
        gpusim.compare("ring:n=4", "complete:n=4", nodes=nodes, degrees_only=True)
