from dataclasses import replace

import networkx
import numpy as np
import pytest

import gpusim
from gpusim.engine.blame.setting import Outbreak, Setting
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from support.blame import QUIET, exact_drops, exact_objective, uneven_network
from support.chain import complete_graph_law
from support.checks import within_error

pytestmark = [pytest.mark.usefixtures("core"), QUIET]


@pytest.fixture(autouse=True)
def _less_work(monkeypatch):
    monkeypatch.setattr("gpusim.analyses.explain._WORK", (5e4, 2e3, 2e5))
    monkeypatch.setattr("gpusim.analyses.survey._PILOT_TICKS", 2**15)


def all_drops(result):
    """Means and errors by item, with the objective last."""
    nodes, found = result.graph.nodes, np.zeros((2, 2 * result.graph.nodes + result.graph.edges))
    for item, each in (
        *((each.node, each) for each in result.hosts),
        *((nodes + each.node, each) for each in result.entries),
        *((2 * nodes + each.edge, each) for each in result.links),
    ):
        found[:, item] = each.drop, each.drop_se
    return np.column_stack([found, (result.objective, result.objective_se)])


@pytest.mark.parametrize(
    ("network", "options", "direction"),
    [
        (uneven_network(1), {"alpha": 0.01, "gamma": 0.2}, "forwards"),
        (
            uneven_network(2, directed=False),
            {"alpha": 1e-15, "gamma": 0.02, "to": [3, 5]},
            "backwards",
        ),
        (uneven_network(4, exposed=2, lasting=2), {}, None),
        (uneven_network(7), {"initial": [4], "t_end": 6, "dt": 2, "burn_in": 3}, None),
    ],
)
def test_every_drop_is_the_exact_chains(network, options, direction):
    result = gpusim.explain(network, top=0, seed=1, **options)
    values = network.value * np.isin(np.arange(6), options.get("to", range(6)))
    outbreak = Outbreak(np.array([4.0, 6.0]), np.int32([4])) if "initial" in options else None
    setting = Setting(network, result.rates, values, outbreak, np.inf)
    exact = np.append(exact_drops(setting), whole := exact_objective(setting)) / whole
    means, errors = all_drops(result) / whole
    assert within_error(means, errors + 1e-5, exact)
    assert not within_error(means, errors + 1e-5, exact * 1.05)
    assert errors[-1] < 0.0055
    assert direction in (None, result.direction)
    assert sum(path.share for path in result.paths) == pytest.approx(1, abs=0.05) or not result.to


def test_a_random_start_is_drawn_afresh():
    options = {"initial": "random:1", "gamma": 0, "alpha": 0, "t_end": 1, "seed": 1}
    hosts = gpusim.explain("ring:n=4", **options).hosts
    assert len(hosts) == 4
    drops, errors = zip(*((each.drop, each.drop_se) for each in hosts), strict=True)
    assert within_error(drops, errors, np.exp(-0.2) / 4)


def test_a_rare_but_valuable_host_is_not_missed():
    graph = networkx.Graph([("kiosk", "printer"), ("db", "backup")])
    nodes = {"alpha_scale": {"printer": 0, "db": 1e-9, "backup": 0}, "value": {"db": 1e8}}
    result = gpusim.explain(graph, nodes=nodes, seed=1)
    db = next(each for each in result.hosts if each.host == "db")
    exact = exact_drops(Setting(result.network, result.rates, result.network.value, None, np.inf))
    assert within_error(db.drop, db.drop_se, exact[db.node])
    assert db.drop_se < db.drop / 20


def test_the_path_to_a_host_far_behind_the_entry():
    """Each hop succeeds one time in a hundred, so no plain run would ever see it."""
    graph = networkx.path_graph(7, networkx.DiGraph)
    result = gpusim.explain(Network(gpusim.graph(graph), np.eye(7)[0]), to="6", gamma=0.002, seed=1)
    exact = exact_objective(Setting(result.network, result.rates, np.eye(7)[6], None, np.inf))
    assert within_error(result.objective / exact, result.objective_se / exact, 1)
    assert result.objective_se < exact / 100 < 1e-14
    (path,) = result.paths
    assert (path.nodes, path.edges) == (tuple(range(7)), tuple(range(6)))
    assert [path.share, *(each.share for each in result.hosts)] == pytest.approx([1] * 8)


def test_ranking_does_not_flatter_the_figures(monkeypatch):
    """All hosts of a ring are alike, so the first is only the luckiest."""
    monkeypatch.setattr("gpusim.analyses.explain._WORK", (1, 0, 1))
    firsts, bests = np.zeros((2, 25))
    for seed in range(25):
        hosts = gpusim.explain("ring:n=60", gamma=0, replicas=2, top=0, seed=seed).hosts
        firsts[seed], bests[seed] = hosts[0].drop, max(each.drop for each in hosts)
    assert within_error(firsts.mean(), firsts.std() / 5, 0.2)
    assert not within_error(bests.mean(), bests.std() / 5, 0.2)


