"""The formats that describe nodes and edges with attributes."""

import json

import networkx as nx
import pytest

import gpusim
from gpusim import GpusimWarning, InputError
from support.edges import edges_of, weights_of

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
BRITE = """Topology: ( 3 Nodes, 2 Edges )
Model ( 1 ): 3 1000 100

Nodes: (3)
7 1.0 2.0 1 1 -1 RT_NODE
8 1.0 2.0 1 1 -1 RT_NODE
9 1.0 2.0 1 1 -1 RT_NODE

Edges: (2):
0 7 8 3.0 1.1 10.0 -1 -1 E_RT U
1 9 8 3.0 1.1 20.0 -1 -1 E_RT D
"""
WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "node-link": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="links"))),
    "cytoscape": lambda g, path: path.write_text(json.dumps(nx.cytoscape_data(g))),
    "adjacency": lambda g, path: path.write_text(json.dumps(nx.adjacency_data(g))),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_files_written_by_networkx(tmp_path, writer, kind):
    network = kind()
    network.add_weighted_edges_from(
        [("007", "R&D <é>", 0.5), ("NA", "007", 2.0), ("7", "NA", 1e-7)]
    )
    network.add_node("all alone")
    WRITERS[writer](network, tmp_path / "file")
    graph = gpusim.graph(tmp_path / "file", weight="weight")
    assert set(graph.labels) == set(network)
    assert weights_of(graph) == weights_of(gpusim.graph(network, weight="weight"))
    assert gpusim.graph(tmp_path / "file").weights is None


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (
            '<graphml><graph edgedefault="undirected"><edge source="a" target="b" directed="true"/>'
            '<node id="a"><port name="p"/><data key="x"><y:edge/></data></node><node id="b"/>'
            '<node id="c"><graph edgedefault="undirected"><node id="c::d"/></graph></node>'
            '<edge source="b" target="c::d" sourceport="p"/></graph></graphml>',
            {"a>b", "b>c::d", "c::d>b"},
        ),
        (
            '\n<?xml version="1.1"?><gexf><graph defaultedgetype="directed"><nodes><node id="a"/>'
            '<node id="b"/><node id="c"/></nodes><edges><edge source="a" target="b"/>'
            '<edge source="b" target="c" type="mutual"/></edges></graph></gexf>',
            {"a>b", "b>c", "c>b"},
        ),
        (
            'Creator "x"\n# note\ngraph\n[ node [ id 1 label "a" graphics [ id 9 ] ]\n'
            'node [ id 2 label "b &amp; c" ] edge [ source 2 target 1 ] directed 1 ]',
            {"b & c>a"},
        ),
        (
            'graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] edge [ source 1 target 2 ] ]',
            {"1-2"},
        ),
        (
            '% hi\n*Network n\n*vertices 3\n1 "a a" .1 .2\n2 b\n*Arcs\n1 2\n*Edges\n2 3 1 c Red\n',
            {"a a>b", "b>3", "3>b"},
        ),
        ("*Vertices 3\n*Arcslist\n1 2 3\n*Edgeslist\n", {"1>2", "1>3"}),
        ('*Vertices 2\n1 "x"\n2 "x"\n*Arcs\n*Edges :1 "knows"\n1 2\n', {"1-2"}),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", {"1>2"}),
        ("*Vertices 3 1\n*Matrix\n1 1\n", {"1-2", "1-3"}),
        (
            "/* x */ strict DiGraph 1 { rankdir=LR; a -> b -> c [color=red] // d -> e\n }",
            {"a>b", "b>c"},
        ),
        (
            'graph{a:p:n--{b c};subgraph s{"node"}s2=1 "d"+"e"--subgraph s{}}',
            {"a-b", "a-c", "de-node"},
        ),
        ('graph { a [label=<<b>x -- y</b>>] a -- 10.0.0.1, "q\\"r" }', {"10.0.0.1-a", 'a-q"r'}),
        (
            "digraph { a -> b [dir=back]; { edge [dir=both] b -> c } c -> d }",
            {"b>a", "b>c", "c>b", "c>d"},
        ),
        ("digraph { web-1->db-1 }", {"web-1>db-1"}),
        ("digraph { edge [dir=none]; a -> b }", {"a-b"}),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}',
            {"a-b"},
        ),
        (
            '{"nodes": [{"name": "a"}, {"name": "a"}], "links": [{"source": 1, "target": 0}]}',
            {"0-1"},
        ),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}', {"a-b"}),
        ('{"nodes": [{"id": 1}, {"id": 0}, {"id": 2}], "edges": [{"from": 0, "to": 2}]}', {"0-2"}),
        ('{"nodes": [{"id": 1.50}, {"id": 1e3}], "links": [[1.50, 1e3]]}', {"1.50-1e3"}),
        (
            '{"graph": {"directed": true, "nodes": {"a": {}, "b": {}}, "edges": [["b", "a"]]}}',
            {"b>a"},
        ),
        ('[{"source": {"id": "a"}, "target": {"id": "b"}}]', {"a-b"}),
        (BRITE, {"7>8", "8>7", "9>8"}),
    ],
)
def test_syntax_met_in_the_wild(read, text, edges):
    assert edges_of(read(text)) == edges


