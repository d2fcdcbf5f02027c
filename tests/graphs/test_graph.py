import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.graphs import edge_keys
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.graphs.summary import summarise
from support.edges import edges_of, weights_of

ROWS = st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11), st.integers(0, 9)), max_size=40)


def build(rows, directed, weighted=False):
    sources, targets, weights = np.array(rows, int).reshape(-1, 3).T
    weights = weights if weighted else None
    return from_edges(Labels(range(12)), sources, targets, weights, directed=directed)


@given(ROWS, st.booleans())
def test_edges_degrees_and_components_agree_with_networkx(rows, directed):
    graph = build(rows, directed)
    expected = nx.empty_graph(12, nx.DiGraph if directed else nx.Graph)
    expected.add_edges_from((u, v) for u, v, _ in rows if u != v)
    pairs = [edge if directed else tuple(sorted(edge)) for edge in expected.edges]
    assert list(zip(graph.targets, graph.sources, strict=True)) == sorted(p[::-1] for p in pairs)
    degrees = expected.in_degree if directed else expected.degree
    assert graph.in_degrees.tolist() == [degrees[node] for node in range(12)]
    assert graph.self_loops_dropped == len({u for u, v, _ in rows if u == v})
    assert graph.duplicates_merged == sum(u != v for u, v, _ in rows) - len(pairs)
    assert (graph.to_scipy() != nx.to_scipy_sparse_array(expected)).nnz == 0
    sizes = list(map(len, nx.connected_components(expected.to_undirected())))
    summary = summarise(graph)
    assert (summary.components, summary.largest_component) == (len(sizes), max(sizes))
    assert summary.isolated_nodes == len(graph.isolated) == nx.number_of_isolates(expected)


@pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
@given(ROWS, st.booleans())
def test_repeats_add_up_and_opposite_listings_take_the_larger(rows, directed):
    totals = Counter()
    for u, v, weight in rows:
        totals[u, v] += weight
    graph = build(rows, directed, weighted=True)
    ends = zip(graph.sources.tolist(), graph.targets.tolist(), strict=True)
    expected = [totals[u, v] if directed else max(totals[u, v], totals[v, u]) for u, v in ends]
    assert graph.weights.tolist() == expected


def test_only_unequal_directions_are_worth_a_warning(recwarn):
    assert build([(0, 1, 2), (1, 0, 2)], False, True).weights.tolist() == [2]
    assert not recwarn
    with pytest.warns(GpusimWarning, match="--directed"):
        build([(0, 1, 2), (1, 0, 3)], False, True)


@pytest.mark.parametrize("weight", [-1, np.nan, np.inf])
def test_bad_weights_are_refused(weight):
    with pytest.raises(InputError, match="from 'a' to 'b'"):
        from_edges(Labels(["a", "b"]), [0], [1], [weight], directed=True)


def test_fingerprint_sees_content_and_not_storage():
    def mark(labels, target=1, weights=None, directed=False):
        return from_edges(Labels(labels), [0], [target], weights, directed=directed).fingerprint

    assert mark(range(3)) == mark(["0", "1", "2"]) == mark(np.arange(3))
    others = [mark(["0", "1", "02"]), mark(range(4)), mark(range(3), 2), mark(range(3))]
    others += [mark(range(3), weights=[1.0]), mark(range(3), directed=True)]
    assert len(set(others)) == 6


def test_networkx_graphs_keep_their_order_and_come_back():
    network = nx.les_miserables_graph()
    network.add_node("alone")
    graph = pickle.loads(pickle.dumps(gpusim.graph(network, weight="weight")))
    assert list(graph.labels) == list(network)
    assert nx.utils.graphs_equal(graph.to_networkx(), network)
    assert repr(graph) == "<Graph 'graph': 78 nodes, 254 edges, undirected, weighted>"
    assert gpusim.graph(network).weights is None


def test_direction_of_objects_can_be_overridden():
    assert edges_of(gpusim.graph(nx.Graph(["ab"]), directed=True)) == {"a>b", "b>a"}
    assert edges_of(gpusim.graph(nx.DiGraph(["ab", "ba"]), directed=False)) == {"a-b"}
    assert gpusim.graph("ring:n=4", directed=True).edges == 8


def test_parallel_edges_add_their_weights():
    network = nx.MultiGraph([("a", "b", {"w": 1}), ("b", "a", {"w": 2})])
    assert weights_of(gpusim.graph(network, weight="w")) == {"a-b": 3}


def test_a_matrix_is_directed_unless_symmetric():
    arcs = scipy.sparse.coo_matrix(([2.0, 0.0], ([0, 1], [1, 2])), shape=(3, 3))
    assert weights_of(gpusim.graph(arcs, weight="value")) == {"0>1": 2}
    both = gpusim.graph(arcs + arcs.T)
    assert (both.nodes, edges_of(both), both.weights, both.duplicates_merged) == (
        3,
        {"0-1"},
        None,
        0,
    )


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (nx.Graph([(1, "1")]), {}, "2 nodes are all written '1'"),
        (nx.Graph(), {}, "no nodes"),
        (nx.Graph([(1, 2, {"cost": 1})]), {"weight": "w"}, "Its edges have 'cost'"),
        (scipy.sparse.csr_array((2, 3)), {}, "square"),
        (7, {}, "as a graph"),
        ("regular", {}, "regular:n=2000"),
    ],
)
def test_unusable_sources(source, options, message):
    with pytest.raises(InputError, match=message):
        gpusim.graph(source, **options)


def test_a_misspelt_keyword_is_not_swallowed():
    with pytest.raises(TypeError, match="wieght"):
        gpusim.graph("ring:n=5", wieght="w")


@pytest.mark.parametrize("values", [range(5, 9), np.array([5, 6, 7, 8]), ["5", "6", "7", "8"]])
def test_numbered_labels_are_found_only_as_typed(values):
    labels = Labels(values)
    assert labels.positions([8, "5"], "here").tolist() == [3, 0]
    assert labels.find(["07", "7.0", "9", "-1", ""]).tolist() == [-1] * 5
    with pytest.raises(InputError, match=r"here: the graph has no node '007'\. Nearest: '7'"):
        labels.positions(["007"], "here")


def test_nearest_labels_among_many():
    labels = Labels([f"host-{number}" for number in range(50_001)] + ["Database", "cafe\u0301"])
    assert labels.positions(["caf\xe9"], "here").tolist() == [50_002]
    with pytest.raises(InputError, match="Nearest: 'Database'"):
        labels.positions(["databse"], "here")


ENDS = st.sampled_from([0, 1, 2, 2**16, edge_keys.MAX_NODES])


@given(st.lists(st.tuples(ENDS, ENDS)))
def test_sorting_order_is_a_stable_argsort(pairs):
    keys = edge_keys.pack(*np.array(pairs, np.int64).reshape(-1, 2).T, directed=True)
    assert edge_keys.sorting_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()
