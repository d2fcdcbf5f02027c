"""The fit, against a likelihood and a simulator that are written apart from it."""

import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from gpusim.errors import InputError
from gpusim.io.incidents import read_incidents
from gpusim.io.inputs import load_network
from gpusim.options.fitting import FitRequest
from gpusim.options.reading import Reading
from gpusim.theory.fitting import exposure
from gpusim.theory.fitting.dwell import check_dwell
from gpusim.theory.fitting.estimate import estimate_rates
from gpusim.theory.fitting.ties import Ties
from support.checks import FALSE_ALARM, fits_probabilities, within_error
from support.incidents import Site, by_day, day, log_likelihood, simulate_log, uneven_site, untraced

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.errors.GpusimWarning")


def network_of(site):
    reading = Reading(weight="weight" if nx.is_weighted(site.graph) else None)
    return load_network(site.graph, site.scales or None, reading)


def read(network, rows, start, end):
    request = FitRequest("", incidents=rows, start=start, end=end)
    return read_incidents(request, network.graph.labels).incidents


def fit(network, rows, start, end):
    return estimate_rates(network, read(network, rows, start, end))


def values(estimate):
    return np.array([rate.value for rate in estimate.rates.values()])


def covered(estimate, truth):
    intervals = (rate.interval for rate in estimate.rates.values())
    return [low <= rate <= high for (low, high), rate in zip(intervals, truth, strict=True)]


def highest(height, guess):
    found = optimize.minimize(lambda logs: -height(*np.exp(logs)), np.log(guess), tol=1e-9)
    return np.exp(found.x), -found.fun


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("traced", [0, 0.4, 1])
def test_the_peak_and_profiles_are_those_of_the_likelihood(directed, traced, monkeypatch):
    monkeypatch.setattr(exposure, "_SEARCHES_AT_ONCE", 7)
    site, truth, rng = uneven_site(14, directed), (0.05, 0.4, 0.15), random.Random(1)
    rows = simulate_log(site, *truth, 70, seed=2)
    rows = [[*row[:3], row[3] if rng.random() < traced else None] for row in rows]
    height, estimate = log_likelihood(site, rows, 10, 60), fit(network_of(site), rows, 10, 60)
    best, peak = highest(height, truth)
    assert values(estimate) == pytest.approx(best, rel=1e-5)
    for place, rate in enumerate(estimate.rates.values()):
        for end in rate.interval:
            _, profile = highest(
                lambda *rest, at=place, end=end: height(*np.insert(rest, at, end)),
                np.delete(best, place),
            )
            assert 2 * (peak - profile) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.booleans(), st.floats(0.01, 100))
def test_replicas_are_like_copies_of_the_graph_in_any_unit_and_order(seed, directed, scale):
    site = Site(uneven_site(8, directed).graph)
    logs = [simulate_log(site, 0.1, 0.5, 0.2, 15, seed + copy, initial=[0]) for copy in range(2)]
    rows = [(copy, *row[:3]) for copy, log in enumerate(logs) for row in log]
    random.Random(seed).shuffle(rows)
    table = dict(
        zip(("replica", "host", "compromised", "cleaned"), zip(*rows, strict=True), strict=True)
    )
    copies = network_of(Site(nx.disjoint_union(site.graph, site.graph)))
    joined = [[8 * copy + host, a * scale, b and b * scale] for copy, host, a, b in rows]
    apart = values(fit(network_of(site), table, 0, 15))
    assert apart == pytest.approx(values(fit(copies, joined, 0, 15 * scale)) * scale)


