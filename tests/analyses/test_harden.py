import os
import signal
from dataclasses import replace

import networkx
import numpy as np
import pytest
from scipy import stats

import gpusim
from gpusim.analyses.hardening.rules import Market, pagerank, simple_rules
from gpusim.analyses.hardening.search import Search
from gpusim.engine.blame.setting import Setting
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from support.blame import QUIET, exact_objective, uneven_network
from support.chain import complete_graph_law
from support.checks import within_error
from support.engine import random_network

pytestmark = [pytest.mark.usefixtures("core"), QUIET]


@pytest.fixture(autouse=True)
def _less_work(monkeypatch):
    monkeypatch.setattr("gpusim.analyses.hardening.search._TICKS", 6e4)
    monkeypatch.setattr("gpusim.analyses.survey._PILOT_TICKS", 2**16)
    monkeypatch.setattr("gpusim.analyses.survey._RELATIVE_ERROR", 0.01)


def left(network, removed, links=False, values=True):
    setting = Setting(network, Rates(0.05, 0.2, 0.1, 0), network.value if values else None, None, 0)
    return exact_objective(setting.without(np.array(removed, int) + 2 * network.nodes * links))


@pytest.mark.parametrize(("seed", "links"), [(0, False), (1, False), (2, True)])
def test_each_pick_is_the_exact_solvers(seed, links):
    network, chosen = uneven_network(seed), []
    graph = network.graph
    for _ in range(3):
        items = set(range(graph.edges if links else graph.nodes)) - set(chosen)
        chosen.append(min(items, key=lambda item: left(network, [*chosen, item], links)))
    result = gpusim.harden(network, budget=3, links=links, seed=1)
    names = [(str(graph.sources[i]), str(graph.targets[i])) if links else str(i) for i in chosen]
    assert result.chosen == names
    exact = -np.diff([left(network, chosen[:count], links) for count in range(4)])
    drops, errors = zip(*((pick.drop, pick.drop_se) for pick in result.picks), strict=True)
    assert within_error(drops, errors, exact)
    assert not within_error(drops, errors, exact * 1.2)
    assert within_error(result.q_after, result.q_after_se, left(network, chosen, links, False) / 6)


def test_a_rare_but_valuable_host_comes_first_and_what_is_left_is_measured():
    graph = gpusim.graph(networkx.Graph([("kiosk", "printer"), ("db", "backup")]))
    assert list(graph.labels) == ["kiosk", "printer", "db", "backup"]
    network = Network(graph, np.array([1, 0, 1e-6, 0]), value=np.array([1, 1, 1e7, 1]))
    result = gpusim.harden(network, budget=1, seed=1)
    assert result.chosen == ["db"]
    (pick,) = gpusim.harden(network, budget=1, candidates=["kiosk"], seed=1).picks
    assert left(network, [0]) == pytest.approx(2.71, abs=0.005)
    assert within_error(pick.objective, pick.objective_se, left(network, [0]))

    network = replace(network, value=None)
    first, second = gpusim.harden(network, budget=2, seed=1).picks
    exact = left(network, [0])
    assert (first.item, second.item, second.objective) == ("kiosk", "db", 0)
    assert within_error(first.objective / exact, first.objective_se / exact, 1)
    assert first.objective_se < exact / 20


def sink_and_spreader():
    """`sink` has the most links, but attacks nobody."""
    graph = networkx.DiGraph()
    graph.add_weighted_edges_from((name, "sink", 0.2) for name in "abcde")
    graph.add_weighted_edges_from(("spreader", name, 8) for name in "abc")
    return gpusim.graph(graph, weight="weight")


def test_the_host_of_highest_degree_can_be_the_wrong_choice():
    network = Network(sink_and_spreader())
    result = gpusim.harden(network, budget=1, seed=1)
    by_degree = result.baselines[0]
    assert (result.chosen, by_degree.chosen) == (["spreader"], ["sink"])
    sink, spreader = network.graph.labels.positions(["sink", "spreader"], "")
    low, high = by_degree.excess_interval
    assert low > 0
    exact = left(network, [sink]) - left(network, [spreader])
    assert within_error(by_degree.excess, (high - low) / 3.92, exact)


