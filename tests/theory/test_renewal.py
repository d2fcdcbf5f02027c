import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln

from gpusim.model.rates import Rates
from gpusim.theory.bounds import paper_bounds
from gpusim.theory.degrees import Binomial, Histogram, PowerLaw, Regular
from gpusim.theory.renewal import renewal_roots


def excess(counts, rates, q):
    """1/q − 1 − h(q), in exact fractions, for counts[d] nodes of degree d."""
    alpha, recovery, gamma, q = map(Fraction, (rates.alpha, rates.recovery, rates.gamma, q))
    h = sum(
        count * math.comb(d, k) * q**k * (1 - q) ** (d - k) * recovery / (alpha + gamma * k)
        for d, count in counts.items()
        for k in range(d + 1)
    )
    return 1 / q - 1 - h / sum(counts.values())


def is_root(counts, rates, q):
    return excess(counts, rates, q * (1 - 1e-9)) * excess(counts, rates, q * (1 + 1e-9)) < 0


decades = st.floats(-3, 1).map(lambda power: 10**power)


@given(
    st.dictionaries(st.integers(0, 12), st.integers(1, 50), min_size=1, max_size=3),
    st.builds(Rates, decades.map(lambda rate: rate**3), decades, decades, decades),
)
def test_every_root_solves_the_equation_within_the_bounds(counts, rates):
    law = Histogram(list(counts), list(counts.values()))
    roots, (lower, upper) = renewal_roots(law, rates), paper_bounds(rates, law.mean)
    assert len(roots) % 2 == 1
    assert all(is_root(counts, rates, q) and lower <= q <= upper for q in roots)


def test_the_root_is_not_always_unique():
    roots = renewal_roots(Regular(2000, 10), Rates(0.001, 0.2, 0.1))
    assert roots == pytest.approx([0.0052393, 0.4245868, 0.7940682], abs=5e-8)


def test_two_roots_about_to_merge_are_both_found():
    few, three = 0.05, 0.1
    for _ in range(24):
        gamma = (few + three) / 2
        found = len(renewal_roots(Regular(99, 10), Rates(0.001, 0.2, gamma)))
        few, three = (few, gamma) if found == 3 else (gamma, three)
    rates = Rates(0.001, 0.2, three)
    _, one, other = renewal_roots(Regular(99, 10), rates)
    assert 0 < other - one < 5e-4
    assert excess({10: 1}, rates, (one + other) / 2) > 0
    assert excess({10: 1}, rates._replace(gamma=few), (one + other) / 2) < 0


def test_no_sign_change_is_missed_on_a_mixed_distribution():
    counts, rates = {12: 1, 60: 1000}, Rates(1e-6, 0.2, 0.1)
    roots = renewal_roots(Histogram(list(counts), list(counts.values())), rates)
    signs = [excess(counts, rates, Fraction(k, 50)) > 0 for k in range(1, 51)]
    assert len(roots) == np.count_nonzero(np.diff([True, *signs]))
    assert all(is_root(counts, rates, q) for q in roots)


@pytest.mark.parametrize("gamma", [1e-7, 4e-7, 1e-3])
def test_a_degree_of_a_million(gamma):
    degree, k = 10**6, np.arange(10**6 + 1)
    q = renewal_roots(Regular(10**9, degree), Rates(0.001, 0.2, gamma))[-1]
    log_pmf = k * math.log(q / (1 - q)) - gammaln(k + 1) - gammaln(degree - k + 1)
    h = np.average(0.2 / (0.001 + gamma * k), weights=np.exp(log_pmf - log_pmf.max()))
    assert 1 / q - 1 == pytest.approx(h, rel=1e-9)


def test_a_binomial_degree_matches_its_listing():
    counts = {d: math.comb(12, d) * 3 ** (12 - d) for d in range(13)}
    (root,) = renewal_roots(Binomial(13, 0.25), Rates())
    assert is_root(counts, Rates(), root)


def test_a_light_tail_hardly_depends_on_the_number_of_nodes():
    small, huge = (renewal_roots(PowerLaw(n, 2, 3), Rates()) for n in (10**4, 10**30))
    assert huge == pytest.approx(small, rel=1e-12)


@pytest.mark.parametrize(
    ("rates", "root"),
    [
        (Rates(0, 0.2, 0.1), 0),
        (Rates(0, 0, 0), 0),
        (Rates(0, 0, 0.1), 0),
        (Rates(0.1, 0, 0.1), 1),
        (Rates(0.1, 0.1, 0, 0.2), 0.25),
        (Rates(0.1, 0.3, 1e-90), 0.25),
        (Rates(5e306, 2e307, 1e307), 0.598550),
        (Rates(1e-90, 1, 1e-3), 1e-90),
    ],
)
def test_degenerate_rates(rates, root):
    assert renewal_roots(Regular(99, 5), rates) == pytest.approx([root], rel=1e-6, abs=0)


def test_the_lower_bound_ends_in_eta_not_gamma():
    assert paper_bounds(Rates(0.1, 0.2, 5, 0.1), 2) == pytest.approx((0.25, 10.1 / 10.4))
