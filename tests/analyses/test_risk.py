import math
from fractions import Fraction
from functools import partial

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.options import checks
from support.chain import complete_graph_law
from support.checks import FALSE_ALARM, fits_probabilities, within_error

RATES = {"alpha": 0.05, "beta": 0.4, "gamma": 0.03}


def beyond(nodes, limit, **rates):
    return complete_graph_law(nodes, **rates)[limit + 1 :].sum()


def rare_enough(misses, trials, rate):
    return stats.binom.sf(misses - 1, trials, rate) > FALSE_ALARM


def test_the_probability_is_the_exact_one_and_not_the_binomial(core):
    result = gpusim.risk(
        "complete:n=100", threshold=0.5, epsilon=0.005, alpha=0.002, gamma=0.003, seed=1
    ).to_dict()
    assert within_error(result["probability"], result["probability_se"], 1 - 0.012272)
    assert not within_error(result["probability"], result["probability_se"], 1 - 0.000105)
    assert (result["verdict"], result["certain"], result["unmet"]) == ("missed", False, 0)
    assert result["bounds"][0] < 1 - 0.012272 < result["bounds"][1]
    assert result["look_back"] > 0


def test_the_interval_covers_when_exceedances_are_few_and_clustered(core):
    """Outbreaks are rare and long here: many runs see none, and the others see a few."""
    rates, trials = {"alpha": 1e-4, "beta": 1, "gamma": 0.37}, 200
    exact = 1 - beyond(8, 3, **rates)
    graph, misses, naive_misses, unseen = gpusim.graph("complete:n=8"), 0, 0, 0
    for seed in range(trials):
        run = gpusim.risk(
            graph, threshold="3/8", epsilon=0.01, replicas=40, t_end=50, seed=seed, **rates
        )
        misses += not run.interval[0] <= exact <= run.interval[1]
        naive_misses += abs(run.probability - exact) > 2.03 * run.probability_se
        unseen += run.exceeding_replicas == 0
    assert 0 < unseen < trials
    assert rare_enough(misses, trials, 0.05)
    assert not rare_enough(naive_misses, trials, 0.05)


def test_seeing_no_exceedance_settles_nothing_until_there_are_enough_replicas(core):
    rates = {"alpha": 0.01, "beta": 0.5, "gamma": 0.008}
    assert beyond(40, 24, **rates) < 1e-8
    asked = {"threshold": 0.6, "epsilon": 1e-3, "t_end": 0, "seed": 1, **rates}
    few = gpusim.risk("complete:n=40", replicas=100, **asked)
    assert (few.probability, few.exceeding_replicas, few.verdict) == (1, 0, "undecided")
    assert few.interval == pytest.approx((0.025 ** (1 / 100), 1))
    assert few.replicas_needed == math.ceil(math.log(0.025) / math.log(0.999))
    assert gpusim.risk("complete:n=40", replicas=few.replicas_needed, **asked).verdict == "met"


def test_lanes_that_do_not_meet_give_a_bracket_around_the_truth():
    rates = {"alpha": 1e-3, "beta": 1, "gamma": 0.4}
    with pytest.warns(GpusimWarning, match="bracket"):
        result = gpusim.risk(
            "complete:n=10", threshold=0.3, epsilon=0.3, max_look_back=3, t_end=0, seed=1, **rates
        )
    low, high = result.probability_bracket
    assert result.interval[0] < low < 1 - beyond(10, 3, **rates) < high <= result.interval[1]
    assert (result.verdict, result.replicas_needed) == ("undecided", None)
    assert result.sampling.replicas == 1000 > result.sampling.unmet > 0


def test_the_paper_is_contradicted_where_its_necessary_condition_is_false():
    rates = {"alpha": 0.3, "beta": 0.7, "gamma": 0}
    result = gpusim.risk("ring:n=200", threshold=0.5, epsilon=0.05, replicas=2, t_end=0, **rates)
    assert (result.verdict, result.certain, result.sufficient) == ("met", True, True)
    assert (result.paper_necessary, result.paper_disagrees) == (False, True)


def test_the_paper_has_no_say_with_multipliers():
    nodes = {"recovery_scale": {"0": 0.0}}
    result = gpusim.risk("ring:n=5", nodes=nodes, threshold=0, epsilon=0.5, replicas=5, t_end=0)
    assert (result.paper_sufficient, result.paper_disagrees) == (None, None)
    assert (result.probability, result.necessary, result.verdict) == (0, False, "missed")


