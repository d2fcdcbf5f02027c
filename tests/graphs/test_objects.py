"""Graphs, node sets and node tables that are given as Python objects."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusim
from gpusim import InputError
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.io.inputs import load_network
from gpusim.io.readers.listing import ReadRequest
from gpusim.io.readers.objects import list_object
from gpusim.io.subsets import load_link_set, load_node_set
from support.edges import edges_of, weights_of

RING = gpusim.graph("ring:n=10")
NAMED = gpusim.graph(nx.path_graph(["web", "db", "vault"]))
FIFTH = [node == 5 for node in range(10)]


def graph_of(source, /, **options):
    listing, name = list_object(source, ReadRequest(**options))
    return listing.to_graph(name, options.get("directed"))


def test_a_frame_of_edges_is_read_as_its_file_is(tmp_path):
    frame = nx.to_pandas_edgelist(nx.les_miserables_graph())[["weight", "target", "source"]]
    frame.loc[0, "source"] = '=a "b",\tc'
    frame.to_csv(tmp_path / "edges.csv", index=False)
    for options in ({}, {"weight": "weight", "directed": True}):
        expected = gpusim.graph(tmp_path / "edges.csv", **options)
        assert graph_of(frame, **options).fingerprint == expected.fingerprint


def test_frames_keep_their_own_nodes():
    graph = graph_of(pd.DataFrame([(5, 6), (6, 7), (9, None)]))
    assert (edges_of(graph), graph.labels.originals) == ({"5-6", "6-7"}, [5, 6, 7, 9])
    grid = nx.grid_2d_graph(2, 2)
    assert graph_of(nx.to_pandas_edgelist(grid)).labels.originals == list(grid)
    unnamed = pd.DataFrame([(0.5, "a", "b")])
    assert weights_of(graph_of(unnamed, weight="0", source="1", target="2")) == {"a-b": 0.5}


def test_a_faulty_frame_names_its_row():
    with pytest.raises(InputError, match="The DataFrame, row 2: the source"):
        graph_of(pd.DataFrame({"source": [1, None], "target": [2, 3]}))
    with pytest.raises(InputError, match="The DataFrame: cannot tell which"):
        graph_of(pd.DataFrame({"a": [1], "b": [2], "c": [3]}))


def test_a_frame_may_be_an_adjacency_matrix():
    frame = nx.to_pandas_adjacency(nx.DiGraph(["ab", "bc"]))
    assert edges_of(graph_of(frame.iloc[::-1])) == {"a>b", "b>c"}
    with pytest.raises(InputError, match="matrix or a list of edges"):
        graph_of(pd.DataFrame([(0, 1), (1, 0)]))


@pytest.mark.parametrize("directed", [False, True])
def test_igraph_agrees_with_networkx(directed):
    igraph = pytest.importorskip("igraph")
    network = nx.gnm_random_graph(20, 40, seed=1, directed=directed)
    nx.set_edge_attributes(network, {edge: sum(edge) for edge in network.edges}, "w")
    theirs = igraph.Graph.from_networkx(network)
    assert graph_of(theirs, weight="w").fingerprint == graph_of(network, weight="w").fingerprint
    named = graph_of(igraph.Graph.TupleList([("b", "a")], directed=directed), directed=True)
    assert edges_of(named) == ({"b>a"} if directed else {"b>a", "a>b"})
    assert named.labels.originals == ["b", "a"]


def test_originals_leave_the_fingerprint_alone():
    grid = nx.grid_2d_graph(2, 3)
    graph = gpusim.graph(grid)
    assert [graph.labels.original(node) for node in range(6)] == list(grid)
    assert graph.fingerprint == gpusim.graph(nx.relabel_nodes(grid, str)).fingerprint


@pytest.mark.parametrize(
    ("graph", "given", "nodes"),
    [
        (RING, {node: "I" if node == 5 else "S" for node in range(10)}, [5]),
        (RING, dict(enumerate(FIFTH)), [5]),
        (RING, {5: 1, 6: 0}, [5]),
        (RING, FIFTH, [5]),
        (RING, list(map(int, FIFTH)), [5]),
        (RING, np.array(FIFTH, float), [5]),
        (RING, pd.Series(FIFTH).astype(int), [5]),
        (RING, pd.Series(FIFTH)[::-1], [5]),
        (RING, list("SSSSSISSSS"), [5]),
        (RING, [0] * 10, []),
        (RING, [1, 0], [0, 1]),
        (RING, [1, 1], [1]),
        (RING, pd.Series([0, 1]), [0, 1]),
        (RING, pd.Series([7, 1], index=[3, 4]), [1, 7]),
        (RING, np.array([3.0]), [3]),
        (RING, nx.path_graph(3).nodes, [0, 1, 2]),
        (RING, dict.fromkeys([2, 3]), [2, 3]),
        (NAMED, pd.Series({"vault": 1, "web": 0}), [2]),
        (NAMED, np.array([False, True, False]), [1]),
        (gpusim.graph(nx.path_graph("sic")), ["c", "i", "s"], [0, 1, 2]),
        (gpusim.graph(nx.grid_2d_graph(2, 2)), [(np.int64(1), np.int64(1)), (0.0, 1)], [1, 3]),
        (gpusim.graph(nx.path_graph([(np.int64(1), np.str_("a")), 2])), [(1, "a")], [0]),
        (gpusim.graph(nx.path_graph([0.5, 1.0, 2.0])), [1, np.int8(2)], [1, 2]),
    ],
)
def test_node_sets_mean_what_was_meant(graph, given, nodes):
    assert load_node_set(graph, given, "initial").tolist() == nodes


@pytest.mark.parametrize(
    ("graph", "given", "message"),
    [
        (RING, {1: "I", 2: "R"}, "'R' is not a state"),
        (RING, {1: 0.3}, "'0.3' is not a state"),
        (RING, [0, 0, 1, 0], "4 values for 10 nodes"),
        (RING, [True], "1 values for 10 nodes"),
        (RING, pd.Series({5: 1}), "labels, or the states of its index"),
        (RING, pd.DataFrame({"node": [0, 0, 1]}), "a state for each node"),
        (NAMED, pd.Series([True, False, False]), "the index of initial: the graph has no node '0'"),
        (gpusim.graph(nx.path_graph([2, 0, 1])), [True, False, False], "either order"),
    ],
)
def test_ambiguous_node_sets_are_refused(graph, given, message):
    with pytest.raises(InputError, match=message):
        load_node_set(graph, given, "initial")


def test_links_may_be_chosen_by_a_mapping():
    chosen = {("web", "db"): False, ("db", "vault"): True}
    assert load_link_set(NAMED, chosen, "links").tolist() == [1]
    assert load_link_set(NAMED, pd.Series(chosen), "links").tolist() == [1]
    assert load_link_set(NAMED, NAMED.to_networkx().edges, "links").tolist() == [0, 1]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"value": {(1, 0): 7}}),
        pd.Series({(1, 0): 7}, name="value"),
        {"value": {(np.int64(1), np.int64(0)): 7}},
    ],
)
def test_node_tables_indexed_by_tuples(table):
    assert load_network(nx.grid_2d_graph(2, 2), table).value.tolist() == [1, 1, 7, 1]


SID = "S-1-5-21-3130019616-2776909439-2417379446-"
DIRECTORY = Labels(
    [SID + "512", SID + "1105", SID + "1106", "n4", SID + "9"],
    Labels(["DOMAIN ADMINS@CORP.LOCAL", "TWIN", "TWIN", "web", ""]),
)


def test_a_unique_name_stands_for_an_opaque_id():
    captions = ["DOMAIN ADMINS@CORP.LOCAL", f"{SID}1105 (TWIN)", f"{SID}1106 (TWIN)", "n4 (web)"]
    assert list(map(DIRECTORY.caption, range(5))) == [*captions, SID + "9"]


def test_ids_and_names_may_be_mixed():
    wanted = ["web", SID + "1106", "domain admins@corp.local", "N4"]
    assert DIRECTORY.positions(wanted, "--to").tolist() == [3, 2, 0, 3]
    graph = from_edges(DIRECTORY, [0], [3], directed=True)
    assert load_link_set(graph, [(SID + "512", "web")], "links").tolist() == [0]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("TWIN", f"any of the nodes '{SID}1105', '{SID}1106'"),
        ("twin", "any of the nodes"),
        ("Domain Admins", "Nearest: 'DOMAIN ADMINS@CORP.LOCAL'"),
        ("wb", "Nearest: 'web'"),
        ("", "blank"),
    ],
)
def test_unclear_names_are_refused(wanted, message):
    with pytest.raises(InputError, match=message):
        DIRECTORY.positions([wanted], "--to")
