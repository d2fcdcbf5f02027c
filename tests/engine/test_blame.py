"""Blame jobs against the exact chain, against their twin, and in any order."""

import pickle
from dataclasses import replace
from functools import reduce

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpusim
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.blame.dominators import immediate_dominators
from gpusim.engine.blame.job import (
    NO_REMEDY,
    PERFECT,
    BlameJob,
    Culprits,
    Design,
    Remedies,
    Routes,
)
from gpusim.engine.blame.setting import Outbreak, Setting
from gpusim.engine.blame.tally import DOUBT, OBJECTIVE, BlameTally
from gpusim.engine.local import LocalExecutor
from gpusim.engine.work import Chunk
from gpusim.model.network import Network
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Rates
from support.backends import open_or_skip
from support.blame import exact_drops, exact_objective, uneven_network
from support.checks import within_error

DIRECTIONS = pytest.mark.parametrize("backwards", [False, True], ids=["forwards", "backwards"])
TIMES = np.array([0.0, 2.0, 7.0])


@pytest.fixture(scope="module")
def cpu():
    return open_or_skip("cpu")


def setting_of(network, rates=(0.02, 0.2, 0.1), outbreak=None, look_back=1e7):
    return Setting(network, Rates(*rates, 0), network.value, outbreak, look_back)


def tally_of(job, backend, replicas=range(200)):
    tallies = []
    LocalExecutor(backend).run(
        [job], [Chunk(0, 0, replicas)], lambda _, tally: tallies.append(tally), lambda _: None
    )
    return reduce(BlameTally.__add__, tallies)


def measure(setting, subject, backwards, backend, **more):
    """200 replicas of about 2,500 ticks."""
    job = BlameJob.of(setting, subject, Design(backwards, 1, 200.0), 1, **more)
    runs = int(1 + 1e5 / max(tally_of(job, backend, range(40)).ticks, 400))
    return tally_of(replace(job, design=job.design._replace(runs=runs), seed=2), backend)


def fits(tally, keys, exact):
    """Relative to each figure, so that the smallest count as much as the largest."""
    keys, count = np.asarray(keys), tally.replicas
    means, squares = tally.means(keys), tally.power_sums(keys, 2) / count
    errors = np.sqrt(np.maximum(squares - means**2, 0) / (count - 1))
    sizes = np.maximum(np.abs(exact), 1e-4 * np.max(exact))
    return within_error(means / sizes, errors / sizes + 1e-7, exact / sizes)


def assert_exact(setting, backwards, backend):
    exact = np.append(exact_drops(setting), exact_objective(setting))
    keys = [*range(len(exact) - 1), OBJECTIVE]
    tally = measure(setting, Culprits(), backwards, backend)
    assert not tally.unmet
    assert fits(tally, keys, exact)
    assert not fits(tally, keys, exact * 1.1)


SETTINGS = {
    "below the threshold": lambda: setting_of(uneven_network(0), (1e-3, 0.3, 0.05)),
    "above it": lambda: setting_of(uneven_network(1), (0.01, 0.2, 0.2)),
    "undirected": lambda: setting_of(uneven_network(2, directed=False)),
    "few entries": lambda: setting_of(uneven_network(3, exposed=1), (0.05, 0.2, 0.3)),
    "some never recover": lambda: setting_of(uneven_network(4, exposed=2, lasting=2)),
    "none recovers": lambda: setting_of(uneven_network(5, exposed=2), (1e-9, 0, 0.1)),
    "some removed": lambda: setting_of(uneven_network(6)).without(np.array([1, 13])),
    "an outbreak": lambda: setting_of(
        uneven_network(7, exposed=2, lasting=1), outbreak=Outbreak(TIMES, np.int32([0, 4]))
    ),
    "an outbreak by lot": lambda: setting_of(
        uneven_network(9, nodes=4, exposed=1),
        outbreak=Outbreak(TIMES, random=RandomStart(4, None, np.array([0, 0.2, 1, 0.5]))),
    ),
    "a random outbreak": lambda: setting_of(
        uneven_network(8, nodes=5), (0, 0.2, 0.2), Outbreak(TIMES, random=RandomStart(5, 2))
    ).without(np.array([3])),
}