def test_values_targets_and_candidates_change_the_choice():
    def chosen(graph=None, **options):
        return gpusim.harden(graph or sink_and_spreader(), budget=1, seed=1, **options).chosen

    assert chosen(nodes={"value": {"sink": 50}}) == chosen(to="sink") == ["sink"]
    assert chosen(candidates=["a", "d"], shortlist=1) == ["a"]
    only_d = np.array([label in ("d", "spreader") for label in sink_and_spreader().labels])
    assert chosen(replace(sink_and_spreader(), patchable=only_d), to="d,sink") == ["d"]


@pytest.mark.parametrize(
    ("values", "costs", "budget", "best"),
    [([10, 7, 7], [1, 0.1, 0.2], 0.3, {"1", "2"}), ([10, 2, 0.1], [10, 1, 10], 10, {"0"})],
    ids=["two cheap hosts", "one dear host, though it is the worse buy"],
)
def test_a_budget_of_cost(values, costs, budget, best):
    nodes = {"node": [0, 1, 2], "value": values, "price": costs}
    result = gpusim.harden(
        networkx.empty_graph(3), nodes=nodes, cost="price", budget=budget, seed=1
    )
    assert set(result.chosen) == best
    assert result.spent == pytest.approx(budget) == result.baselines[0].budgets[-1]


def gateways(decoys):
    """Either gateway alone floods the servers, so patching just one of them gains little."""
    graph = networkx.DiGraph((gateway, server) for gateway in "gh" for server in range(6))
    graph.add_edges_from([("x", "y"), ("u", "v")])
    graph.add_edges_from((f"idle {i}", f"idle {j}") for i in range(decoys) for j in range(i))
    nodes = {"alpha_scale": dict.fromkeys(graph, 0) | dict.fromkeys("ghxu", 100)}
    return {"graph": graph, "nodes": nodes, "gamma": 5, "budget": 2, "seed": 1}


def test_a_simple_rule_is_taken_where_it_beats_the_greedy_set():
    result = gpusim.harden(**gateways(0))
    assert (result.picked_by, set(result.chosen)) == ("degree", {"g", "h"})


def test_swaps_find_hosts_that_help_only_together_where_no_rule_does():
    result = gpusim.harden(**gateways(10), candidates=[*"ghxu", "idle 0", "idle 1"])
    assert (result.picked_by, result.swaps, set(result.chosen)) == ("greedy", 2, {"g", "h"})


def test_more_picks_than_one_run_holds(monkeypatch):
    monkeypatch.setattr("gpusim.analyses.hardening.evaluation.MAX_REMEDIES", 5)
    result = gpusim.harden("star:n=10", budget=7, replicas=4, seed=1)
    assert (result.chosen[0], len(set(result.chosen)), result.replicas) == ("0", 7, 4)
    levels = [result.objective_before, *(pick.objective for pick in result.picks)]
    assert [pick.drop for pick in result.picks] == pytest.approx(-np.diff(levels))
    assert result.total_drop == pytest.approx(levels[0] - levels[-1])
    assert levels[-1] == pytest.approx(3 * 0.2, 0.1)


def test_selection_does_not_flatter_the_figures(monkeypatch):
    """All these hosts are alike, so the one that is picked is only the luckiest."""
    monkeypatch.setattr("gpusim.analyses.hardening.search._TICKS", 1)
    monkeypatch.setattr("gpusim.analyses.hardening.search._SWAP_ROUNDS", 0)
    options = {"gamma": 0, "budget": 1, "replicas": 4}
    drops = [gpusim.harden("ring:n=200", seed=seed, **options).total_drop for seed in range(16)]
    assert within_error(np.mean(drops), np.std(drops) / 4, 0.2)
    assert not within_error(np.mean(drops), np.std(drops) / 4, 0.26)


def test_an_outbreak_is_stopped_at_its_source_or_else_by_its_neighbours():
    options = {"initial": [300], "alpha": 0, "gamma": 1, "t_end": 20, "burn_in": 0, "seed": 1}
    result = gpusim.harden("ring:n=600", budget=1, **options)
    assert (result.chosen, result.q_after) == (["300"], 0)
    others = [node for node in range(600) if node != 300]
    result = gpusim.harden("ring:n=600", candidates=others, budget=2, **options)
    assert set(result.chosen) == {"299", "301"}


