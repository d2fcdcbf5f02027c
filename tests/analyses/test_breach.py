"""`breach`, against the 2^n chain with the targets' states made absorbing."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm
from scipy.optimize import brentq

import gpusim
from gpusim.engine.backends.base import Watch
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.breach import BreachJob, prospect_of
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.phases import Phase, Phases
from gpusim.model.random_start import RandomStart
from support.chain import generator
from support.checks import fits_probabilities
from support.engine import make_job, random_network


def graph_of(*arcs):
    return from_edges(Labels(range(7)), *zip(*arcs, strict=True), directed=True)


GRAPH = graph_of((0, 1, 2), (1, 2, 0.5), (2, 0, 1), (2, 3, 1), (3, 4, 3), (4, 5, 1), (1, 6, 1))
OTHER = graph_of((0, 6, 1), (6, 4, 2), (1, 2, 1), (5, 3, 1))
SCALES = {
    "alpha_scale": [3, 1, 0, 0.5, 0.1, 1, 2],
    "recovery_scale": [1, 0.5, 2, 1, 20, 1, 0],
    "gamma_scale": [1, 1, 2, 0.5, 1, 1, 1],
}
NODES = {name: dict(enumerate(column)) for name, column in SCALES.items()}
REPLICAS = 40_000


def chain(graph, alpha, beta=0.5, gamma=0.3):
    return generator(Network(graph, *np.array(list(SCALES.values()))), (alpha, beta, gamma, 0))


def law_of(*starts):
    law = np.zeros(2**7)
    law[[sum(1 << node for node in start) for start in starts]] = 1 / len(starts)
    return law


def exact(stretches, targets, law, time):
    """`stretches` lists when each chain takes over."""
    ends = [begins for begins, _ in stretches[1:]] + [np.inf]
    for (begins, (rates, x)), end in zip(stretches, ends, strict=True):
        hit = x[:, targets].any(axis=1)
        law = law @ expm(rates * ~hit[:, None] * max(min(end, time) - begins, 0))
    return law[hit].sum()


def ask(to, alpha=0.05, **more):
    options = {"t_end": 8, "dt": 2, "replicas": REPLICAS, "seed": 1, "nodes": NODES} | more
    return gpusim.breach(GRAPH, to=to, alpha=alpha, beta=0.5, gamma=0.3, **options)


def agrees(found, stretches, targets, law):
    expected = [exact(stretches, targets, law, time) for time in found.times]
    return fits_probabilities(found.probability, found.replicas, expected)


@pytest.mark.parametrize(
    ("to", "alpha", "initial", "law"),
    [
        ([4], 0.05, "secure", law_of(())),
        ([4, 6], 0.02, "secure", law_of(())),
        ([4], 0, [0], law_of([0])),
        ([4], 0.05, [1, 5], law_of([1, 5])),
        ([3, 4], 0.01, "random:2", law_of(*combinations(range(7), 2))),
        ([4], 0.05, "steady", expm(chain(GRAPH, 0.05)[0] * 1e4)[0]),
    ],
)
def test_the_probability_is_the_chains(core, to, alpha, initial, law):
    found = ask(to, alpha, initial=initial, replicas=10_000 if initial == "steady" else REPLICAS)
    assert agrees(found, [(0, chain(GRAPH, alpha))], to, law)
    assert not agrees(found, [(0, chain(GRAPH, alpha, gamma=0.4))], to, law)


@pytest.mark.parametrize("to", [[4], [2, 4]])
def test_a_run_backwards_has_the_same_law(core, to):
    network = Network(GRAPH, *np.array(list(SCALES.values())))
    job = make_job(network, [[0.5, 0.5, 0.3, 0]], (8, 2, 0))
    assert BreachJob.of(job, np.isin(range(7), to)).network.nodes == 8
    assert agrees(found := ask(to, 0.5), [(0, chain(GRAPH, 0.5))], to, law_of(()))
    assert not agrees(found, [(0, chain(GRAPH, 0.5, beta=0.7))], to, law_of(()))


def test_phases_change_the_rates_and_the_graph(core):
    rows = [
        {"time": 0.5, "alpha_scale": 4, "recovery_scale": 0.5},
        {"time": 2.5, "alpha_scale": 0, "gamma_scale": 2, "graph": OTHER},
    ]
    first, second = chain(GRAPH, 0.2, 0.25), chain(OTHER, 0, gamma=0.6)
    stretches = [(0, chain(GRAPH, 0.05)), (0.5, first), (2.5, second), (5, first), (7, second)]
    found = ask([4], phases=rows, period=4.5)
    assert agrees(found, stretches, [4], law_of(()))
    assert not agrees(found, stretches[:3], [4], law_of(()))


def test_the_median_and_a_brief_compromise_need_no_sample(core):
    found, fine = ask([4], 0.2, t_end=40, dt=40), ask([4], 0.2, t_end=40, dt=0.5)
    median = brentq(lambda t: exact([(0, chain(GRAPH, 0.2))], [4], law_of(()), t) - 0.5, 0, 40)
    low, high = found.median_time_interval
    assert low < found.median_time < high < 1.04 * low
    assert abs(found.median_time - median) < high - low
    assert (found.median_time, found.probability[-1]) == (fine.median_time, fine.probability[-1])
    assert ask([4], t_end=1).median_time is None


def test_the_intervals_are_clopper_and_pearsons(core):
    found = ask([4], replicas=50)
    for share, interval in zip(found.probability[1:], found.probability_interval[1:], strict=True):
        expected = stats.binomtest(round(share * 50), 50).proportion_ci()
        assert interval == pytest.approx(expected, abs=1e-5)
    assert found.probability_interval[0].tolist() == [0, 0]


def test_seeing_nothing_is_no_reason_to_stop(core):
    found = ask([4], 1e-12, replicas=100, target_se=1e-4)
    assert not found.probability.any()
    assert 0 < found.probability_interval[-1, 1] < 2e-4
    assert "possible, but no replica saw one" in str(found)
    with pytest.warns(gpusim.GpusimWarning, match="Raise max-replicas"):
        ask([4], 1e-12, target_se=1e-6, max_replicas=200)


@pytest.mark.parametrize(
    ("to", "more", "value", "words"),
    [
        ([0], {"alpha": 0, "initial": [3]}, 0, "No attack can reach 0"),
        ([3, 4], {"initial": [4]}, 1, "One of 3, 4 is compromised at the start"),
        ([3, 4], {"initial": "random:6"}, 1, "compromised at the start"),
        ([6], {"initial": "steady"}, 1, "compromised at the start"),
        ([4], {"t_end": 0}, 0, "t-end is 0"),
    ],
)
def test_a_certain_answer_takes_no_replica(to, more, value, words):
    found = ask(to, **more)
    assert (found.replicas, found.median_time) == (0, 0 if value else None)
    assert (found.probability == value).all()
    assert (found.probability_interval == value).all()
    assert words in str(found)
    assert found.plot().axes


phase_rows = st.lists(st.tuples(*[st.sampled_from([0, 1])] * 2, st.integers(0, 3)), max_size=4)


@settings(max_examples=40)
@given(phase_rows, st.integers(0, 4), st.sets(st.integers(0, 4), max_size=1))
def test_only_what_cannot_happen_is_certain(rows, target, start):
    networks = [
        replace(random_network(5, 4, seed, directed=True), alpha_scale=np.eye(5)[seed])
        for seed in range(4)
    ]
    rows = [Phase(a, 1, g, networks[n]) for a, g, n in [(0, 1, 0), *rows]]
    phases, nodes = Phases(tuple(range(len(rows))), tuple(rows)), np.array([*start], np.int32)
    job = make_job(networks[0], [[1, 1, 1, 0]], (6, 1, 0), nodes, phases=phases)
    prospect = prospect_of(job, np.arange(5) == target)
    chains = [generator(row.network, (row.alpha_scale, 1, row.gamma_scale, 0)) for row in rows]
    for time in range(7):
        chance = exact(list(enumerate(chains)), [target], law_of(start)[:32], time)
        assert (chance > 1e-12) == (prospect.at_start or time > prospect.opens)


@pytest.mark.parametrize(
    ("alpha", "start", "phases"),
    [
        (0.02, "secure", None),
        (0.4, "secure", None),
        (0.02, "steady", None),
        (0.02, RandomStart(40, 3), None),
        (0.02, np.array([1, 2], np.int32), Phases((1, 2), (Phase(2, 0, 1), Phase(0, 1, 3)), 3)),
    ],
)
@pytest.mark.parametrize("uneven", [False, True])
def test_the_twin_has_the_same_bits(core, alpha, start, phases, uneven):
    network = random_network(40, 90, directed=uneven, weighted=uneven, scaled=uneven)
    job = make_job(network, [[alpha, 0.5, 0.2, 0]], (9, 1, 0), start, phases=phases)
    history = BreachJob.of(job, np.arange(40) >= 37)._history
    ours, twins = (history.follow(range(5, 45), x, Watch()) for x in (core, NumpyBackend()))
    np.testing.assert_equal(ours, twins)
    assert np.isfinite(ours.ends).sum() > 3


def test_threads_and_later_replicas_change_nothing(core):
    one, two = (ask([4], threads=n, replicas=n * 100, target_se=0.004) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert one.probability_se.max() < 0.004


def test_the_command(cli, tmp_path):
    flags = "breach", "ring:n=6", "--seed=1", "--replicas=50", "--t-end=20"
    found = cli(*flags, "--to=2,3", "--json", "--plot", tmp_path / "a.svg").json
    assert found["to"] == ["2", "3"]
    assert len(found["times"]) == len(found["probability"]) == len(found["probability_se"]) == 21
    assert 0 < found["median_time"] < 20
    assert (tmp_path / "a.svg").stat().st_size
    result = gpusim.breach("ring:n=6", to=[2, 3], seed=1, replicas=50, t_end=20)
    assert cli(*flags, "--to=2,3").out == f"{result}\n"
    assert result.to_pandas()["probability"].tolist() == found["probability"]
    for wrong in ([], ["--to=nobody"], ["--to=2", "--replicas=1"]):
        assert cli(*flags, *wrong).code == 2