def test_intervals_cover_and_draws_are_calibrated():
    site, truth, runs = uneven_site(40, directed=True), (0.02, 0.5, 0.12), 150
    network, unweighted = network_of(site), network_of(Site(nx.DiGraph(list(site.graph.edges))))
    hits, control, ranks = [], [], []
    for seed in range(runs):
        rows = untraced(simulate_log(site, *truth, 90, seed))
        estimate = fit(network, rows, 10, 90)
        hits.append(covered(estimate, truth))
        ranks.append((truth > np.array(list(estimate.draw(400, seed).values())).T).mean(0))
        if seed < 30:
            control.append(covered(fit(unweighted, rows, 10, 90), truth))
    assert fits_probabilities(np.mean(hits, 0), runs, 0.95)
    assert not fits_probabilities(np.mean(control, 0), len(control), 0.95)
    assert stats.kstest(ranks, "uniform").pvalue.min() > FALSE_ALARM


def test_ties_are_drawn_from_the_likelihood():
    """Against uniform times within the days, weighted by the separate likelihood."""
    site, rates, rng = Site(nx.path_graph(3)), (0.2, 0.7, 1.5), np.random.default_rng(1)
    days = np.array([[0, 1], [0, 0], [0, 1], [1, 1]])
    hosts, draws, weights = [0, 1, 1, 2], [], []
    while len(draws) < 4000:
        times = days + rng.random(days.shape)
        times[1:3] = np.sort(times[1:3], axis=None).reshape(2, 2)
        times.sort(axis=1)
        rows = [[host, *span] for host, span in zip(hosts, times.tolist(), strict=True)]
        draws.append(times % 1)
        weights.append(math.exp(log_likelihood(site, rows, 0, 2)(*rates)))
    draws, weights = np.array(draws), np.array(weights)[:, None, None] / sum(weights)
    exact = (weights * draws).sum(0)
    exact_variance = (weights**2 * (draws - exact) ** 2).sum(0)

    copies = 2000
    network = network_of(Site(nx.disjoint_union_all([site.graph] * copies)))
    rows = [[3 * c + h, *span] for c in range(copies) for h, span in zip(hosts, days, strict=True)]
    log = read(network, by_day(rows), day(0), day(1))
    ties = Ties(log, exposure.measure_exposure(network, log))

    def agrees(rates):
        for _ in range(80):
            ties.sweep(np.array(rates))
        drawn = ties.times.T.reshape(copies, 4, 2) % 1
        return within_error(drawn.mean(0), np.sqrt(drawn.var(0) / copies + exact_variance), exact)

    assert agrees(rates)
    assert not agrees((0.2, 0.7, 0.5))