def test_a_steady_state_out_of_reach_steers_the_pick_and_widens_its_interval():
    graph = networkx.disjoint_union(networkx.empty_graph(5), networkx.complete_graph(20))
    options = {"alpha": 1e-8, "gamma": 0.05, "max_look_back": 30, "seed": 1}
    with pytest.warns(gpusim.GpusimWarning, match="not reached"):
        result = gpusim.harden(graph, budget=1, replicas=20, **options)
    before, after = (complete_graph_law(n, 1e-8, 0.2, 0.05) @ np.arange(n + 1) for n in (20, 19))
    assert int(result.chosen[0]) >= 5
    assert result.total_drop_interval[0] < before - after < result.total_drop_interval[1]
    assert result.q_before < before / 25 < result.q_before_upper


def test_the_random_rules_interval_allows_for_its_few_draws():
    network = Network(gpusim.graph(networkx.empty_graph(30)), value=np.arange(1.0, 31))
    rule = gpusim.harden(network, gamma=0, beta=0, t_end=0, budget=1, seed=1).baselines[2]
    reach = rule.excess_interval[1] - rule.excess
    assert reach == pytest.approx(stats.t.ppf(0.975, 3) * rule.objective_se[-1], 1e-3)


@pytest.mark.parametrize("directed", [False, True])
def test_pagerank_is_networkxs(directed):
    graph = random_network(40, 70, directed=directed, weighted=True).graph
    expected = networkx.pagerank(graph.to_networkx(), tol=1e-12, max_iter=999)
    assert pagerank(graph) == pytest.approx([expected[label] for label in graph.labels], rel=1e-5)


def influence(graph, node):
    hops = networkx.single_source_shortest_path_length(graph, node, 2)
    return (graph.degree(node) - 1) * sum(graph.degree(x) - 1 for x in hops if hops[x] == 2)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("rule", "score"),
    [("adaptive_degree", networkx.degree), ("collective_influence", influence)],
)
def test_the_adaptive_rules_follow_their_definitions(rule, score, directed):
    graph = random_network(40, 110, directed=directed).graph
    remains = networkx.Graph(graph.to_networkx())
    for node in map(str, simple_rules(Market(graph, False, np.arange(40), 12, None), 0)[rule][0]):
        assert score(remains, node) == max(score(remains, other) for other in remains)
        remains.remove_node(node)


def test_adaptive_degree_cuts_the_link_with_the_busiest_ends():
    graph = random_network(30, 80).graph
    remains, market = graph.to_networkx(), Market(graph, True, np.arange(graph.edges), 12, None)
    for edge in simple_rules(market, 0)["adaptive_degree"][0]:
        ends = str(graph.sources[edge]), str(graph.targets[edge])
        scores = {(u, v): remains.degree(u) * remains.degree(v) for u, v in (ends, *remains.edges)}
        assert scores[ends] == max(scores.values())
        remains.remove_edge(*ends)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 0}, "budget must be a whole number"),
        ({"budget": 1.5}, "budget must be a whole number"),
        ({"budget": 6}, "only 5 hosts"),
        ({"budget": 2, "candidates": ["1"]}, "only 1 hosts"),
        ({"budget": 1, "candidates": ["9"]}, "no node '9'"),
        ({"budget": 1, "nodes": {"value": dict.fromkeys("01234", 0)}}, "value is 0"),
        ({"budget": 1, "cost": "price"}, "Give --nodes"),
        ({"budget": 1, "cost": "price", "links": True}, "not links"),
        ({"budget": 0.5, "cost": "value", "nodes": {"value": {"0": 2}}}, "cheapest host costs 1"),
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
    assert "by collective influence" in screen


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_search_prints_its_picks_so_far(cli, monkeypatch, number):
    after = Search.after

    def stopping(search, choice):
        if len(choice) == 2:
            os.kill(os.getpid(), number)
        return after(search, choice)

    monkeypatch.setattr(Search, "after", stopping)
    done = cli("harden", "star:n=9", "--budget", 5, "--seed", 1)
    assert done.code == 128 + number
    assert done.out.startswith("Patch 0, ")
    assert done.out.splitlines()[0].count(",") == 1
    assert "The search was stopped" in done.out
