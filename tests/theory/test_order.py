from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim.model.rates import Rates
from gpusim.theory.degrees import Binomial, Histogram, PowerLaw, Regular
from gpusim.theory.order import paper_more_secure, paper_order, stochastic_order
from gpusim.theory.renewal import renewal_roots

counts = st.lists(st.integers(0, 3), min_size=5, max_size=5).filter(any)


@given(counts, counts)
def test_order_matches_exact_fractions(first, second):
    tails = [[Fraction(sum(c[d + 1 :]), sum(c)) for d in range(5)] for c in (first, second)]
    signs = [(d, a > b) for d, (a, b) in enumerate(zip(*tails, strict=True)) if a != b]
    turns = [d for d, sign in signs if sign != signs[0][1]]
    one_way = "equal" if not signs else "greater" if signs[0][1] else "less"
    order = stochastic_order(*(Histogram(range(0, 50, 10), c) for c in (first, second)))
    assert order[:2] == (("not comparable", 10 * turns[0]) if turns else (one_way, None))


@pytest.mark.parametrize(
    ("smaller", "larger", "theorem"),
    [
        (Regular(2000, 4), Regular(2000, 5), "3.2(1)"),
        (Binomial(2000, 0.002), Binomial(2000, 0.003), "3.2(2)"),
        (Binomial(10**9, 4e-9), Binomial(10**9, 5e-9), "3.2(2)"),
        (PowerLaw(10**9, 2, 2), PowerLaw(10**9, 2, 1.5), "3.2(3)"),
        (Regular(2000, 2), PowerLaw(2000, 2, 1.5), "3.3(1)"),
        (Binomial(2000, 0.001), PowerLaw(2000, 4, 1.5), "3.3(2)"),
    ],
)
def test_where_the_theorems_hold(smaller, larger, theorem):
    for pair, relation in (((smaller, larger), "less"), ((larger, smaller), "greater")):
        assert paper_order(*pair)[:2] == (f"Theorem {theorem}", relation)
        assert stochastic_order(*pair).relation == relation
    assert renewal_roots(smaller, Rates())[-1] < renewal_roots(larger, Rates())[-1]


def test_theorem_3_3_2_can_fail():
    random, power_law = Binomial(2000, 0.002), PowerLaw(2000, 4, 10)
    assert paper_order(random, power_law)[:2] == ("Theorem 3.3(2)", "less")
    order = stochastic_order(random, power_law)
    assert (order.relation, order.crossing) == ("not comparable", 5)
    assert order.first_above == (pytest.approx(0.107, abs=5e-4), 5)


@pytest.mark.parametrize(
    "pair",
    [
        (Regular(2000, 3), PowerLaw(2000, 2, 1.5)),
        (Binomial(2000, 0.003), PowerLaw(2000, 4, 10)),
        (Binomial(2000, 1e-6), PowerLaw(2000, 4, 10)),
        (Binomial(100, 0.1), Binomial(200, 0.2)),
        (PowerLaw(2000, 2, 2), PowerLaw(2000, 3, 1.5)),
        (Regular(2000, 4), Binomial(2000, 0.002)),
        (Regular(9, 4), Regular(9, 4)),
    ],
)
def test_the_paper_is_silent_outside_its_premises(pair):
    assert paper_order(*pair) is None


def test_a_crossing_far_out_is_found_exactly():
    # (2/d)^1 and (3001/d)^2 meet at d = 3001² / 2.
    order = stochastic_order(PowerLaw(10**9, 2, 1), PowerLaw(10**9, 3001, 2))
    assert order.crossing == 3001**2 // 2 + 1


def test_a_tail_too_small_for_a_float_still_counts():
    order = stochastic_order(Binomial(2000, 0.002), Regular(2000, 1500))
    assert (order.relation, order.crossing) == ("not comparable", 1500)
    assert order.first_above.amount < 1e-200


def test_one_distribution_in_two_forms_is_equal():
    assert stochastic_order(Binomial(4, 0.5), Histogram(range(4), [1, 3, 3, 1])).relation == "equal"
    assert stochastic_order(Binomial(9, 1), Regular(9, 8)).relation == "equal"


def test_theorem_3_1():
    relations = ("less", "greater", "equal", "not comparable")
    assert list(map(paper_more_secure, relations)) == ["first", "second", "neither", None]
