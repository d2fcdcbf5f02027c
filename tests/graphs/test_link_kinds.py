"""What a file says beyond its edges stays with the right links and nodes."""

import pickle

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gpusim.graphs.graph import from_edges
from gpusim.graphs.kinds import Kinds
from gpusim.graphs.labels import Labels
from gpusim.io.readers.listing import Listing

NAMES = ("Owns", "AdminTo", "MemberOf")
DASH = "\N{EN DASH}"


def kinds_of(graph):
    ends = zip(graph.labels.take(graph.sources), graph.labels.take(graph.targets), strict=True)
    return {pair: sorted(graph.link_kind(edge).split("/")) for edge, pair in enumerate(ends)}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(0, 2)), max_size=20))
def test_kinds_and_node_columns_survive_sorting_turning_and_pickling(rows):
    labels = "dbac"
    sources, targets, codes = np.array(rows, np.int32).reshape(-1, 3).T
    listing = Listing("test", Labels(list(labels)), sources, targets, directed=True)
    listing.kinds, listing.patchable = Kinds(codes, NAMES), np.array([True, False, False, True])
    listing.node_columns = {"value": np.array([4.0, 2, 1, 3])}
    listing.sort_nodes()
    graph = pickle.loads(pickle.dumps(listing.to_graph("test", None)))

    def expected(*orders):
        found = {}
        for u, v, code in rows:
            for order in orders if u != v else ():
                found.setdefault(tuple(order([labels[u], labels[v]])), set()).add(NAMES[code])
        return {pair: sorted(kinds) for pair, kinds in found.items()}

    undirected = graph.redirected(False)
    assert kinds_of(graph) == expected(list)
    assert kinds_of(undirected) == kinds_of(listing.to_graph("test", False)) == expected(sorted)
    assert kinds_of(undirected.redirected(True)) == expected(list, reversed)
    assert undirected.patchable.tolist() == [False, False, True, True]
    assert undirected.node_columns["value"].tolist() == [1, 2, 3, 4]


def test_captions_show_direction_and_kind_which_the_fingerprint_ignores():
    labels = Labels(["a", "b"])
    plain = from_edges(labels, [0], [1], directed=True)
    kinded = from_edges(labels, [0], [1], directed=True, kinds=Kinds(np.int32([1]), NAMES))
    assert (plain.link_kind(0), plain.patchable, plain.node_columns) == (None, None, {})
    assert plain.link_caption(0) == "a → b"
    assert plain.redirected(False).link_caption(0) == f"a {DASH} b"
    assert kinded.link_caption(0) == f"a {DASH}AdminTo→ b"
    assert kinded.redirected(False).link_caption(0) == f"a {DASH}AdminTo{DASH} b"
    assert kinded.fingerprint == plain.fingerprint
