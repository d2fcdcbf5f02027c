"""The manual's statistical promises that a check of means or coverage is too coarse to see."""

import math
import warnings
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import gpusim
from gpusim.analyses import risk_limit
from gpusim.engine.local import LocalExecutor
from gpusim.results.intervals import MeanShare
from support.chain import complete_graph_law

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")

RATES = {"alpha": 0.05, "beta": 0.4, "gamma": 0.03}
FIND = {"threshold": "5/12", "epsilon": 0.1, "t_end": 0, "seed": 1, **RATES}
UNMET = {"alpha": 1e-3, "beta": 1, "gamma": 0.4, "max_look_back": 3, "t_end": 0, "seed": 1}


def shorter_reach(mean, se, interval):
    """In standard errors. Skew may stretch the other side."""
    return min(mean - interval[0], interval[1] - mean) / se


def with_warnings(function, *graphs, **asked):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*graphs, **asked)
    return result, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("replicas", [4, 30])
def test_the_interval_for_q_is_students(replicas):
    run = gpusim.simulate("ring:n=50", initial="steady", t_end=3, replicas=replicas, seed=1)
    reach = shorter_reach(run.q, run.q_se, run.q_interval)
    assert reach == pytest.approx(stats.t.isf(0.025, replicas - 1))


# The drift warning


def test_all_points_of_all_graphs_share_one_chance_of_a_false_drift_warning(core):
    graphs, replicas = [gpusim.graph("ring:n=5")] * 8, 200
    asked = {"alpha": np.linspace(0.3, 0.31, 8), "beta": 0.3, "gamma": 0, "t_end": 3, "burn_in": 1}
    alone, by_graph, shared = stats.t.isf(1e-4 / 2 / np.array([1, 8, 64]), replicas - 1)
    scores = []
    for seed in range(12):
        grid, told = with_warnings(
            gpusim.sweep, *graphs, **asked, replicas=replicas, trajectories=True, seed=seed
        )
        rises = [np.diff(point.trajectories[:, 2:].astype(int))[:, 0] for point in grid]
        scores.append(np.max(np.abs(np.mean(rises, 1)) / stats.sem(rises, 1)))
        assert ("drifting" in told) == (scores[-1] > shared)
    assert np.histogram(scores, [alone, by_graph, shared, np.inf])[0].all()


@pytest.mark.parametrize(("fall", "warned"), [(5e-4, False), (2e-3, True)])
def test_a_sure_drift_is_warned_of_only_above_a_thousandth_of_q(core, fall, warned):
    asked = {"alpha": 0, "beta": fall / 5, "gamma": 0, "t_end": 10, "burn_in": 0, "seed": 1}
    run, told = with_warnings(
        gpusim.simulate, "ring:n=4000", initial="compromised", replicas=200, **asked
    )
    assert run.outcome.drift.mean[0] < -10 * run.outcome.drift.se[0]
    assert ("drifting" in told) == warned


def test_two_replicas_that_agree_by_chance_are_no_drift(core):
    asked = {"alpha": 5, "beta": 5, "t_end": 4, "burn_in": 2, "replicas": 2}
    graph = gpusim.graph("ring:n=5")
    told = [with_warnings(gpusim.simulate, graph, seed=seed, **asked)[1] for seed in range(40)]
    assert not any("drifting" in each for each in told)


# Fresh random numbers


@pytest.fixture
def streams(monkeypatch):
    """How often each random stream, a seed and a replica, has been run."""
    used, run = Counter(), LocalExecutor.run

    def counting(self, jobs, units, *rest):
        used.update((jobs[unit.job].seed, replica) for unit in units for replica in unit.replicas)
        return run(self, jobs, units, *rest)

    monkeypatch.setattr(LocalExecutor, "run", counting)
    return used


def test_a_budgets_winner_is_measured_on_numbers_that_no_search_has_seen(core, streams):
    result = gpusim.tune("ring:n=6", omega=0.02, budget=0.04, replicas=400, t_end=1, seed=1)
    assert result.split.choice.point.replicas == 400
    assert len({seed for seed, _ in streams}) >= 4
    assert max(streams.values()) == 1


def test_each_limit_is_confirmed_on_numbers_that_no_pilot_has_seen(core, streams):
    gpusim.risk("complete:n=12", find="all", replicas=100, **FIND)
    assert len({seed for seed, _ in streams}) >= 1 + 3 * 2
    assert max(streams.values()) == 1


# compare


def test_the_errors_of_two_graphs_add_in_squares(core):
    result = gpusim.compare("ring:n=8", "ring:n=20", replicas=2000, t_end=2, seed=1)
    mean, se, (low, high), _ = result.difference
    assert se == pytest.approx(math.hypot(result.first.point.q_se, result.second.point.q_se))
    assert (mean - low, high - mean) == pytest.approx((1.96 * se, 1.96 * se), rel=0.02)


