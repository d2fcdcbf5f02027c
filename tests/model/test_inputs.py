import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.io.inputs import load_network, load_node_column, load_points
from gpusim.io.subsets import load_link_set, load_node_set
from gpusim.model.rates import Rates
from gpusim.options.shared import Grid
from support.shared import ROOT

PATH = gpusim.graph(nx.path_graph(["007", "7", "NA", "Reno, NV", "node"]))


@pytest.fixture
def source(tmp_path):
    """Text becomes a file; anything else is passed as it is."""

    def make(value):
        if not isinstance(value, str):
            return value
        (tmp_path / "side").write_text(value, encoding="utf-8")
        return tmp_path / "side"

    return make


def points(source, **rates):
    return load_points(Grid(**rates, points=source)).rows.tolist()


@pytest.mark.parametrize(
    "nodes",
    [
        "node,alpha_scale,value\n007,0.5,\nNA,2,9\n",
        "Hosts\n\n Value ; Alpha Scale ; Host \n1;0,5;007\n;;\n9;2;NA\n",
        "node alpha-scale value\n007 .5 1\nNA 2 9\nNA 2 9\n",
        {"node": ["007", "NA"], "alpha_scale": np.array([0.5, 2]), "value": [None, 9]},
        {"alpha_scale": {"007": 0.5, "NA": 2}, "value": pd.Series({"NA": 9})},
        {"007": {"alpha_scale": 0.5}, "NA": {"alpha_scale": 2, "value": 9}},
        pd.DataFrame({"node": ["007", "NA"], "alpha_scale": [0.5, 2], "value": [np.nan, 9]}),
        pd.DataFrame({"alpha_scale": [0.5, 2], "value": [1, 9]}, index=["007", "NA"]),
    ],
)
def test_node_tables(source, nodes):
    network = load_network(PATH, source(nodes))
    assert network.alpha_scale.tolist() == [0.5, 1, 2, 1, 1]
    assert network.value.tolist() == [1, 1, 9, 1, 1]
    assert network.recovery_scale is network.gamma_scale is None


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("node,value\n7,1\nna,2\n", "line 3: the graph has no node 'na'. Nearest: 'NA'"),
        ("node,value\n,1\n", "line 2: a node's label is blank"),
        ("node,value\n7,1\n7,2\n", "lines 2 and 3: node '7' has more than one value"),
        ("node,value\n7,-1\n", "line 2: value is -1"),
        ("node,value\n7,0,5\n", "line 2: 3 cells"),
        ("node,value,alpha_scael\n7,1,1\n", "Did you mean alpha_scale"),
        ("node,value,Value\n7,1,1\n", "appears twice"),
        ("node\n7\n", "at least one of"),
        ("7,1\n", "no header"),
        ({"node": ["7"], "value": [1, 2]}, "differ in length"),
    ],
)
def test_faulty_node_tables(source, nodes, message):
    with pytest.raises(InputError, match=message):
        load_network(PATH, source(nodes))


def test_other_columns_are_ignored_aloud(source):
    with pytest.warns(GpusimWarning, match="ignored 'owner'"):
        assert load_network(PATH, source("node,owner,value\n7,IT,3\n")).value[1] == 3


def test_the_office_example_loads_without_a_caveat(recwarn):
    folder = ROOT / "docs/example"
    network = load_network(folder / "office.csv", folder / "office-nodes.csv")
    table = pd.read_csv(folder / "office-nodes.csv", comment="#", index_col="node").sort_index()
    assert list(network.graph.labels) == list(table.index)
    assert network.value.tolist() == table["value"].tolist()
    assert not recwarn


@pytest.mark.parametrize(
    "table",
    [
        "gamma,alpha,beta\n0.3,0.1,0.2\n0.6,0.4,0.5\n",
        "α;Beta (1/day);GAMMA;eta\n0,1;0,2;0,3;0\n0,4;0,5;0,6;0\n",
        [(0.1, 0.2, 0.3), (0.4, 0.5, 0.6)],
        [Rates(0.1, 0.2, 0.3), Rates(0.4, 0.5, 0.6)],
        np.array([[0.1, 0.2, 0.3, 0], [0.4, 0.5, 0.6, 0]]),
        {"alpha": [0.1, 0.4], "beta": [0.2, 0.5], "gamma": [0.3, 0.6], "eta": 0},
        [{"alpha": 0.1, "beta": 0.2, "gamma": 0.3}, {"alpha": 0.4, "beta": 0.5, "gamma": 0.6}],
        pd.DataFrame([(0.1, 0.2, 0.3), (0.4, 0.5, 0.6)], columns=["alpha", "beta", "gamma"]),
    ],
)
def test_points(source, table):
    assert points(source(table)) == [[0.1, 0.2, 0.3, 0], [0.4, 0.5, 0.6, 0]]


