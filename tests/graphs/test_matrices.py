import io

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from gpusim import GpusimWarning, InputError, ResourceError, graph
from support.edges import edges_of, weights_of

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
BANNER = "%%MatrixMarket matrix coordinate"


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        "host;a;b;c\na;0;0,5;0\nb;0,5;0;1\nc;0;1;0\n",
        "Who talks to whom\n\n,c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,1\n",
        "a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n",
        "a,b,c\n0,1,0\n1,0,1\n0,1,0\n",
        "a,0,1,0\nb,1,0,1\nc,0,1,0\n",
        ",a,b,c\na,,x,\nb,x,,x\nc,,x,\n",
        "\ta\tb\tc\na\t\t1\t\nb\t1\t\t1\nc\t\t1\t\n",
        ",A,B,C\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        ",a,b,c\na,0\nb,1,0\nc,0,1,0\n",
    ],
)
def test_forms_of_a_labelled_matrix(read, text):
    assert edges_of(read(text)) == {"a-b", "b-c"}


@pytest.mark.parametrize("size", [3, 4, 7, 40, 400])
@pytest.mark.parametrize("labels", ["none", "columns", "both"])
def test_matrices_written_by_pandas(read, size, labels):
    network = nx.gnp_random_graph(size, min(0.5, 8 / size), seed=1, directed=True)
    frame = nx.to_pandas_adjacency(network, dtype=int) * 3
    text = frame.to_csv(header=labels != "none", index=labels == "both")
    graph = read(text, directed=True, weight="value")
    assert np.array_equal(graph.to_scipy().toarray(), frame.to_numpy())


def test_an_asymmetric_table_is_undirected_with_a_warning(read):
    with pytest.warns(GpusimWarning, match="not symmetric"):
        assert edges_of(read("0 1 0\n0 0 1\n1 0 0\n")) == {"0-1", "1-2", "0-2"}


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("writer", ["coordinate", "array", "csr", "coo", "dia", "npy"])
def test_files_written_by_scipy(read, writer, symmetric):
    dense = np.random.default_rng(2).integers(0, 3, (9, 9)) * (1 - np.eye(9)) / 4
    dense = dense + dense.T * symmetric
    file = io.BytesIO()
    if writer in ("coordinate", "array"):
        scipy.io.mmwrite(file, dense if writer == "array" else scipy.sparse.coo_array(dense))
    elif writer == "npy":
        np.save(file, dense)
    else:
        scipy.sparse.save_npz(file, scipy.sparse.coo_array(dense).asformat(writer))
    graph = read(file.getvalue(), weight="value")
    assert graph.directed != symmetric
    assert np.array_equal(graph.to_scipy().toarray(), dense)


def test_sloppy_matrix_market(read):
    graph = read(
        "%MatrixMarket matrix coordinate real general \n\n 4 4 2\n1 2 .5\n2 3 0\n", weight=3
    )
    assert (graph.nodes, weights_of(graph)) == (4, {"1>2": 0.5})
    bannerless = read("5 5 2\n1 2\n2 3\n")
    assert (bannerless.nodes, edges_of(bannerless)) == (5, {"1-2", "2-3"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,0,1\n1,0,1,0\n0,1,0,1\n", "line 1: 4 values in a matrix of 3 rows"),
        (",x,y,z\na,0,1,1\nb,1,0,1\nc,1,1,0\n", "must name the same nodes"),
        ("0,1,0,0,0\n1,0,?,0,0\n0,1,0,1,0\n0,0,1,0,1\n0,0,0,1,0\n", "line 2: the entry '\\?'"),
        ("4,3,2,a,\n0,0,1,0,a\n0,1,0,1,2\n1,0,1,0,3\n0,1,0,0,4\n", "adjacency matrix"),
        ("1 2 3 4\n2 3 4 9\n3 4 5 6\n4 1 6 7\n", "--format matrix or --format edgelist"),
        (f"{BANNER} pattern general\n3 3 2\n1 2\n", "promises 2 entries, but 1 follow"),
        (f"{BANNER} pattern general\n3 4 1\n1 2\n", "square"),
        (f"{BANNER} pattern general\n3 3 1\n0 2\n", "line 3: .* from 1 to 3"),
        (f"{BANNER} real general\n3 3 2\n1 2 5\n2 3\n", "line 4"),
        (f"{BANNER} complex general\n3 3 1\n1 2 1 1\n", "complex"),
        (f"{BANNER} pattern general\n{10**15} {10**15} 0\n", "a graph needs 1 to"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_declared_size_is_held_against_free_memory(read, monkeypatch):
    monkeypatch.setattr("gpusim.resources.available_memory", lambda: 10**9)
    with pytest.raises(ResourceError, match="2,000,000,000 nodes"):
        read(f"{BANNER} pattern general\n2000000000 2000000000 0\n")


def test_indices_are_checked_before_scipy_uses_them(read):
    file = io.BytesIO()
    np.savez(file, format="csr", shape=(2, 2), data=[1.0], indices=[10**6], indptr=[0, 1, 1])
    with pytest.raises(InputError, match="not a matrix"):
        read(file.getvalue())


def test_row_labels_in_the_last_column_are_refused(tmp_path):
    (tmp_path / "matrix.csv").write_text("web,db,dc,\n0,1,0,web\n1,0,1,db\n0,1,0,dc\n")
    with pytest.raises(InputError, match="labels in the last column"):
        graph(tmp_path / "matrix.csv")