@DIRECTIONS
@pytest.mark.parametrize("name", SETTINGS)
def test_every_drop_is_the_exact_chains(name, backwards, cpu):
    assert_exact(SETTINGS[name](), backwards, cpu)


@DIRECTIONS
def test_a_case_that_was_solved_elsewhere(backwards, cpu):
    edges = [divmod(pair, 10) for pair in (1, 12, 20, 23, 34, 45, 53, 56, 17, 74)]
    setting = setting_of(Network(gpusim.graph(networkx.Graph(sorted(edges)))), (0.01, 0.2, 0.15))
    hosts = setting.network.graph.labels.positions(range(8), "")
    whole = [0.5838, 0.8597, 0.9439, 1.0183, 0.9439, 0.8268, 0.3041, 0.6873]
    assert fits(measure(setting, Culprits(), backwards, cpu), hosts, np.array(whole))
    of_six = [0.01187, 0.02109, 0.02992, 0.06379, 0.05911, 0.12928, 0.17690, 0.02284]
    setting = replace(setting, values=np.eye(8)[hosts[6]])
    assert fits(measure(setting, Culprits(), backwards, cpu), hosts, np.array(of_six))


def test_routes_of_one_in_a_billion_are_measured_backwards(cpu):
    arcs = [(0, 1, 1e-9), (1, 4, 1), (0, 2, 1e-4), (2, 3, 1e-5), (3, 4, 2), (4, 1, 1)]
    graph = networkx.empty_graph(5, networkx.DiGraph)
    graph.add_weighted_edges_from(arcs)
    graph = gpusim.graph(graph, weight="weight")
    network = Network(graph, np.eye(5)[0], value=np.array([1, 0, 0, 0, 1e9]))
    assert_exact(setting_of(network), True, cpu)


def test_a_backward_run_ends_in_an_endless_outbreak_behind_one_gateway(cpu):
    graph = networkx.complete_graph(range(1, 40), networkx.DiGraph)
    graph.add_edge(0, 1)
    graph = gpusim.graph(graph)
    gateway, target = np.eye(40)[graph.labels.positions([0, 7], "")]
    setting = setting_of(Network(graph, gateway, value=target), look_back=1e4)
    tally = tally_of(BlameJob.of(setting, Culprits(), Design(True, 5), 1), cpu, range(10))
    assert not tally.unmet
    assert tally.means(np.flatnonzero(gateway)) == pytest.approx(tally.objective, 1e-6)


@DIRECTIONS
@pytest.mark.parametrize("name", ["above it", "some never recover", "an outbreak"])
def test_sets_of_removals_are_the_exact_chains(name, backwards, cpu):
    setting, sets = SETTINGS[name](), tuple(map(np.array, ([0, 2], [12, 15, 16], [5, 14])))
    before, *left = (exact_objective(setting.without(x)) for x in (sets[0][:0], *sets))
    subject = Remedies(sets, np.array([(0, NO_REMEDY), (1, 2), (PERFECT, 2)]))
    exact = np.array([before - left[0], left[2] - left[1], left[2]])
    tally = measure(setting, subject, backwards, cpu)
    assert fits(tally, range(3), exact)
    assert not fits(tally, range(3), exact * 1.1)


def routes_of(setting, backwards, backend):
    keys = measure(setting, Routes(), backwards, backend).seen
    tally = measure(setting, Routes(), backwards, backend, watched=keys[keys >= 0])
    return tally, {hosts: key for key, hosts in tally.routes.items()}


@DIRECTIONS
def test_routes_share_out_the_objective_by_the_latest_attack(backwards, cpu):
    """On 0 -> 1, the attack at 1 is the latest if it comes while 1 alone is active, or ties."""
    alpha, beta, gamma = 0.1, 0.2, 0.3
    network = Network(gpusim.graph(networkx.DiGraph([(0, 1)])), value=np.array([0.0, 1]))
    setting = setting_of(network, (alpha, beta, gamma))
    # Backwards, from {1} and from {0, 1}: the chance that the first attack is at 1.
    moves = [[alpha + beta + gamma, -gamma], [-beta, 2 * (alpha + beta)]]
    direct = np.linalg.solve(moves, [alpha, alpha])[0]
    tally, keys = routes_of(setting, backwards, cpu)
    exact = np.array([direct, exact_objective(setting) - direct])
    assert set(keys) == {(1,), (0, 1)}
    assert fits(tally, [keys[1,], keys[0, 1]], exact)
    assert not fits(tally, [keys[1,], keys[0, 1]], exact[::-1])


