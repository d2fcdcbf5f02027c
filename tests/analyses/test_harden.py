from dataclasses import replace

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gpusim
from gpusim.analyses.hardening.rankings import pagerank_scores
from gpusim.analyses.hardening.trials import whole_values
from gpusim.model.network import Network
from support.chain import complete_graph_law, node_probabilities
from support.checks import within_error
from support.engine import random_network

pytestmark = pytest.mark.usefixtures("core")
POINT = [0.05, 0.2, 0.1, 0]
QUICK = {"seed": 1, "t_end": 200, "dt": 4}


def exact_objective(network, removed, links=False, point=POINT):
    key = "cut" if links else "patched"
    return node_probabilities(network, point, **{key: removed}) @ network.column("value")


def exact_greedy(network, budget, links):
    """The picks, and the objective before and after each."""
    chosen, levels = [], [exact_objective(network, [])]
    for _ in range(budget):
        items = set(range(network.graph.edges if links else network.nodes)) - set(chosen)
        level, item = min(
            (exact_objective(network, [*chosen, item], links), item) for item in items
        )
        chosen.append(item)
        levels.append(level)
    return chosen, np.array(levels)


def weighted_network(seed, valued=False):
    random = np.random.default_rng(seed)
    graph = random_network(7, 16, seed, directed=True).graph
    graph = replace(graph, weights=random.uniform(0.5, 6, graph.edges))
    return Network(graph, value=random.integers(1, 30, 7) / 10 if valued else None)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("links", "valued"), [(False, False), (False, True), (True, False)])
def test_each_pick_is_the_exact_solvers(seed, links, valued):
    network = weighted_network(seed, valued)
    chosen, levels = exact_greedy(network, 3, links)
    result = gpusim.harden(network, budget=3, links=links, **QUICK)
    graph = network.graph
    names = [(str(graph.sources[i]), str(graph.targets[i])) if links else str(i) for i in chosen]
    assert result.chosen == names
    drops, errors = zip(*((pick.drop, pick.drop_se) for pick in result.picks), strict=True)
    assert within_error(drops, errors, -np.diff(levels))
    assert not within_error(drops, errors, -np.diff(levels) * 1.1)
    hosts = exact_objective(replace(network, value=None), chosen, links)
    assert within_error(result.q_after, result.q_after_se, hosts / 7)
    assert result.by_value == valued


def sink_and_spreader():
    """`sink` has the most links, but attacks nobody."""
    graph = networkx.DiGraph()
    graph.add_weighted_edges_from((name, "sink", 0.2) for name in "abcde")
    graph.add_weighted_edges_from(("spreader", name, 8) for name in "abc")
    return graph


def test_the_host_of_highest_degree_can_be_the_wrong_choice():
    result = gpusim.harden(sink_and_spreader(), weight="weight", budget=1, **QUICK)
    by_degree = result.baselines[0]
    assert (result.chosen, by_degree.chosen) == (["spreader"], ["sink"])
    network = Network(gpusim.graph(sink_and_spreader(), weight="weight"))
    sink, spreader = (
        exact_objective(network, network.graph.labels.positions([name], ""))
        for name in ("sink", "spreader")
    )
    low, high = by_degree.excess_interval
    assert low > 0
    assert within_error(by_degree.excess, (high - low) / 3.92, sink - spreader)


def test_values_and_candidates_change_the_choice():
    options = {"weight": "weight", "budget": 1, **QUICK}
    valued = gpusim.harden(sink_and_spreader(), nodes={"value": {"sink": 50}}, **options)
    limited = gpusim.harden(sink_and_spreader(), candidates=["a", "d"], **options)
    assert (valued.chosen, limited.chosen) == (["sink"], ["a"])
    assert {name for rule in limited.baselines[:2] for name in rule.chosen} <= {"a", "d"}


def test_a_simple_rule_is_taken_where_it_beats_the_greedy_set():
    """Either gateway alone floods the servers, so patching just one of them gains little."""
    graph = networkx.DiGraph((gateway, server) for gateway in "gh" for server in range(6))
    graph.add_edges_from([("x", "y"), ("u", "v")])
    nodes = {"alpha_scale": dict.fromkeys([*range(6), "y", "v"], 0) | dict.fromkeys("ghxu", 100)}
    result = gpusim.harden(
        graph, nodes=nodes, gamma=5, budget=2, replicas=200, **QUICK | {"t_end": 20}
    )
    assert (result.picked_by, set(result.chosen)) == ("degree", {"g", "h"})


def test_a_short_shortlist_still_holds_the_best_host():
    network = random_network(120, 260, directed=True, weighted=True)
    whole, short = (
        gpusim.harden(network, budget=2, shortlist=size, replicas=100, **QUICK) for size in (255, 9)
    )
    assert short.chosen == whole.chosen


def test_more_picks_and_candidates_than_a_pack_holds(monkeypatch):
    monkeypatch.setattr("gpusim.analyses.hardening.trials.MAX_LANES", 16)
    result = gpusim.harden("star:n=22", budget=18, replicas=20, seed=1, t_end=0)
    assert result.chosen[0] == "0"
    assert len(set(result.chosen)) == 18
    levels = [result.objective_before, *(pick.objective for pick in result.picks)]
    assert [pick.drop for pick in result.picks] == pytest.approx(-np.diff(levels))
    assert result.total_drop == pytest.approx(levels[0] - levels[-1])


