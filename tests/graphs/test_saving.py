import json
from contextlib import suppress

import networkx as nx
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusim
from gpusim import InputError
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from support.edges import SAVED_ENDINGS, weights_of

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
AWKWARD = [
    *("007", "7", "0", "1", "1e3", "NA", "source", "target", "Directed", "graph", "->", "{", "é"),
    *("=1+1", "-1", "@x", "#x", "%x", "// x", "a b", "a,b", "a;b", "a|b", 'a"b', "a\nb", "a\tb"),
    *("&amp;", "&#65;", "<a>", "*Edges", "[red]", "$x$", "\\n", "0,5", '"', "a\n# b", "sep=;"),
]
LETTERS = "".join(map(chr, range(128))) + "\x85\xa0é\u2028\ufeff表\U0001f600"
LABELS = st.one_of(
    st.lists(
        st.sampled_from(AWKWARD) | st.text(LETTERS, max_size=5), min_size=1, max_size=7, unique=True
    ),
    st.lists(st.integers(0, 9).map(str), min_size=1, unique=True),
)


@st.composite
def graphs(draw):
    labels = Labels(draw(LABELS)).sorted()[0]
    node = st.integers(0, len(labels) - 1)
    pairs = draw(st.lists(st.tuples(node, node), max_size=12, unique_by=frozenset))
    weights = st.lists(st.floats(0, 1e300), min_size=len(pairs), max_size=len(pairs))
    sources, targets = ([pair[end] for pair in pairs] for end in (0, 1))
    return from_edges(
        labels, sources, targets, draw(st.none() | weights), directed=draw(st.booleans())
    )


@pytest.mark.parametrize("ending", SAVED_ENDINGS)
@settings(max_examples=30)
@given(graph=graphs())
def test_what_is_saved_reads_back_the_same(tmp_path_factory, ending, graph):
    path = tmp_path_factory.getbasetemp() / f"round-trip.{ending}"
    path.unlink(missing_ok=True)
    with suppress(InputError):
        gpusim.graph(graph, out=path)
    if not path.exists():
        with pytest.raises(InputError, match="cannot hold"):
            gpusim.graph(graph, out=path)
        return
    back = gpusim.graph(path, weight=None if graph.weights is None else "weight")
    assert list(back.labels) == list(graph.labels)
    assert back.fingerprint == graph.fingerprint


@pytest.mark.parametrize("ending", SAVED_ENDINGS)
def test_every_format_holds_awkward_labels(tmp_path, ending):
    network = nx.path_graph(sorted(AWKWARD))
    network.add_node("\U0001f600")
    graph = gpusim.graph(network, out=tmp_path / f"g.{ending}")
    assert gpusim.graph(tmp_path / f"g.{ending}").fingerprint == graph.fingerprint


@pytest.mark.parametrize(
    ("ending", "reader"),
    [
        ("graphml", nx.read_graphml),
        ("gexf", nx.read_gexf),
        ("gml", nx.read_gml),
        ("net", nx.read_pajek),
        ("json", lambda path: nx.node_link_graph(json.loads(path.read_text()), edges="edges")),
        ("txt", lambda path: nx.read_weighted_edgelist(path, create_using=nx.DiGraph)),
        (
            "csv",
            lambda path: nx.from_pandas_edgelist(
                pd.read_csv(path), edge_attr=True, create_using=nx.DiGraph
            ),
        ),
        (
            "xlsx",
            lambda path: nx.from_pandas_edgelist(
                pd.read_excel(path), edge_attr=True, create_using=nx.DiGraph
            ),
        ),
    ],
)
def test_other_tools_read_what_is_saved(tmp_path, ending, reader):
    network = nx.DiGraph([("a", "b", {"weight": 1e-5}), ("c", "a", {"weight": 2})])
    gpusim.graph(network, weight="weight", out=tmp_path / f"g.{ending}")
    theirs = gpusim.graph(reader(tmp_path / f"g.{ending}"), weight="weight")
    assert weights_of(theirs) == {"a>b": 1e-5, "c>a": 2}


@pytest.mark.parametrize(
    ("name", "reader"), [("g.mtx", scipy.io.mmread), ("g.npz", scipy.sparse.load_npz)]
)
def test_scipy_reads_what_is_saved(tmp_path, name, reader):
    graph = gpusim.graph("random:n=50,p=0.05", out=tmp_path / name)
    assert (reader(tmp_path / name) != graph.to_scipy()).nnz == 0


@pytest.mark.parametrize("ending", ["txt", "csv", "tsv"])
@pytest.mark.parametrize("label", ["sep=;", "a\n# b"])
def test_a_lone_node_that_looks_like_syntax(tmp_path, ending, label):
    gpusim.graph(nx.empty_graph([label]), out=tmp_path / f"g.{ending}")
    assert list(gpusim.graph(tmp_path / f"g.{ending}").labels) == [label]


def test_a_workbook_holds_no_formula(tmp_path):
    import openpyxl

    gpusim.graph(nx.Graph([("=1+1", "b")]), out=tmp_path / "g.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "g.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_nothing_is_lost_when_saving_fails(tmp_path):
    kept = tmp_path / "kept.csv"
    kept.write_text("a,b\n")
    with pytest.raises(InputError, match="cannot hold the label"):
        gpusim.graph(nx.Graph([("\x01", "b")]), out=kept)
    with pytest.raises(InputError, match="would replace the file being read"):
        gpusim.graph(kept, out=kept)
    with pytest.raises(InputError, match="Cannot write"):
        gpusim.graph("ring:n=3", out=kept / "below.csv")
    with pytest.raises(InputError, match="End it in"):
        gpusim.graph("ring:n=3", out=tmp_path / "ring.png")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept.csv", "a,b\n")]
