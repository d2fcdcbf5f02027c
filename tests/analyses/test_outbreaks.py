"""Random starts, survival and susceptibility."""

import math
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import gpusim
from gpusim.engine.lanes import pack_masks, unpack_state
from gpusim.engine.random_states import RandomStates
from gpusim.model.network import Network
from gpusim.model.random_start import RandomStart
from support.chain import complete_graph_law, generator
from support.checks import fits_law, fits_probabilities, within_error
from support.runs import GRAPH, assert_same_result

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
METHODS = ["uniformized", "event-driven"]
KITE = gpusim.graph(nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)]))
CHANCES = np.array([0.02, 0.5, 0, 0.9, 1])


def drawn(start, replicas, lanes=1):
    """[replica, node, word]"""
    masks = np.tile(pack_masks(np.ones(lanes, bool)), (start.nodes, 1))
    states = RandomStates(start, 5, masks, lanes).draw(np.array(replicas, np.uint32))
    return np.array([unpack_state(state, start.nodes, lanes) for state in states])


def start_law(x, initial):
    if isinstance(initial, str):
        count = int(initial.partition(":")[2])
        return (x.sum(axis=1) == count) / math.comb(x.shape[1], count)
    return np.where(x, initial, 1 - initial).prod(axis=1)


@pytest.mark.parametrize("count", [2, 4, None])
def test_every_set_of_nodes_is_as_likely_as_it_should_be(count):
    start = RandomStart(5, count, None if count else CHANCES)
    states = drawn(start, range(8000))[:, :, 0] @ (1 << np.arange(5))
    shares, x = np.bincount(states, minlength=32) / 8000, np.arange(32)[:, None] >> np.arange(5) & 1
    law = start_law(x, f"random:{count}" if count else CHANCES)
    assert not shares[law == 0].any()
    assert fits_law(shares, 8000, law)
    tilted = law * (1 + 0.3 * x[:, 1])
    assert not fits_law(shares, 8000, tilted / tilted.sum())


@given(st.integers(1, 70), st.floats(0, 1), st.sampled_from([1, 3, 16, 32, 100]), st.booleans())
def test_a_replicas_start_is_its_own_and_the_same_in_every_lane(nodes, share, lanes, by_chance):
    count = None if by_chance else math.ceil(share * nodes)
    start = RandomStart(nodes, count, np.full(nodes, share) if by_chance else None)
    alone = np.concatenate([drawn(start, [replica]) for replica in (9, 2**32 - 1)])
    together = drawn(start, [*range(9), 9, 2**32 - 1], lanes)[9:]
    assert (together == alone * pack_masks(np.ones(lanes, bool))).all()
    assert by_chance or (alone.sum(axis=1) == count).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("initial", ["random:1", "random:3", CHANCES * 0.7])
def test_outbreaks_follow_the_chain(core, method, initial):
    run = {"alpha": 0, "beta": 1, "gamma": [0.6, 1.2], "t_end": 4, "replicas": 20_000, "seed": 2}
    points = gpusim.sweep(KITE, initial=initial, method=method, series=True, **run)
    for point, other in zip(points, reversed(points), strict=True):
        rates, x = generator(Network(KITE), point.rates)
        laws = np.array([start_law(x, initial) @ expm(rates * time) for time in point.times])
        survival = 1 - laws[:, 0]
        given_survival = laws @ x.sum(axis=1) / survival
        assert fits_probabilities(point.survival, point.replicas, survival)
        assert within_error(point.mean_given_survival, point.mean_given_survival_se, given_survival)
        assert not fits_probabilities(other.survival, other.replicas, survival)
        assert not within_error(
            other.mean_given_survival, other.mean_given_survival_se, given_survival
        )


@pytest.mark.parametrize("points", [1, 3, 40, 100])
@pytest.mark.parametrize("initial", ["random:1", "random:4", "random:5", CHANCES, CHANCES / 9])
def test_the_cores_lists_give_the_bits_of_the_twins_states(core, points, initial):
    run = {"gamma": np.linspace(0.5, 1, points), "t_end": 2, "replicas": 12, "seed": 2}
    run |= {"initial": initial, "method": "event-driven", "per_node": True, "trajectories": True}
    assert_same_result(*(gpusim.sweep(KITE, backend=name, **run) for name in ("cpu", "numpy")))


def test_the_figures_are_those_of_the_trajectories(backend):
    run = {"alpha": 0, "beta": 1, "t_end": 12, "burn_in": 0, "replicas": 40, "seed": 1}
    outputs = dict.fromkeys(["series", "trajectories", "susceptibility"], True)
    result = gpusim.sweep(GRAPH, initial="random:25%", backend=backend.name, **run, **outputs)
    point, paths = result[0], result[0].trajectories
    alive = pd.DataFrame(paths).where(paths > 0)
    assert (paths[:, 0] == 3).all()
    assert point.survival.tolist() == (paths > 0).mean(axis=0).tolist()
    np.testing.assert_allclose(point.mean_given_survival, alive.mean())
    np.testing.assert_allclose(point.mean_given_survival_se, alive.sem())
    rho = paths[:, 1:] / 12
    assert result.susceptibility[0] == pytest.approx(12 * rho.var() / rho.mean())
    low, high = point.survival_interval
    assert (low[0], high[0]) == (1, 1)
    assert (low[1:] < high[1:]).all()
    assert point.survival[-1] == 0
    assert result.to_dict()["points"][0]["mean_given_survival"][-1] is None
    assert result.to_xarray()["survival"].values.ravel().tolist() == point.survival.tolist()


