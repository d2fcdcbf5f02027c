from itertools import product

import networkx as nx
import pytest

from gpusim.errors import InputError
from gpusim.model.rates import Rates
from gpusim.theory.degrees import Regular
from gpusim.theory.exact.steady import steady_state
from gpusim.theory.renewal import renewal_roots
from gpusim.theory.strategies import paper_verdicts
from support.theory import network_of


@pytest.mark.parametrize(
    ("rates", "mean_degree", "omega", "applies"),
    [
        (Rates(0.1, 0.05, 0.1), 2, 0.05, [True, False, True]),
        (Rates(0.3, 0.1, 0.1, 0.1), 1, 0.1, [True, False, False]),
        (Rates(0.3, 0.1, 0.1, 0.1), 1, 0.11, [False, False, False]),
        (Rates(0.05, 0.3, 0.05), 4.2, 0.04, [False, True, False]),
        (Rates(0.05, 0.3, 0.05), 5, 0.04, [False, False, False]),
        (Rates(0.05, 0.9, 0.05), 4, 0.05, [False, False, False]),
        (Rates(0.1, 0.2, 0.1), 3, 0.05, [False, False, True]),
    ],
)
def test_premises_hold_up_to_their_very_ends(rates, mean_degree, omega, applies):
    verdicts = paper_verdicts(rates, mean_degree, omega)
    assert [v.applies for v in verdicts] == applies


def test_part_three_can_fail_for_the_process_itself():
    verdict = paper_verdicts(Rates(0.1, 0.1, 0.1), 2, 0.09)[2]
    assert (verdict.applies, verdict.better, verdict.worse) == (True, "cut gamma", "cut alpha")
    ring = network_of(nx.cycle_graph(10))
    assert steady_state(ring, Rates(0.1, 0.1, 0.01)).q == pytest.approx(0.52438, abs=5e-6)
    assert steady_state(ring, Rates(0.01, 0.1, 0.1)).q == pytest.approx(0.36993, abs=5e-6)


def test_parts_one_and_two_hold_under_the_renewal_equation():
    parts = set()
    for degree, alpha, beta, gamma in product((2, 5), (0.1, 0.5), (0.05, 0.4, 1), (0.02, 0.1)):
        changed = {
            "raise beta": Rates(alpha, beta + 0.04, gamma),
            "cut alpha": Rates(alpha - 0.04, beta, gamma),
        }
        q = {name: renewal_roots(Regular(99, degree), at)[-1] for name, at in changed.items()}
        for verdict in paper_verdicts(Rates(alpha, beta, gamma), degree, 0.04)[:2]:
            if verdict.applies:
                assert q[verdict.better] < q[verdict.worse]
                parts.add(verdict.part)
    assert len(parts) == 2


@pytest.mark.parametrize("omega", [0, -1, float("nan")])
def test_omega_must_be_positive(omega):
    with pytest.raises(InputError, match="omega"):
        paper_verdicts(Rates(), 5, omega)
