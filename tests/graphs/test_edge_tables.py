import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.io.readers.numbering import Numbering
from gpusim.io.tables.sheet import Sheet
from support.edges import edges_of, weights_of

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")


@pytest.mark.parametrize(
    "text",
    [
        "a b\nb c",
        "  a   b \n\n b\tc\n",
        "a\t\tb\nb\tc\n",
        "a,b\nb,c\n",
        "a , b,\n,,\nb, c,\n",
        '"a";"b"\n"b";"c"\n',
        "a|b\nb|c\n",
        "sep=;\na;b\nb;c\n",
        "# it's \"made up\n% so\na b # why\n# more\nb c\n",
        "a -- b\nb -- c\n",
        "a b {}\nb c {'x': 1, 'y': \"it's so\"}\n",
        "a b 0,5\nb c 1,5\n",
        "a b\nb c 0.5\n",
        "My network\n\nsource,target\na,b\nb,c\n",
        "Links from May to June\nsource target\na b\nb c\n",
        "My network,,\nExported on,1 May,\n,,\n Source , TARGET \na,b\nb,c\n",
        "My network\na,b\nb,c\n",
        "id,Dest IP,port,Src_IP\n1,b,22,a\n2,c,80,b\n",
        ",source,target\n0,a,b\n1,b,c\n",
        "source label,source,target\nA,a,b\nB,b,c\n",
        "#source,target\na,b\nb,c\n",
        "Host A,Host B\na,b\nb,c\n",
        "node1 node2\na b\nb c\n",
        "0,1\na,b\nb,c\n",
        ",0,1,2\n0,a,b,5\n1,b,c,6\n",
        "u,v\na,b\nb,c\n",
        "protein1 protein2 score\na b 1\nb c 2\n",
        "source,target\na,b,1\nb,c,2\n",
        "from,to\na,b\n\ufefffrom,to\nb,c\n",
        'source,target,note\na,b,"two\n# lines, ""quoted"""\nb,c,5" disk\n',
    ],
)
def test_forms_of_one_path(read, text):
    graph = read(text)
    assert (list(graph.labels), edges_of(graph)) == (["a", "b", "c"], {"a-b", "b-c"})
    assert graph.weights is None


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2\n",
        "0 1 5\n1 2 3\n",
        "left one,right one\n0,1\n1,2\n",
        "A small test graph\nx y\n0 1\n1 2\n",
        "0\t1\n1 2\n",
        "0 1\t0.5\n1 2\t0.5\n",
        "0;1;0,5\n1;2;0,5\n",
        '"0","1"\n1,2\n',
        "0 1 7 1700000000\n1 2 7 1700000001\n",
    ],
)
def test_forms_of_a_numbered_path(read, text):
    assert edges_of(read(text)) == {"0-1", "1-2"}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("client server\nserver db\n", {"client-server", "db-server"}),
        ("node1,node2\nnode2,node3\n", {"node1-node2", "node2-node3"}),
        ("node1,node2\nnode3,node4\n", {"node1-node2", "node3-node4"}),
        ("a,b\nc,d\n", {"a-b", "c-d"}),
        ("a source\nsource target\n", {"a-source", "source-target"}),
        ("web 1\n1 2\n", {"1-web", "1-2"}),
        ("New York,Los Angeles\nLos Angeles,Reno\n", {"Los Angeles-New York", "Los Angeles-Reno"}),
        ("New York\tReno, NV\nNew York\tRome\n", {"New York-Reno, NV", "New York-Rome"}),
        ('"New York" Reno\nReno Rome\n', {"New York-Reno", "Reno-Rome"}),
        ("0 1 5\n1 2 3\n2 0 1\n", {"0-1", "1-2", "0-2"}),
    ],
)
def test_first_rows_that_are_edges(read, text, edges):
    assert edges_of(read(text)) == edges


def test_labels_stay_as_typed(read):
    labels = ["007", "7", "1e3", "1000", "NA", "null", "True", "-1", "10.0.0.1", "fe80::1", "é"]
    rows = "".join(f"hub,{label}\n" for label in labels) + 'hub,="008"\n'
    assert list(read(rows).labels) == sorted([*labels, "008", "hub"])


def test_nodes_are_sorted_so_the_order_of_rows_is_of_no_account(read):
    assert list(read("10 9\n9 123456789012345678\n").labels) == ["9", "10", "123456789012345678"]
    assert read("b c\na b\n").fingerprint == read("b,a\nc,b\n").fingerprint


