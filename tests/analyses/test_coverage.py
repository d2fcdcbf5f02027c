"""Intervals against exact answers, on the cases of scripts/check_coverage.py."""

import runpy
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, chi2

import gpusim
from gpusim.results.intervals import Estimate
from support.shared import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts/check_coverage.py"))
RARE, ORDINARY, measure = (
    dict(SCRIPT["rare_cases"]()),
    dict(SCRIPT["ordinary_cases"]()),
    SCRIPT["measure"],
)
SEEDS = 12
FALSE_ALARM = 1e-3


def test_rare_cases_cover_or_warn_where_students_interval_fails(core):
    found = [measure(make(), range(SEEDS)) for make in RARE.values()]
    runs = SEEDS * len(found)
    least = binom.ppf(FALSE_ALARM, runs, 0.93) / runs
    assert np.mean([each.honest for each in found]) >= least
    assert np.mean([each.plain for each in found]) < least
    assert min(each.honest for each in found) >= binom.ppf(FALSE_ALARM, SEEDS, 0.93) / SEEDS


def test_ordinary_cases_seldom_warn_and_hardly_widen(core):
    found = {name: measure(make(), range(SEEDS)) for name, make in ORDINARY.items()}
    runs = SEEDS * len(found)
    warned = np.mean([each.warned for each in found.values()])
    assert warned <= binom.isf(FALSE_ALARM, runs, 0.02) / runs
    del found["`risk`"]  # Its interval assumes nothing of the shape, and is not Student's.
    assert max(each.widening for each in found.values()) < 0.1


def test_only_the_model_can_reveal_an_outbreak_that_no_replica_had(core, monkeypatch):
    graph, exposed = SCRIPT["behind_a_weak_link"](1e-4), SCRIPT["only_node_0"](9)

    def warns(seed):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            gpusim.simulate(graph, initial="steady", replicas=200, seed=seed, **exposed)
        return [str(each.message) for each in caught]

    told = [message for seed in range(8) for message in warns(seed)]
    assert len(told) == 8
    assert any("node '1' can be reached but is hardly ever seen" in message for message in told)
    assert all("Raise replicas or t-end" in message for message in told)
    monkeypatch.setattr("gpusim.pipeline.caveats.find_unseen", lambda *_: None)
    assert sum(len(warns(seed)) for seed in range(8)) < 5


@pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
@pytest.mark.parametrize("weight", [0, 1e-12])
def test_a_clique_that_cannot_matter_gets_no_warning(core, weight):
    graph, exposed = SCRIPT["behind_a_weak_link"](weight), SCRIPT["only_node_0"](9)
    run = gpusim.simulate(graph, initial="steady", replicas=200, seed=1, **exposed)
    assert abs(run.q - 0.2 / 9) < 4 * run.q_se


@pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
def test_many_nodes_that_are_each_unseen_get_no_warning(core):
    run = gpusim.simulate("regular:n=20000,degree=4", alpha=1e-6, gamma=0.02, seed=1, replicas=300)
    assert run.q > 0


def test_a_stopping_rule_does_not_stop_for_having_seen_nothing(core):
    asked = {"alpha": 0, "beta": 1, "gamma": 0.04, "initial": ["0"], "t_end": 110, "seed": 1}
    with pytest.warns(gpusim.GpusimWarning) as caught:
        run = gpusim.simulate("complete:n=8", **asked, target_se=1e-7, max_replicas=5000)
    assert run.replicas == 5000
    assert run.q_interval[0] <= 6.8e-7 <= run.q_interval[1]
    assert any("Raise max-replicas" in str(each.message) for each in caught)


@pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
@pytest.mark.parametrize(
    ("asked", "certain"),
    [
        ({"alpha": 0}, True),
        ({"t_end": 0}, True),
        ({"initial": "compromised", "beta": 0}, True),
        ({"initial": "steady", "beta": 0}, True),
        ({"initial": "steady", "alpha": 0}, True),
        ({"nodes": {"alpha_scale": dict.fromkeys(range(4), 0)}}, True),
        ({"alpha": 1e-12}, False),
        ({"initial": "compromised", "beta": 1e-12}, False),
        ({"initial": ["0"], "alpha": 0, "beta": 50}, False),
    ],
)
def test_a_width_of_zero_means_certainty(asked, certain):
    run = gpusim.simulate("ring:n=4", **{"t_end": 3, "replicas": 20, "seed": 1} | asked)
    assert run.q_se == 0
    assert (run.q_interval[0] == run.q_interval[1]) == certain


def of_samples(samples, **more):
    samples = np.array(samples, object)[:, None]
    sums = [(samples**power).sum(axis=0) for power in (1, 2, 3)]
    return Estimate.of(len(samples), *sums, np.count_nonzero(samples), **more)


@pytest.mark.parametrize("count", [10, 30, 300])
def test_a_count_of_rare_events_gets_the_poisson_limit(count):
    estimate = of_samples([1] * count + [0] * (10**5 - count))
    assert estimate.interval()[1] * 10**5 == pytest.approx(chi2.ppf(0.975, 2 * count + 2) / 2, 2e-3)


@given(st.lists(st.integers(0, 10**9), min_size=2, max_size=30), st.integers(0, 10**15))
def test_an_interval_mirrors_and_shifts_with_its_samples(samples, shift):
    samples = [sample + 1 for sample in samples]
    plain = of_samples(samples, bounds=(0, 2e9))
    (low, high), (turned_low, turned_high) = plain.interval(), (-plain).interval()
    assert low <= plain.mean <= high
    assert (turned_low, turned_high) == (-high, -low)
    shifted = of_samples([sample + shift for sample in samples])
    assert (shifted.se, shifted.skew) == (plain.se, plain.skew)
