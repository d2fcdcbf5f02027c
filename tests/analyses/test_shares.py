import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gpusim.results.intervals import MeanShare
from support.checks import FALSE_ALARM


def summed(values):
    return MeanShare(float(np.mean(values)), float(stats.sem(values)), len(values))


@pytest.mark.parametrize(
    ("hits", "count"), [(0, 2), (1, 2), (1, 50), (7, 50), (50, 50), (3, 10**5)]
)
def test_single_draws_give_the_clopper_pearson_interval(hits, count):
    shares = summed(np.arange(count) < hits)
    exact = stats.binomtest(hits, count).proportion_ci()
    assert (shares.low, shares.high) == pytest.approx(tuple(exact), rel=1e-5)


def test_many_replicas_give_the_normal_interval():
    shares = MeanShare(0.3, 1e-4, 10**6)
    assert (0.3 - shares.low, shares.high - 0.3) == pytest.approx((1.96e-4, 1.96e-4), rel=0.01)


def test_the_ends_are_quantiles_under_dirichlet_weights():
    random = np.random.default_rng(0)
    values = random.beta(2, 30, 40)
    shares, draws = summed(values), 100_000
    weights = random.dirichlet(np.ones(41), draws)
    over = (weights @ np.append(values, 1) > shares.high).sum()
    assert stats.binomtest(int(over), draws, 0.025).pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    ("chance", "usual"),
    [(0.01, 0), (0.03, 0), (0.02, 0.01), (0.032, 0.002)],
    ids=["rare", "few", "hidden by short ones", "barely hidden"],
)
def test_coverage_with_rare_long_episodes(chance, usual):
    random, trials = np.random.default_rng(1), 300
    runs = np.where(random.random((trials, 100)) < chance, 1, usual * random.random((trials, 100)))
    mean, found = chance + (1 - chance) * usual / 2, list(map(summed, runs))
    misses = sum(not each.low <= mean <= each.high for each in found)
    by_t = sum(abs(each.mean - mean) > 1.984 * each.se for each in found)
    assert stats.binom.sf(misses - 1, trials, 0.05) > FALSE_ALARM
    assert stats.binom.sf(by_t - 1, trials, 0.05) < FALSE_ALARM


@given(st.lists(st.integers(0, 330), min_size=2, max_size=30))
def test_the_interval_holds_the_estimate_and_is_never_a_point(counts):
    shares = summed(np.array(counts) / 330)
    assert 0 <= shares.low <= shares.mean + 1e-15 <= shares.high + 1e-15
    assert shares.low < shares.high <= 1


def test_the_replicas_that_would_settle_it():
    shares = summed(np.arange(100) < 4)
    needed = shares.replicas_to_settle(0.05)
    assert stats.beta.ppf(0.975, 0.04 * needed + 1, 0.96 * needed) == pytest.approx(0.05, rel=1e-3)
    assert shares.replicas_to_settle(0.04 + 1e-9) is None
