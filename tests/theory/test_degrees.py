import math

import networkx as nx
import numpy as np
import pytest
from scipy.special import zeta

from gpusim.errors import InputError
from gpusim.graphs.specs import parse_spec
from gpusim.theory.degrees import Binomial, Histogram, PowerLaw, Regular, in_degrees
from gpusim.theory.named import spec_degrees
from support.theory import network_of

HITS = np.append(np.geomspace(1e-12, 0.9, 25), [0, 1])


def listed_power_law(nodes, least, exponent):
    tail = np.minimum(1, (least / np.maximum(np.arange(nodes), 1e-9)) ** exponent)
    tail[-1] = 0
    return -np.diff(tail, prepend=1)


@pytest.mark.parametrize(
    "shape", [(2000, 2, 1.5), (50, 2.5, 1), (5, 4, 2), (300_000, 3, 0.5), (200_000, 9e4, 10)]
)
def test_power_law_matches_a_full_listing(shape):
    law, pmf, degrees = PowerLaw(*shape), listed_power_law(*shape), np.arange(shape[0])
    assert np.abs(law.tail(degrees) - (1 - pmf.cumsum())).max() < 1e-11
    assert law.mean == pytest.approx(pmf @ degrees, rel=1e-9)
    assert law.support == (degrees[pmf > 0][0], shape[0] - 1)
    expected = [pmf @ (1 - hit) ** degrees for hit in HITS]
    assert law.none_hit(HITS, 1 - HITS) == pytest.approx(expected, rel=1e-9, abs=1e-13)


def test_power_law_mass_sums_to_one_unlike_the_papers_formula():
    assert PowerLaw(2000, 2, 1.5).none_hit(np.zeros(1), np.ones(1)) == pytest.approx(1, abs=1e-14)
    assert sum(1.5 * 2**1.5 / d**2.5 for d in range(2, 2000)) > 1.4


def test_power_law_mean_on_a_billion_nodes():
    expected = 2 + 2**1.5 * (zeta(1.5, 2) - zeta(1.5, 10**9 - 1))
    assert PowerLaw(10**9, 2, 1.5).mean == pytest.approx(expected, rel=1e-11)


def test_binomial_matches_its_mass_function():
    law, degrees = Binomial(31, 0.2), np.arange(31)
    pmf = np.array([math.comb(30, d) * 0.2**d * 0.8 ** (30 - d) for d in degrees])
    assert law.head(degrees) == pytest.approx(pmf.cumsum(), rel=1e-12)
    assert law.tail(degrees[:-1]) == pytest.approx(pmf[::-1].cumsum()[-2::-1], rel=1e-12, abs=0)
    assert law.none_hit(HITS, 1 - HITS) == pytest.approx([pmf @ (1 - h) ** degrees for h in HITS])


def test_a_wide_histogram_loses_nothing_by_being_condensed():
    degrees = np.arange(3, 50_000)
    weights = np.random.default_rng(0).random(len(degrees)) ** 8
    expected = [np.average((1 - hit) ** degrees, weights=weights) for hit in HITS[:-1]]
    got = Histogram(degrees, weights).none_hit(HITS[:-1], 1 - HITS[:-1])
    assert got == pytest.approx(expected, rel=1e-9, abs=0)


def test_histograms_merge_rows_and_tell_counts_from_shares():
    counts = Histogram([3, 1, 3, 7], [1, 4, 3, 0])
    assert (counts.nodes, counts.mean, counts.support) == (8, 2, (1, 3))
    assert counts.tail([0, 1, 2, 3]).tolist() == [1, 0.5, 0.5, 0]
    assert Histogram([1, 3], [0.5, 0.5]).nodes is None


def test_directed_graphs_count_attackers():
    outward = network_of(nx.DiGraph([(0, 1), (0, 2), (0, 3)])).graph
    assert in_degrees(outward).tail([0, 1]).tolist() == [0.75, 0]
    assert isinstance(in_degrees(network_of(nx.petersen_graph()).graph), Regular)


@pytest.mark.parametrize(
    ("spec", "mean"),
    [("ring:n=9", 2), ("complete:n=9", 8), ("star:n=10", 1.8), ("star:n=1", 0)],
)
def test_specs_name_their_distribution(spec, mean):
    assert spec_degrees(parse_spec(spec)).mean == pytest.approx(mean)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (Regular, (5, 5)),
        (Binomial, (5, 1.5)),
        (PowerLaw, (5, 0, 1)),
        (Histogram, ([1.5], [1])),
        (Histogram, ([1], [0])),
        (Histogram, ([1, 2], [1])),
    ],
)
def test_impossible_distributions_are_refused(kind, arguments):
    with pytest.raises(InputError):
        kind(*arguments)