@pytest.mark.parametrize(
    ("comment", "directed"),
    [
        ("# Directed graph (each unordered pair of nodes is saved once): x.txt", True),
        ("# Undirected graph: directed.txt", False),
        ("% asym unweighted", True),
        ("% sym positive", False),
        ("# directed: false", False),
        ("# This is not a directed graph", False),
        ("# Films directed by one person", False),
        ("// DIRECTED", True),
    ],
)
def test_direction_from_comments(read, comment, directed):
    assert read(f"{comment}\n1 2\n2 3\n").directed == directed


def test_overriding_the_declared_direction(read):
    assert edges_of(read("# directed\n1 2\n2 1\n", directed=False)) == {"1-2"}
    with pytest.warns(GpusimWarning, match="listed first"):
        assert edges_of(read("# undirected\n2 1\n", directed=True)) == {"2>1"}


def test_direction_of_each_row(read):
    gephi = "Source,Target,Type,Id,Weight\na,b,Directed,0,2\nb,c,Undirected,1,3\n"
    assert weights_of(read(gephi, weight="weight")) == {"a>b": 2, "b>c": 3, "c>b": 3}
    assert edges_of(read("a -> b\nc -> b\n")) == {"a>b", "c>b"}
    assert not read("source,target,type\na,b,ssh\n").directed


def test_isolated_nodes_count(read):
    assert list(read("source,target\na,\n").labels) == ["a"]
    assert list(read("source,target,weight\na,,\nb,,\n", weight="weight").labels) == ["a", "b"]
    assert list(read("source,target\na,b\nc,\n").labels) == ["a", "b", "c"]
    assert list(read("# Nodes: 4 Edges: 1\n0 2\n").labels) == ["0", "1", "2", "3"]
    assert list(read("% sym\n% 1 3 3\n1 2\n").labels) == ["1", "2", "3"]
    assert read("a b\nc\n", format="edgelist").nodes == 3


def test_the_sides_of_a_bipartite_graph_stay_apart(read):
    graph = read("% bip unweighted\n% 2 1 2\n1 1\n1 2\n")
    assert edges_of(graph) == {"left-1-right-1", "left-1-right-2"}


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("a b 0.5\nb c 1500\n", 3),
        ("from;to;Link Cost\na;b;0,5\nb;c;1 500\n", "link_cost"),
        ("# from to cost\na b 50%\nb c 1.5e3\n", "cost"),
        ("x,y,cost\na,b,.5\nb,c,1500\n", "cost"),
        ("a b {'n': 1, 'cost': 0.5}\nb c {'cost': np.float64(1500.0)}\n", "cost"),
    ],
)
def test_a_weight_is_used_only_when_named(read, text, weight):
    assert weights_of(read(text, weight=weight)) == {"a-b": 0.5, "b-c": 1500}
    assert read(text).weights is None
    assert "ignored" in read(text).notes[-1]


@pytest.mark.parametrize(
    ("text", "message", "remedy", "edges"),
    [
        ("n,p,q,r\n1,a,b,c\n2,a,c,d\n", "--source and --target", ("r", "p"), {"a-c", "a-d"}),
        (
            "Box,Talks with\na,b\nb,c\nc,d\n",
            "line 1: .* header or an edge",
            ("Box", "Talks with"),
            3,
        ),
        ("ann,bob\na,b\nb,c\nc,d\n", "--source 1 --target 2", (1, 2), 4),
        ("".join(f"D {n} {n + 1}\n" for n in range(6)), "--source 2", (2, 3), 6),
    ],
)
def test_unclear_columns_are_settled_by_flags(read, text, message, remedy, edges):
    with pytest.raises(InputError, match=message):
        read(text)
    graph = read(text, source=remedy[0], target=remedy[1])
    assert edges in (graph.edges, edges_of(graph))