def test_both_directions_choose_the_same_routes(cpu):
    diamond = networkx.DiGraph([(0, 1), (0, 2), (1, 3), (2, 3), (0, 3), (1, 2)])
    network = Network(gpusim.graph(diamond), np.eye(4)[0], value=np.eye(4)[3])
    found = [routes_of(setting_of(network, (0.05, 0.2, 0.4)), way, cpu) for way in (False, True)]
    paths = [(0, 3), (0, 1, 3), (0, 2, 3), (0, 1, 2, 3)]
    means, variances = np.zeros((2, 2, 4))
    for side, (tally, keys) in enumerate(found):
        wanted = np.array([keys[path] for path in paths])
        means[side] = tally.means(wanted)
        variances[side] = (tally.power_sums(wanted, 2) / 200 - means[side] ** 2) / 199
        assert means[side].sum() == pytest.approx(tally.objective)
    assert within_error(means[0], np.sqrt(variances.sum(axis=0)), means[1])
    assert not within_error(means[0], np.sqrt(variances.sum(axis=0)), means[1] * 1.1)


def assert_same(one, other):
    for name in ("replicas", "rows", "sums", "ticks", "unmet", "waited", "routes"):
        np.testing.assert_equal(getattr(one, name), getattr(other, name), name)


@DIRECTIONS
@pytest.mark.parametrize("name", [*SETTINGS, "cut short"])
def test_the_twin_and_every_core_give_the_same_bits(name, backwards, cpu):
    short = setting_of(uneven_network(1), (1e-3, 0.2, 0.5), look_back=9)
    setting = replace(SETTINGS[name](), look_back=40) if name in SETTINGS else short
    sets = Remedies((np.array([0]), np.array([2, 12])), np.array([(0, 1), (1, NO_REMEDY)]))
    for subject in (Culprits(), Culprits(False, False), sets, Routes()):
        job = BlameJob.of(setting, subject, Design(backwards, 6, 15.0), 5, midway=True)
        if isinstance(subject, Routes):
            job = replace(job, watched=tally_of(job, cpu, range(2)).seen[2::2])
        expected = tally_of(replace(job, setting=replace(setting)), NumpyBackend(), range(2))
        for backend in (cpu, open_or_skip("cpu-portable")):
            assert_same(tally_of(job, backend, range(2)), expected)
    assert name in SETTINGS or not backwards or DOUBT in expected.seen


def test_any_split_adds_up_to_the_same_bits_on_a_worker(cpu):
    job = BlameJob.of(SETTINGS["some removed"](), Culprits(), Design(True, 10), 3)
    whole = tally_of(job, cpu, range(30))
    sent = replace(pickle.loads(pickle.dumps(job.detached())), network=job.network)
    parts = [tally_of(sent, cpu, range(*ends)) for ends in ((19, 30), (0, 1), (1, 19))]
    assert_same(reduce(BlameTally.__add__, parts), whole)


@given(st.lists(st.tuples(st.integers(-2, 3), st.floats(1e-90, 1e90)), min_size=1))
def test_a_tally_keeps_amounts_of_any_size(entries):
    keys, amounts = map(np.array, zip(*entries, strict=True))
    tally = BlameTally(1, *BlameTally.filed(keys, amounts), 0, 0, 0.0)
    for power in range(4):
        expected = np.bincount(keys + 2, amounts**power, 6)
        assert tally.power_sums(np.arange(-2, 4), power) == pytest.approx(expected, 1e-8, 0)


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=30))
def test_dominators_are_networkxs(cpu, arcs):
    tails, heads = np.array([(0, 1), *arcs]).T
    mine, theirs = (immediate_dominators(tails, heads, 12, 0, x) for x in (cpu, NumpyBackend()))
    assert mine.tolist() == theirs.tolist()