def test_a_difference_allows_for_what_neither_graph_showed():
    result = gpusim.compare("ring:n=4", "ring:n=5", alpha=1e-9, replicas=30, t_end=0, seed=1)
    unseen = stats.binomtest(0, 30).proportion_ci().high
    assert result.difference.interval == pytest.approx((-unseen, unseen))


def test_a_differences_bracket_sets_each_graphs_worst_against_the_others_best():
    result = gpusim.compare("complete:n=10", "complete:n=9", replicas=200, **UNMET)
    (least, most), (other_least, other_most) = (
        side.point.q_bracket for side in (result.first, result.second)
    )
    assert min(most - least, other_most - other_least) > 0.1
    assert result.difference.bracket == pytest.approx((least - other_most, most - other_least))


# tune


@pytest.mark.parametrize(
    ("asked", "pairs"),
    [
        ({"omega": 0.06}, 1),
        ({"omega": 0.03}, 3),
        ({"budget": 0.2, "alpha": 0.3, "beta": 0.1, "gamma": 0.05, "cost_beta": 1.5}, 6),
    ],
)
def test_the_intervals_between_options_hold_together(core, asked, pairs):
    result = gpusim.tune("complete:n=6", replicas=200, t_end=30, seed=1, **asked)
    ranking = result.strategies or result.split.ranking
    assert len(ranking.pairs) == pairs
    for lead in ranking.leads.values():
        assert shorter_reach(*lead[:3]) == pytest.approx(stats.t.isf(0.025 / pairs, 199))
    for option in ranking.options:
        assert shorter_reach(*option.drop[:3]) == pytest.approx(stats.t.isf(0.025, 199))


def test_a_lead_that_would_count_only_on_its_own_wins_no_rank(core):
    asked = {"omega": 0.05, "alpha": 0.2, "beta": 0.2, "gamma": 0.1, "replicas": 50, "t_end": 10}
    graph, (alone, together) = gpusim.graph("ring:n=8"), stats.t.isf([0.025, 0.025 / 3], 49)
    between = 0
    for seed in range(25):
        ranking = gpusim.tune(graph, seed=seed, **asked).strategies
        for option in ranking.options:
            leads = [lead for (_, behind), lead in ranking.leads.items() if behind == option.name]
            scores = np.array([lead.mean / lead.se for lead in leads])
            assert option.rank <= 1 + (scores > together).sum()
            between += ((alone < scores) & (scores < together)).sum()
    assert between


def test_the_brackets_of_drops_and_leads_set_worst_against_best():
    ranking = gpusim.tune("complete:n=10", omega=5e-4, replicas=200, **UNMET).strategies
    brackets = {option.name: option.point.q_bracket for option in ranking.options}
    found = [(o.drop, ranking.unchanged.q_bracket, brackets[o.name]) for o in ranking.options]
    found += [(lead, brackets[b], brackets[a]) for (a, b), lead in ranking.leads.items()]
    for difference, (least, most), (other_least, other_most) in found:
        low, high = difference.bracket
        assert (low, high) == pytest.approx((least - other_most, most - other_least))
        assert difference.interval[0] <= low < 0 < high < difference.interval[1]


# risk


def test_a_verdict_needs_the_whole_interval_on_one_side(core):
    def run(epsilon):
        return gpusim.risk("complete:n=12", replicas=400, **FIND | {"epsilon": epsilon})

    first = run(0.1)
    least, seen, most = 1 - first.interval[1], 1 - first.probability, 1 - first.interval[0]
    levels = 0.99 * least, (least + seen) / 2, (seen + most) / 2, 1.01 * most
    assert [(each.verdict, each.certain) for each in map(run, levels)] == [
        (verdict, False) for verdict in ("missed", "undecided", "undecided", "met")
    ]


@pytest.mark.parametrize("name", ["beta", "alpha", "gamma"])
def test_a_limit_lies_between_the_last_value_shown_to_meet_and_the_first_to_miss(core, name):
    # The given rates meet the target, so every miss is the search's own.
    limit = gpusim.risk("complete:n=12", find=name, replicas=500, **FIND).limits[name]
    values, shares = limit.curve
    assert (np.diff(shares) >= 0).all()
    hits = np.rint(shares * 500)
    assert limit.value == values[stats.binom.cdf(hits, 500, 0.1) <= 0.025][-1]
    assert limit.missed_at == values[stats.binom.sf(hits - 1, 500, 0.1) < 0.025][0]


def test_testing_stops_at_the_first_value_that_is_not_shown(core, monkeypatch):
    def limit():
        return gpusim.risk("complete:n=12", find="gamma", replicas=500, **FIND).limits["gamma"]

    def with_two_undecided(*given):
        rungs = exceedances(*given)
        rungs[3] = rungs[-2] = MeanShare(0.1, 0.01, 500)
        return rungs

    plain, exceedances = limit(), risk_limit.exceedances
    monkeypatch.setattr(risk_limit, "exceedances", with_two_undecided)
    spoilt, values = limit(), plain.curve[0]
    assert values[3] < plain.value < plain.missed_at < values[-2]
    assert (spoilt.value, spoilt.missed_at) == (values[2], values[-1])


