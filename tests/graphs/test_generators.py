import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import gpusim
from gpusim.graphs import generators
from gpusim.graphs.specs import EXAMPLES

Z = 4


def pairs(graph):
    return set(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True))


def distance(one, other):
    """The largest gap between the column means of two samples, in standard errors."""
    one, other = np.array(one, float), np.array(other, float)
    error = np.sqrt(one.var(0, ddof=1) / len(one) + other.var(0, ddof=1) / len(other))
    return np.max(np.abs(one.mean(0) - other.mean(0)) / error)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("complete:n=300", nx.complete_graph(300)),
        ("complete:n=1", nx.empty_graph(1)),
        ("ring:n=7", nx.cycle_graph(7)),
        ("star:n=7", nx.star_graph(6)),
        ("random:n=300,p=1", nx.complete_graph(300)),
        ("random:n=9,p=0", nx.empty_graph(9)),
        ("random:n=9,p=1e-300", nx.empty_graph(9)),
    ],
)
def test_fixed_shapes(text, expected):
    graph = gpusim.graph(text)
    assert graph.nodes == len(expected)
    assert pairs(graph) == {tuple(sorted(edge)) for edge in expected.edges}


def test_every_small_regular_graph_and_some_dense_ones():
    cases = [(n, d) for n in range(1, 13) for d in range(n) if n * d % 2 == 0]
    for n, degree in [*cases, (200, 99), (200, 100), (200, 198), (5000, 3)]:
        assert (gpusim.graph(f"regular:n={n},degree={degree}").in_degrees == degree).all()


def test_regular_graphs_have_the_triangles_of_uniform_ones():
    def triangles(graph):
        matrix = graph.to_scipy()
        return [(matrix @ matrix).multiply(matrix).sum() / 6]

    sample = [triangles(gpusim.graph(f"regular:n=500,degree=4,seed={s}")) for s in range(200)]
    mean, error = np.mean(sample), np.std(sample, ddof=1) / math.sqrt(200)
    # The count tends to a Poisson variable with mean (d - 1)³ / 6.
    assert abs(mean - 3**3 / 6) < Z * error < abs(mean - 4**3 / 6)


def test_each_pair_is_an_edge_with_probability_p():
    counts = Counter()
    for seed in range(400):
        counts.update(generators.random_edges(6, 0.3, generators.seeded_stream(seed)).tolist())
    shares = np.array(list(counts.values())) / 400
    error = math.sqrt(0.3 * 0.7 / 400)
    assert len(shares) == 15
    assert np.abs(shares - 0.3).max() < Z * error < np.abs(shares - 0.42).max()


def test_edge_count_of_a_large_random_graph():
    expected = 1e5 * (1e5 - 1) / 2 * 4e-5
    edges = gpusim.graph("random:n=1e5,p=4e-5").edges
    assert abs(edges - expected) < Z * math.sqrt(expected) < abs(edges - 1.02 * expected)


def test_pair_numbers_are_exact_where_floats_are_not():
    target = 2**31 - 3
    first = target * (target - 1) // 2
    keys = generators._keys(np.array([first - 1, first]))
    assert [divmod(key, 2**32) for key in keys.tolist()] == [(target - 1, target - 2), (target, 0)]


def test_preferential_attachment_matches_networkx():
    def features(degrees):
        return [sum(degrees[:4]), degrees[10], max(degrees), sum(d == 3 for d in degrees)]

    def theirs(m):
        graphs = (nx.barabasi_albert_graph(120, m, seed) for seed in range(150))
        return [features([graph.degree[node] for node in range(120)]) for graph in graphs]

    graphs = [gpusim.graph(f"barabasi-albert:n=120,m=3,seed={seed}") for seed in range(150)]
    assert {graph.edges for graph in graphs} == {3 * 117}
    ours = [features(graph.in_degrees.tolist()) for graph in graphs]
    assert distance(ours, theirs(3)) < Z < distance(ours, theirs(2))


def test_power_law_degrees_have_the_stated_tail():
    graph = gpusim.graph("power-law:n=50000,min-degree=2,exponent=1.5")
    cuts = np.array([3, 4, 8, 30, 100])
    found = (graph.in_degrees[:, None] > cuts).mean(0)

    def gap(exponent):
        tail = (2 / cuts) ** exponent
        return np.max(np.abs(found - tail) / np.sqrt(tail * (1 - tail) / graph.nodes))

    assert graph.in_degrees.min() == 3
    assert gap(1.5) < Z < gap(1.6)
    drawn = generators.power_law_degrees(50000, 2, 1.5, generators.seeded_stream(0))
    assert (graph.in_degrees == drawn).all()


def test_degrees_that_no_graph_has_are_reported():
    drawn = generators.power_law_degrees(100, 2, 0.3, generators.seeded_stream(0))
    graph = gpusim.graph("power-law:n=100,min-degree=2,exponent=0.3")
    assert drawn.max() == 99
    assert not nx.is_graphical(drawn.tolist())
    assert graph.notes[0].startswith(f"{drawn.sum() // 2 - graph.edges:,} edges left out")


def test_plod_credits_follow_the_formula():
    credits = generators.plod_credits(1000, {"alpha": 1, "beta": 2000}, generators.seeded_stream(3))
    x = 1 + generators.seeded_stream(3).randint(0, 1000, 1000, np.int64)
    assert (credits == np.minimum(2000 // x, 999)).all()
    aimed = generators.plod_credits(
        1000, {"exponent": 1.4, "degree": 3.6}, generators.seeded_stream(3)
    )
    assert 3600 <= aimed.sum() < 3610


def test_plod_links_as_the_published_loop_does():
    credits = [12, 6, 4, 3, 3, 2, 2, 2, *[1] * 16]

    def published(seed, by_credit):
        rng, left, network = random.Random(seed), credits.copy(), nx.empty_graph(24)
        while free := [(u, v) for u, v in nx.non_edges(network) if left[u] and left[v]]:
            [(u, v)] = rng.choices(free, [left[u] * left[v] if by_credit else 1 for u, v in free])
            network.add_edge(u, v)
            left[u] -= 1
            left[v] -= 1
        return [network.degree[0], network.number_of_edges()]

    keys = [
        generators.plod_edges(np.array(credits), generators.seeded_stream(seed))
        for seed in range(150)
    ]
    ours = [[np.sum(edges % 2**32 == 0), len(edges)] for edges in keys]
    uniform, weighted = ([published(s, flag) for s in range(150)] for flag in (False, True))
    assert distance(ours, uniform) < Z < distance(ours, weighted)


def test_portable_logarithms_are_accurate():
    values = np.geomspace(1e-300, 1e300, 9999)
    np.testing.assert_allclose(generators.log(values), np.log(values), rtol=1e-15, atol=1e-16)
    for p in (1e-18, 1e-7, 0.2, 0.9):
        assert generators.log_complement(p) == pytest.approx(math.log1p(-p), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("kind", "start"),
    [
        ("regular", "205643c7c6f1"),
        ("random", "dc606923f21f"),
        ("barabasi-albert", "f3a899f56d98"),
        ("power-law", "2de75d30f4a1"),
        ("plod", "b5465fdaa6e3"),
    ],
)
def test_a_spec_is_the_same_graph_on_every_machine_and_release(kind, start):
    assert gpusim.graph(EXAMPLES[kind]).fingerprint.startswith(start)
    assert not gpusim.graph(EXAMPLES[kind] + ",seed=1").fingerprint.startswith(start)