def test_adjacency_lists_are_not_mistaken_for_edge_lists(read, tmp_path):
    with pytest.raises(InputError, match=r"line 1: .*--format adjlist"):
        read("1 2 3\n2 3\n")
    assert edges_of(read("1 2 3\n2 3\n4\n", format="adjlist")) == {"1-2", "1-3", "2-3"}
    nx.write_adjlist(nx.karate_club_graph(), tmp_path / "club.adjlist")
    club = gpusim.graph(nx.karate_club_graph())
    assert gpusim.graph(tmp_path / "club.adjlist").fingerprint == club.fingerprint


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2\n2 3\n3", {}, "line 3: '3' is not an edge"),
        ("a\nb\nc\n", {}, "line 1: 'a' is not an edge"),
        ("source,target,n\na,b,1\nTotal,,1\n", {}, "line 3: .* is not an edge"),
        ("a b\na New York\n", {}, "line 2: 3 cells"),
        ("source,target\na,b\nReno, NV,c\n", {}, "line 3: 3 cells under a header of 2"),
        ("source,target,w\na,b,0,5\n", {"weight": "w"}, "line 2: 4 cells"),
        ("source,target\n,b\n", {}, "line 2: the source"),
        ("source,target,peer\na,,b\nb,,c\n", {}, "no edges"),
        ('a,b\nb,"c\nc,d\n', {}, "line 2: a quote opens"),
        ("source,target\n", {}, "no edges"),
        ("# nothing\n", {}, "no edges"),
        ("from,to,type\na,b,Directed\nb,c,maybe\n", {}, "line 3: 'maybe' is not a direction"),
        ("a b 1\nb c -1\n", {"weight": 3}, "line 2: the weight is -1"),
        ("a b 1\nb c nan\n", {"weight": 3}, "line 2: .* not a number"),
        ("from,to,w\na,b,1\n", {"weight": "cost"}, "no column 'cost'.*'w'"),
        ("a b 1\n", {"weight": 2}, "holds nodes"),
        ("a b\n", {"format": "yaml"}, "Use one of"),
        ("degree,count\n1,5\n2,7\n", {}, "table of degrees"),
        ("node,alpha_scale\na,5\nb,7\n", {}, "table of nodes"),
        ("Id,Label\n1,a\n2,b\n", {}, "table of nodes"),
        ("c test\np edge 2 1\ne 1 2\n", {}, "DIMACS"),
        ("# a\nb 0.5\n# b\nc 0.5\n# c\na 0.5\n", {}, "LGL"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Nodes: 9 Edges: 5\n0 1\n", "declares 5 edges but lists 1"),
        ("# Nodes: 9 Edges: 1\na b\n", "declares 9 nodes but names 2"),
        ("1 2\n2.0 3\n", "'2.0' and '2' are different"),
        ("a,b\nb,c\nTotal,2\n", "sums up"),
        ("a,b\n#b,c\nc,d\nd,a\n", "'#b' was read as a label"),
        ("#a,b\nb,c\n", "line 1 was read as a comment"),
        ("10 3\n1 2\n2 3\n3 10\n", "counts the nodes and edges"),
        ("# undirected form of a directed graph\n1 2\n", "both"),
        ("2,1,-1\n3,2,-1\n", "AND nodes as OR"),
    ],
)
def test_caveats(read, text, message):
    with pytest.warns(GpusimWarning, match=message):
        read(text)


def test_a_long_file_whose_labels_change_kind_matches_networkx(read):
    rng = np.random.default_rng(1)
    rows = [(str(u), str(v)) for u, v in rng.integers(0, 30_000, (60_000, 2))]
    names = [f"{'x' * (n % 90)}{n}" for n in range(20_000)]
    rows += [(names[u], names[v]) for u, v in rng.integers(0, 20_000, (20_000, 2))]
    text = "".join(f"{u},{v}\n" for u, v in rows)
    expected = nx.Graph(rows)
    expected.remove_edges_from(list(nx.selfloop_edges(expected)))
    graph = read(text)
    assert set(graph.labels) == set(expected)
    assert edges_of(graph) == {"-".join(sorted(edge)) for edge in expected.edges}
    with pytest.raises(InputError, match="line 80001:"):
        read(text + ",x\n")


@given(
    st.lists(
        st.lists(st.integers(0, 10**19).map(str) | st.text("0189:/é", min_size=1), min_size=1),
        min_size=1,
    )
)
def test_numbering_gives_back_every_cell(batches):
    numbering = Numbering()
    for batch in batches:
        numbering.add(next(Sheet.of_rows("", ([cell] for cell in batch)).blocks()).column(0))
    labels, nodes = numbering.finish()
    assert labels.take(nodes) == [cell for batch in batches for cell in batch]
    assert len(set(labels)) == len(labels)