def test_a_limit_holds_where_the_steady_state_was_not_reached(core):
    def exact(gamma):
        return complete_graph_law(10, 0.01, 1, gamma)[4:].sum()

    asked = {"threshold": 0.3, "epsilon": 0.2, "alpha": 0.01, "gamma": 0.2, "max_look_back": 5}
    limit = gpusim.risk("complete:n=10", find="gamma", **UNMET | asked).limits["gamma"]
    assert "max-look-back" in limit.note
    assert limit.guaranteed < limit.value
    assert exact(limit.value) < 0.2
    assert limit.missed_at is None or exact(limit.missed_at) > 0.2
    # The control: the compromised start alone would condemn a value that is safe.
    values, shares = limit.curve
    assert exact(values[stats.binom.sf(shares * 1000 - 1, 1000, 0.2) < 0.025][0]) < 0.2


# A target for the standard error

LADDER = [
    round(step * 10**power) for power in (1, 2, 3) for step in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
]


def errors(document):
    """Every standard error in it, by key."""
    if isinstance(document, dict):
        for key, value in document.items():
            yield from (
                [(key, value)] if key.endswith("_se") and key != "target_se" else errors(value)
            )
    elif isinstance(document, list):
        for item in document:
            yield from errors(item)


def test_the_error_is_tested_at_the_start_and_then_on_each_rung_of_the_ladder(core, monkeypatch):
    ends, run = [], LocalExecutor.run

    def noting(self, jobs, units, *rest):
        ends.extend(unit.replicas.stop for unit in units if jobs[unit.job].seed == 1)
        return run(self, jobs, units, *rest)

    monkeypatch.setattr(LocalExecutor, "run", noting)
    for replicas, start in ((2, 30), (33, 33)):
        ends.clear()
        asked = {"replicas": replicas, "target_se": 1e-9, "max_replicas": 1100}
        gpusim.simulate("ring:n=5", initial="steady", t_end=0, seed=1, **asked)
        assert ends == [start, *(rung for rung in LADDER if start < rung < 1100), 1100]


@pytest.mark.parametrize(
    ("function", "graphs", "asked", "largest"),
    [
        (gpusim.compare, ["ring:n=6", "ring:n=7"], {}, "difference_se"),
        (gpusim.risk, ["ring:n=40"], {"threshold": 0.35, "epsilon": 0.1}, "probability_se"),
        # These two changes have so little in common that the lead is less sure than either q.
        (
            gpusim.tune,
            ["ring:n=20"],
            {"omega": 0.19, "alpha": 0.2, "beta": 0.01, "gamma": 0},
            "lead_se",
        ),
        (gpusim.tune, ["ring:n=6"], {"budget": 0.02}, "q_se"),
    ],
    ids=["compare", "risk", "tune", "budget"],
)
def test_a_target_holds_for_every_error_that_an_analysis_reports(
    core, function, graphs, asked, largest
):
    result = function(*graphs, **{"t_end": 0, "replicas": 30, "target_se": 0.01, "seed": 1} | asked)
    key, error = max(errors(result.to_dict()), key=lambda entry: entry[1])
    assert key == largest
    # One rung has at most a third more replicas than the last.
    assert 0.008 < error < 0.01


def test_a_limit_is_confirmed_with_as_many_replicas_as_the_target_took(core):
    result = gpusim.risk("complete:n=12", find="beta", replicas=30, target_se=0.005, **FIND)
    fixed = gpusim.risk("complete:n=12", find="beta", replicas=result.replicas, **FIND)
    assert result.replicas > 30
    assert result.limits["beta"].to_dict() == fixed.limits["beta"].to_dict()


@pytest.mark.parametrize(
    ("function", "asked"),
    [
        (gpusim.compare, {"second": "complete:n=9"}),
        (gpusim.tune, {"omega": 5e-4}),
        (gpusim.risk, {"threshold": 0.3, "epsilon": 0.3}),
    ],
    ids=["compare", "tune", "risk"],
)
def test_a_target_holds_where_the_steady_state_was_not_reached(core, function, asked):
    result = function("complete:n=10", replicas=30, target_se=0.01, **asked, **UNMET)
    assert max(error for _, error in errors(result.to_dict())) < 0.01


def test_a_comparison_that_hits_the_cap_names_the_target_that_was_asked_for():
    asked = {"target_se": 0.01, "max_replicas": 100, "t_end": 0, "seed": 1}
    _, told = with_warnings(gpusim.compare, "ring:n=6", "ring:n=7", **asked)
    assert "against a target of 0.01." in told