def test_selection_does_not_flatter_the_figures(monkeypatch):
    """All hosts of a ring are alike, so the winner of the race is only the luckiest."""
    network = Network(gpusim.graph("ring:n=8"))
    exact = exact_objective(network, []) - exact_objective(network, [0])
    monkeypatch.setattr("gpusim.analyses.hardening.selection._SPARE_WORK", 0)
    options = {"budget": 1, "replicas": 8, "t_end": 0}
    drops = [gpusim.harden(network, seed=seed, **options).total_drop for seed in range(150)]
    assert within_error(np.mean(drops), np.std(drops) / 150**0.5, exact)
    assert not within_error(np.mean(drops), np.std(drops) / 150**0.5, exact * 1.4)


def test_the_picks_do_not_depend_on_the_back_end(monkeypatch):
    monkeypatch.setattr("gpusim.analyses.hardening.selection._SPARE_WORK", 0)
    options = {"budget": 2, "replicas": 40, "seed": 3, "t_end": 5}
    cpu, numpy = (
        gpusim.harden("barabasi-albert:n=25,m=2", backend=name, **options)
        for name in ("cpu", "numpy")
    )
    assert cpu.picks == numpy.picks


def test_an_outbreak_is_best_stopped_at_its_source():
    options = {"alpha": 0, "gamma": 1, "t_end": 5, "burn_in": 0, "replicas": 50, "seed": 1}
    with pytest.warns(gpusim.GpusimWarning, match="drifting"):
        result = gpusim.harden("ring:n=400", initial=["217"], budget=1, shortlist=16, **options)
    assert (result.chosen, result.q_after) == (["217"], 0)


@pytest.mark.parametrize("directed", [False, True])
def test_pagerank_is_networkxs(directed):
    graph = random_network(40, 70, directed=directed, weighted=True).graph
    expected = networkx.pagerank(graph.to_networkx(), tol=1e-12, max_iter=999)
    assert pagerank_scores(graph, False) == pytest.approx(
        [expected[label] for label in graph.labels], rel=1e-5
    )


@given(
    st.lists(st.floats(0, 1e12) | st.integers(0, 500).map(lambda n: n / 4), min_size=1).filter(
        lambda v: max(v) > 1e-9
    )
)
def test_whole_values_fit_and_keep_their_proportions(values):
    whole, unit = whole_values(np.array(values))
    whole = np.ones(len(values), int) if whole is None else whole
    assert whole.sum(dtype=np.int64) < 2**32
    assert whole * unit == pytest.approx(values, abs=sum(values) * 1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 0}, "budget must be a whole number"),
        ({"budget": 6}, "only 5 hosts"),
        ({"budget": 2, "candidates": ["1"]}, "only 1 hosts"),
        ({"budget": 1, "candidates": ["9"]}, "no node '9'"),
        ({"budget": 1, "method": "event-driven"}, "uniformized"),
        ({"budget": 1, "nodes": {"value": dict.fromkeys("01234", 0)}}, "value is 0"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gpusim.InputError, match=message):
        gpusim.harden("ring:n=5", **options)


def test_the_command(cli, tmp_path):
    (tmp_path / "edges.txt").write_text("[red]a $b$\n$b$ c\nc d\n$b$ d\n")
    (tmp_path / "links.txt").write_text("c d\n$b$ [red]a\n")
    common = ("harden", tmp_path / "edges.txt", "--budget", 1, "--seed", 1, "--t-end", 20)
    document = cli(*common, "--json", "--plot", tmp_path / "curve.svg").json
    assert document["chosen"] == ["$b$"]
    assert document["q_before"] > document["q_after"] > document["q_after_se"] > 0
    assert (tmp_path / "curve.svg").stat().st_size > 0
    screen = cli(*common, "--links", "--candidates", tmp_path / "links.txt").out
    assert "[red]a" in screen.splitlines()[0]
    assert "by PageRank" in screen


def test_an_outbreak_is_contained_by_its_neighbours():
    others = [node for node in range(600) if node != 300]
    options = {"alpha": 0, "gamma": 1, "t_end": 20, "burn_in": 0, "replicas": 50, "seed": 1}
    with pytest.warns(gpusim.GpusimWarning, match="drifting after the burn-in: q"):
        result = gpusim.harden(
            "ring:n=600", initial=[300], candidates=others, budget=2, shortlist=16, **options
        )
    assert set(result.chosen) == {"299", "301"}


def test_lanes_that_do_not_meet_steer_the_pick_and_widen_its_interval():
    graph = networkx.disjoint_union(networkx.empty_graph(5), networkx.complete_graph(20))
    options = {"alpha": 1e-8, "gamma": 0.05, "t_end": 0, "max_look_back": 100, "seed": 1}
    with pytest.warns(gpusim.GpusimWarning, match="steady state was not reached"):
        result = gpusim.harden(graph, budget=1, replicas=20, **options)
    before, after = (complete_graph_law(n, 1e-8, 0.2, 0.05) @ np.arange(n + 1) for n in (20, 19))
    assert int(result.chosen[0]) >= 5
    assert result.total_drop_interval[0] < before - after < result.total_drop_interval[1]


def test_the_random_rules_interval_allows_for_its_few_draws():
    network = Network(gpusim.graph(networkx.empty_graph(30)), value=np.arange(1.0, 31))
    rule = gpusim.harden(network, gamma=0, beta=0, t_end=0, budget=1, seed=1).baselines[2]
    reach = rule.excess_interval[1] - rule.excess
    assert reach == pytest.approx(stats.t.ppf(0.975, 3) * rule.objective_se[-1])