def test_default_weights(read):
    graphml = (
        '<graphml><key id="k" for="edge" attr.name="w"><default>4</default></key><graph>'
        '<edge source="a" target="b"/><edge source="b" target="c"><data key="k">2</data></edge>'
        "</graph></graphml>"
    )
    assert weights_of(read(graphml, weight="w")) == {"a-b": 4, "b-c": 2}
    gexf = '<gexf><graph><edge source="a" target="b"/></graph></gexf>'
    assert weights_of(read(gexf, weight="weight")) == {"a-b": 1}
    with pytest.warns(GpusimWarning, match="weight 1 was given to 1 edge"):
        assert weights_of(read("graph { a--b [w=3] b--c }", weight="w")) == {"a-b": 3, "b-c": 1}
    assert weights_of(read(BRITE, weight="bandwidth"))["9>8"] == 20


def test_side_files_may_use_ids_or_display_labels(read):
    pajek = read('*Vertices 2\n1 "z"\n2 "a"\n*Edges\n1 2\n').labels
    assert pajek.take(pajek.positions([1], "")) == ["z"]
    shifted = read('graph [ node [ id 0 label "1" ] node [ id 1 label "2" ] ]').labels
    with pytest.raises(InputError, match="no node '0'"):
        shifted.positions([0, 1], "")
    dot = read('graph { n1 [label="web"]; n1 -- n0 }').labels
    assert dot.take(dot.positions(["web"], "")) == ["n1"]


@pytest.mark.parametrize(
    "text",
    [
        'graph { charset="cp1251"; "сервер" }',
        '<?xml version="1.0" encoding="cp1251"?><gexf><graph><node id="сервер"/></graph></gexf>',
    ],
)
def test_a_declared_encoding_is_believed(read, text):
    assert list(read(text.encode("cp1251")).labels) == ["сервер"]


def test_a_misnamed_file_is_read_by_its_content(read):
    assert edges_of(read("1 2\n2 3\n", "edges.net")) == {"1-2", "2-3"}
    assert edges_of(read("graph { 1 -- 2 }", "edges.csv")) == {"1-2"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<graphml><graph>\n<node id="a"/>\n<edge source="a"', "line 3: the XML is damaged"),
        ('<graphml><graph><node id="a"/><node id="a"/></graph></graphml>', "two nodes have the id"),
        ('<graphml><graph><edge source="a"/></graph></graphml>', "has no target"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("<!DOCTYPE html><html><body/></html>", "this XML is 'html'"),
        ("graph [\nnode [ id 1 ]\n", "ends inside graph"),
        ("graph [ node [ id 1 ]\nedge [ source 1 ] ]", "line 2: this edge has no target"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex from 1 to 2"),
        ("*Vertices 2\n1 a\n", r"no \*Arcs or \*Edges"),
        ("*Vertices 2\n*Matrix\n0 1\n", "cut short"),
        ("digraph {\n a -- b }", "line 2: a digraph takes ->"),
        ("graph { web/1 -- db }", "between quotes"),
        ("graph { a -- b", "the end of the file"),
        ('{"nodes": [\n{"id": 1}', "line 2: the JSON is damaged"),
        ('{"a": 1}', "without a list of links"),
        ('{"nodes": [], "links": [{"source": 1}]}', "link 1 lacks"),
        (BRITE.rsplit("1 9", 1)[0], "promises 2 edges, and lists 1"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "does not declare"),
        ('<graphml><graph><node id="a"/></graph><graph/></graphml>', "only the first"),
        ("graph { a } graph { b }", "only the first"),
        ("*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n1\n", "first network"),
    ],
)
def test_caveats(read, text, message):
    with pytest.warns(GpusimWarning, match=message):
        read(text)


def test_a_group_is_a_node_and_is_pointed_out(read):
    inner = '<graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph>'
    graph = read(f'<graphml><graph><node id="DMZ">{inner}</node></graph></graphml>')
    assert (graph.nodes, graph.edges) == (3, 1)
    assert "1 group among the nodes ('DMZ')" in graph.notes