@pytest.mark.parametrize("method", METHODS)
def test_susceptibility_and_its_error_match_the_complete_graphs_law(core, method):
    run = {"alpha": 0.01, "beta": 1, "gamma": [0.04, 0.06], "initial": "steady", "t_end": 10}
    run |= {"susceptibility": True, "method": method, "replicas": 300}
    graph, counts = gpusim.graph("complete:n=20"), np.arange(21)
    tables = [gpusim.sweep(graph, seed=seed, **run).columns for seed in range(25)]
    values, errors = (np.array([x[f"susceptibility{end}"] for x in tables]) for end in ("", "_se"))
    laws = np.array([complete_graph_law(20, 0.01, 1, gamma) for gamma in run["gamma"]])
    truth = laws @ counts**2 / (laws @ counts) - laws @ counts
    error = np.sqrt((errors**2).mean(axis=0))
    assert within_error(values.mean(axis=0), error / 5, truth)
    assert not within_error(values.mean(axis=0), error / 5, truth * 1.15)
    assert within_error(np.log(values.std(axis=0, ddof=1) / error), 48**-0.5, 0)


def test_susceptibility_is_shown_only_on_request(cli, tmp_path):
    command = "sweep", GRAPH, "--alpha", "0,0.1", "--t-end", 5, "--replicas", 9, "--seed", 1
    assert "susceptibility" not in cli(*command).out
    assert "susceptibility" in cli(*command, "--susceptibility", "--plot", tmp_path / "a.png").out
    none, some = cli(*command, "--susceptibility", "--json").json["points"]
    assert none["susceptibility"] is None
    assert some["susceptibility"] > some["susceptibility_se"] > 0


def at_start(graph, initial):
    return gpusim.simulate(graph, initial=initial, t_end=0, per_node=True, replicas=2000, seed=1)


@pytest.mark.parametrize(
    ("initial", "count"),
    [("random:12", 12), ("random:100%", 12), ("Random: 12.5 %", 2), ("random:5%", 1)],
)
def test_a_share_is_rounded_to_whole_nodes(initial, count):
    result = at_start(GRAPH, initial)
    assert (result.mean[0], result.std[0], result.initial) == (count, 0, f"random:{count}")
    assert result.q_interval[0] == result.q_interval[1]


@pytest.mark.parametrize(
    ("initial", "chances"),
    [
        ({"b": 0.25, "c": 1}, [0, 0.25, 1]),
        (pd.Series({"c": 0.1, "a": 0.6}), [0.6, 0, 0.1]),
        (np.array([0.5, 0, 0.2]), [0.5, 0, 0.2]),
        (0.3, [0.3] * 3),
        ({"b": 1.0, "c": 0.0}, [0, 1, 0]),
    ],
)
def test_python_may_give_a_probability_for_each_node(initial, chances):
    result = at_start(nx.path_graph("abc"), initial)
    assert fits_probabilities(result.node_probabilities, result.replicas, chances)
    assert (result.q_interval[0] < result.q_interval[1]) == any(0 < p < 1 for p in chances)


def test_fractions_that_are_labels_stay_labels():
    assert at_start(nx.path_graph([0.25, 0.5]), [0.5]).node_q == {"0.25": 0, "0.5": 1}


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ("random:13", "too many.*12 nodes"),
        ("random:101%", "too many"),
        ("random:1%", "no node"),
        ("random:0", "no node"),
        *((text, "random:5") for text in ("random", "random:", "random:-1", "random:0.1")),
        ({0: 0.5, 1: 1.5}, "from 0 to 1, not 1.5"),
        ({0: 0.5, 1: math.nan}, "from 0 to 1, not nan"),
        ({"x": 0.5}, "no node 'x'"),
        ([0.5, 0.2], "2 probabilities for 12 nodes"),
    ],
)
def test_a_bad_random_start_is_refused(initial, message):
    with pytest.raises(gpusim.InputError, match=message):
        at_start(GRAPH, initial)


def test_an_outbreak_study_is_not_told_that_nothing_can_happen():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = gpusim.simulate(GRAPH, alpha=0, initial="random:1", t_end=9, seed=1)
    assert not any("stays secure" in str(each.message) for each in caught)
    assert "survival" in str(result)
    assert "from 1 random node," in str(result)
    assert result.plot().axes[1].lines[0].get_ydata().tolist() == result.survival.tolist()


@pytest.mark.parametrize(
    ("command", "more"),
    [
        ("compare", [GRAPH]),
        ("tune", ["--omega", 0.01]),
        ("risk", ["--threshold", 0.5, "--epsilon", 0.1]),
        ("explain", []),
        ("harden", ["--budget", 1]),
    ],
)
def test_every_study_takes_a_random_start(core, cli, command, more):
    flags = "--initial", "random:25%", "--t-end", 3, "--replicas", 40, "--seed", 1
    assert '"random:3"' in cli(command, GRAPH, *more, *flags, "--json").out
    assert "3 random nodes" in " ".join(cli(command, GRAPH, *more, *flags).out.split())