def test_rates_beside_points_fill_the_missing_columns(source):
    expected = [[alpha, beta, 0.1, 0] for alpha in (1 / 3, 1.125) for beta in (1, 2)]
    assert points({"alpha": [1 / 3, 1.125]}, beta="1,2") == expected
    assert points(None, beta="1,2") == [[0.05, 1, 0.1, 0], [0.05, 2, 0.1, 0]]
    with pytest.raises(InputError, match="alpha is given twice"):
        points(source("alpha\n1\n"), alpha=2)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("alpha,beta\n", "no rows"),
        ("alpha,beta\n1,\n", "line 2: beta is blank"),
        ("alpha,gama\n1,2\n", "Did you mean gamma"),
        ("alpha,bta\n1,2\n", "Did you mean"),
        ([], "empty"),
        ([0.1, 0.2], "list of rows"),
        ([(0.1, 0.2, float("nan"))], "not a number"),
    ],
)
def test_faulty_points(source, table, message):
    with pytest.raises(InputError, match=message):
        points(source(table))


@pytest.mark.parametrize(
    ("listed", "nodes"),
    [
        ("NA\n007\n\nNA\n", [0, 2]),
        ("# infected\nHost\n007\n", [0]),
        ("Found in May\n\nhostname\n7\n", [1]),
        ("007, 7\nNA\n", [0, 1, 2]),
        ("007 7 NA", [0, 1, 2]),
        ("Reno, NV\n", [3]),
        ('"Reno, NV"\n7\n', [1, 3]),
        ("node\n7\n", [1, 4]),
        ([7, "NA"], [1, 2]),
        (pd.DataFrame({"host": ["NA"]}), [2]),
        ([], []),
    ],
)
def test_node_sets(source, listed, nodes):
    assert load_node_set(PATH, source(listed), "initial").tolist() == nodes


def test_an_unknown_node_names_its_line(source):
    with pytest.raises(InputError, match=r"line 2: the graph has no node 'Reno NV'\. Nearest"):
        load_node_set(PATH, source("7\nReno NV\n"), "initial")


@pytest.mark.parametrize(
    "links",
    [
        "NA 7\n007 7\n",
        "note,To,From\nx,7,007\ny,NA,7\n",
        [("NA", 7), ("007", "7"), (7, "007")],
        pd.DataFrame({"source": ["007", "7"], "target": ["7", "NA"]}),
    ],
)
def test_link_sets(source, links):
    edges = load_link_set(PATH, source(links), "candidates")
    assert (PATH.sources[edges].tolist(), PATH.targets[edges].tolist()) == ([0, 1], [1, 2])


def test_faulty_link_sets(source):
    with pytest.raises(InputError, match="line 2: the graph has no link from '007' to 'NA'"):
        load_link_set(PATH, source("007,7\n007,NA\n"), "candidates")
    with pytest.raises(InputError, match="the other way"):
        load_link_set(gpusim.graph(nx.DiGraph(["ab"])), [("b", "a")], "candidates")
    with pytest.raises(InputError, match="pairs"):
        load_link_set(PATH, ["ab"], "candidates")


@pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
def test_any_column_of_a_node_table_can_be_read(tmp_path):
    graph = gpusim.graph("regular:n=4,degree=2")
    (path := tmp_path / "nodes.csv").write_text("node,Cost (EUR)\n2,5\n0,\n3,0.5\n")
    for nodes in (path, {"cost": {2: 5, 3: 0.5}}, {2: {"cost": 5}, 3: {"cost": 0.5}}):
        assert load_node_column(graph, nodes, "cost").tolist() == [1, 1, 5, 0.5]
    with pytest.warns(GpusimWarning, match="ignored 'Cost"):
        assert load_network(graph, path).homogeneous
    for nodes, message in ((path, "no column of numbers 'days'"), (None, "Give --nodes")):
        with pytest.raises(InputError, match=message):
            load_node_column(graph, nodes, "days")