def test_dates_alone_leave_no_bias_where_an_arbitrary_order_does():
    site, truth, rng = (
        Site(nx.random_regular_graph(4, 500, seed=1)),
        (0.005, 0.5, 0.12),
        random.Random(1),
    )
    network, ratios, control, hits = network_of(site), [], [], []
    for seed in range(10):
        rows = untraced(simulate_log(site, *truth, 50, seed))
        exact, dated = (
            values(fit(network, rows, 0, 50)),
            fit(network, by_day(rows), day(0), day(49)),
        )
        ratios.append(values(dated) / exact)
        hits.append(covered(dated, truth))
        # Within each day, the hosts take turns in a random order.
        turn = {host: rng.random() for host in site.graph}
        shuffled = [
            [h, *(t and t // 1 + turn[h] + t % 1 * 1e-9 for t in span)] for h, *span in rows
        ]
        control.append(values(fit(network, shuffled, 0, 50)) / exact)

    def unbiased(ratios):
        return stats.ttest_1samp(ratios, 1).pvalue.min() > FALSE_ALARM

    assert unbiased(ratios)
    assert not unbiased(control)
    assert fits_probabilities(np.mean(hits, 0), len(hits), 0.95)


@pytest.mark.parametrize("dated", [False, True])
def test_the_dwell_test_is_calibrated_and_has_power(dated):
    site = Site(nx.empty_graph(60), {"recovery_scale": {h: 0.3 + h % 3 for h in range(60)}})
    network = network_of(site)

    def p_value(seed, dwell=None):
        rows = untraced(simulate_log(site, 0.3, 0.3, 0, 30, seed, dwell=dwell))
        log = read(network, *((by_day(rows), day(8), day(29)) if dated else (rows, 8, 30)))
        scales = network.column("recovery_scale")[log.hosts]
        beta = log.ended.sum() / (np.diff(log.watched)[:, 0] @ scales)
        return check_dwell(log, scales, beta).p_value

    assert stats.kstest([p_value(seed) for seed in range(80)], "uniform").pvalue > FALSE_ALARM
    assert p_value(0, lambda rng: rng.gammavariate(4, 1 / 4)) < 1e-4
    assert p_value(0, lambda rng: rng.weibullvariate(0.5, 0.5)) < 1e-4


def test_the_survival_curve_is_scipys():
    network = network_of(Site(nx.empty_graph(30)))
    log = read(network, untraced(simulate_log(Site(nx.empty_graph(30)), 0.2, 0.2, 0, 20, 1)), 0, 20)
    ages, dwell = np.diff(log.watched)[:, 0], check_dwell(log, np.ones(len(log)), 0.2)
    peer = stats.ecdf(stats.CensoredData.right_censored(ages, ~log.ended)).sf
    assert len(dwell.ages) > 30
    assert dwell.surviving == pytest.approx(peer.evaluate(dwell.ages * (1 + 1e-6)))


def test_a_rate_with_no_events_or_no_time_at_risk():
    rates = fit(network_of(Site(nx.path_graph(3))), [[0, 2, None]], 0, 10).rates
    assert rates["alpha"].value == pytest.approx(1 / 22)
    for name in ("beta", "gamma"):
        assert (rates[name].value, *rates[name].interval) == pytest.approx(
            (0, 0, -math.log(0.05) / 8)
        )
    estimate = fit(network_of(Site(nx.empty_graph(3))), [[0, 2, 4]], 0, 10)
    assert math.isnan(estimate.rates["gamma"].value)
    assert list(estimate.draw(3, 1)) == ["alpha", "beta"]
    rates = fit(network_of(Site(nx.path_graph(3))), [[0, -1, 4]], 0, 10).rates
    assert [rate.value for rate in rates.values()] == [0, 0.25, 0]


def test_a_tie_that_hides_no_cause_changes_nothing():
    network = network_of(Site(nx.path_graph(3)))
    tied, apart = (fit(network, [[0, 1, 5], [1, 2, end]], 0, 40) for end in (5, 5 + 1e-9))
    assert values(tied) == pytest.approx(values(apart))
    assert (tied.tied, tied.rates["gamma"].value > 0) == (0, True)


def test_a_host_called_outside_may_be_either():
    network = network_of(Site(nx.DiGraph([("outside", "a"), ("b", "a"), ("b", "c")])))
    rows = [["outside", 1, 9, "outside"], ["b", 2, 8, "outside"]]
    rows += [["a", time, time + 0.1, "outside"] for time in (3.5, 4, 5, 6, 7)]
    blank = [[*row[:3], None] for row in rows]
    either, any_host = (fit(network, each, 0, 50).rates["gamma"].events for each in (rows, blank))
    assert 4 < either < any_host < 5


@pytest.mark.parametrize(
    ("rows", "scales", "message"),
    [
        ([[0, 1, 5, None], [2, 2, 3, 0]], {}, "line 3: the graph has no link by which '0' can"),
        ([[0, 1, 2, None], [1, 3, 4, 0]], {}, "line 3: the source '0' is not compromised"),
        ([[0, 1, 2, "inside"]], {}, "line 2: '0' is compromised from inside, but no host"),
        ([[0, 1, 2]], {"alpha_scale": {0: 0}}, "line 2: '0' has an alpha_scale of 0"),
        ([[0, 1, 2]], {"recovery_scale": {0: 0}}, "line 2: '0' is cleaned, but its recovery_scale"),
        ([[0, 1, 1], [2, 3, 3]], {}, "Give finer times"),
    ],
)
def test_what_the_model_forbids_is_named(rows, scales, message):
    with pytest.raises(InputError, match=message):
        fit(network_of(Site(nx.path_graph(3), scales)), rows, 0, 9)