def exact_risk(name, value, eta=0):
    rates = RATES | {name: value}
    return beyond(12, 5, **rates | {"beta": rates["beta"] + eta})


def true_limit(name, epsilon):
    return brentq(lambda value: exact_risk(name, value) - epsilon, 1e-4, 10)


@pytest.mark.parametrize(("epsilon", "eta"), [(0.3, 0), (0.02, 0.1)])
def test_the_risk_at_each_limit_is_as_near_epsilon_as_the_draws_allow(core, epsilon, eta):
    draws = 4000
    asked = {"threshold": "5/12", "epsilon": epsilon, "replicas": draws, "t_end": 0, "eta": eta}
    result = gpusim.risk("complete:n=12", find="all", seed=1, **asked, **RATES)
    assert list(result.limits) == ["beta", "alpha", "gamma"]
    error = math.sqrt(epsilon * (1 - epsilon) / draws)
    for name, limit in result.limits.items():
        at = partial(exact_risk, name, eta=eta)
        assert at(limit.guaranteed) < min(at(limit.value), epsilon)
        assert at(limit.value) < at(limit.missed_at)
        assert within_error(at(limit.estimate), error, epsilon)
        assert within_error(at(limit.value), error, epsilon - 1.96 * error)
        assert not within_error(at(limit.guaranteed), error, epsilon - 1.96 * error)
        assert fits_probabilities(limit.curve[1], draws, list(map(at, limit.curve[0])))


def test_a_limit_is_seldom_too_bold_though_the_bare_crossing_often_is(core):
    graph, exact, trials = gpusim.graph("complete:n=12"), true_limit("beta", 0.1), 20
    asked = {"threshold": "5/12", "epsilon": 0.1, "replicas": 150, "t_end": 0, "find": "beta"}
    found = [gpusim.risk(graph, seed=s, **asked, **RATES).limits["beta"] for s in range(trials)]
    assert rare_enough(sum(limit.value < exact for limit in found), trials, 0.025)
    assert rare_enough(sum(limit.missed_at > exact for limit in found), trials, 0.025)
    assert not rare_enough(sum(limit.estimate < exact for limit in found), trials, 0.025)


def test_limits_that_need_no_search():
    def limits(threshold, **rates):
        asked = {"epsilon": 0.1, "find": ["beta", "gamma"], "replicas": 2, "t_end": 0, "seed": 1}
        return gpusim.risk("ring:n=9", threshold=threshold, **asked, **rates).limits

    assert [limit.value for limit in limits(1).values()] == [0, math.inf]
    alone = limits(0, gamma=0)
    # All nine are secure with probability (beta / (alpha + beta))^9.
    assert alone["beta"].value == pytest.approx(0.05 / (0.9 ** (-1 / 9) - 1), rel=3e-4)
    assert (alone["gamma"].possible, alone["gamma"].value) == (False, None)


def test_too_few_replicas_fall_back_on_the_guarantee():
    asked = {"threshold": "5/12", "epsilon": 1e-4, "replicas": 20, "t_end": 0, "find": "beta"}
    limit = gpusim.risk("complete:n=12", seed=1, **asked, **RATES).limits["beta"]
    assert limit.value == limit.guaranteed > true_limit("beta", 1e-4)
    assert limit.estimate is None
    assert "36,887 replicas" in limit.note


@given(st.integers(1, 5000), st.data())
def test_a_share_keeps_its_last_node(nodes, data):
    count = data.draw(st.integers(0, nodes))
    for share in (
        count / nodes,
        f"{count}/{nodes}",
        Fraction(count, nodes),
        np.divide(count, nodes),
    ):
        assert checks.share("c", share) * nodes == count


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"threshold": 600}, "from 0 to 1"),
        ({"threshold": "1/0"}, "such as 0.25"),
        ({"threshold": "nan"}, "from 0 to 1"),
        ({"epsilon": "0%"}, "above 0"),
        ({"find": "eta"}, "Choose beta"),
        ({"find": "beta", "initial": "secure"}, "steady"),
        ({"replicas": 1}, "from 2"),
        ({"method": "event-driven", "backend": "gpu"}, "uniformized"),
    ],
)
def test_bad_input_is_refused_before_the_graph_is_read(change, message):
    with pytest.raises(InputError, match=message):
        gpusim.risk("missing.csv", **{"threshold": "12.5%", "epsilon": 0.1} | change)


def test_a_misspelled_option_is_not_ignored():
    with pytest.raises(TypeError, match="replica'"):
        gpusim.risk(nx.path_graph(3), threshold=0.5, epsilon=0.1, replica=5)