def test_what_nothing_can_reach_gets_a_plain_answer():
    graph = networkx.DiGraph([("web", "app"), ("vault", "app")])
    result = gpusim.explain(graph, to="vault", nodes={"alpha_scale": {"vault": 0}})
    assert (result.objective, result.objective_interval, result.hosts) == (0, (0, 0), [])
    assert str(result).startswith("No attack can reach vault")


def test_only_a_certain_drop_has_no_width():
    graph = networkx.DiGraph()
    graph.add_weighted_edges_from([("a", "t", 1), ("b", "t", 1e-30), ("t", "c", 1)])
    result = gpusim.explain(graph, weight="weight", to="t", top=0, seed=1)
    highs = {each.host: each.drop_interval[1] for each in result.hosts if not each.drop}
    assert highs["c"] == 0 < highs["b"] < result.objective / 10
    sure = gpusim.explain(graph, weight="weight", to="t", beta=0, alpha=1, seed=1)
    assert sure.objective_interval == pytest.approx((1, 1), abs=1e-9)


def test_a_steady_state_that_is_out_of_reach_is_bracketed():
    with pytest.warns(gpusim.GpusimWarning, match="not reached.*Raise max-look-back"):
        result = gpusim.explain("complete:n=20", alpha=1e-8, gamma=0.05, max_look_back=50, seed=1)
    low, high = result.objective_interval
    assert low < complete_graph_law(20, 1e-8, 0.2, 0.05) @ np.arange(21) < high
    assert result.unmet


def test_a_run_that_saw_nothing_neither_stops_early_nor_keeps_quiet():
    options = {"initial": [0], "alpha": 0, "to": [9], "t_end": 1e-3, "max_replicas": 40}
    with pytest.warns(gpusim.GpusimWarning, match="too rare.*0 of 40 replicas.*Raise replicas"):
        result = gpusim.explain("ring:n=20", seed=1, **options)
    assert result.objective == 0 < result.objective_interval[1]


def test_the_answer_does_not_depend_on_where_it_runs(monkeypatch):
    monkeypatch.setattr("gpusim.analyses.explain._WORK", (1, 0, 1))
    monkeypatch.setattr("gpusim.analyses.survey._REPLICA_TICKS", 100)
    monkeypatch.setattr("gpusim.analyses.survey._PILOT_TICKS", 3200)
    one, other = (
        gpusim.explain(uneven_network(1), replicas=5, seed=2, **where).to_dict() | {"backend": ""}
        for where in ({"threads": 3}, {"backend": "numpy"})
    )
    assert one == other


def test_hosts_that_cannot_be_patched_are_not_listed():
    graph = replace(gpusim.graph("star:n=4"), patchable=np.arange(4) > 0)
    assert {each.node for each in gpusim.explain(graph, replicas=9, seed=1).hosts} == {1, 2, 3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to": "web,databse"}, "no node 'databse'.*'database'"),
        ({"to": []}, "names no host"),
        ({"to": "web", "nodes": {"value": {"web": 0}}}, "value is 0"),
        ({"top": -1}, "top must be a whole number"),
        ({"replicas": 10**8}, "Ask for fewer"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gpusim.InputError, match=message):
        gpusim.explain(networkx.Graph([("web", "database")]), **options)


def test_the_command(cli, tmp_path):
    (tmp_path / "edges.txt").write_text("[red]a b\nb c\nc d\n")
    (tmp_path / "targets.txt").write_text("c\nd\n")
    common = "explain", tmp_path / "edges.txt", "--seed", 1, "--replicas", 40, "--top", 2
    document = cli(*common, "--to", "c, d", "--json").json
    assert document == cli(*common, "--to", tmp_path / "targets.txt", "--json").json
    assert [each["host"] for each in document["hosts"]] == ["c", "d"]
    assert {"source", "target", "drop", "drop_se"} <= set(document["links"][0])
    assert len(document["entries"]) == len(document["paths"]) == 2
    assert "[red]a" in cli(*common, "--to", "[red]a").out.splitlines()[0]


def test_python_gets_tables_and_the_callers_own_nodes():
    result = gpusim.explain(networkx.star_graph([(0, 0), 1, 2]), replicas=9, seed=1)
    assert next(iter(result.by_node())) == (0, 0)
    assert result.to_pandas()["removal"].tolist() == ["host"] * 3 + ["link"] * 2 + ["entry"] * 3
    assert Rates(0.05, 0.2, 0.1, 0) == result.rates
