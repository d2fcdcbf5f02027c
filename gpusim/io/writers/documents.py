"""The text formats that list nodes as well as edges."""

import json
import re
from collections.abc import Iterator
from xml.sax.saxutils import escape

from gpusim.graphs.graph import Graph
from gpusim.graphs.labels import Labels
from gpusim.io.readers.matrix_market import LABEL_COMMENT
from gpusim.io.writers.edges import edge_texts, escaped, from_one

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'


def _attribute(label: str) -> str:
    return escape(label, {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})


def _by_code(label: str, awkward: str) -> str:
    return re.sub(awkward, lambda found: f"&#{ord(found[0])};", label)


def _direction(graph: Graph) -> str:
    return "directed" if graph.directed else "undirected"


def graphml(graph: Graph) -> Iterator[str]:
    yield _XML + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    if graph.weights is not None:
        yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n'
    yield f'<graph edgedefault="{_direction(graph)}">\n'
    names = escaped(graph.labels, _attribute)
    yield from (f'<node id="{name}"/>\n' for name in names)
    for u, v, weight in edge_texts(graph, names, '><data key="weight">{!r}</data></edge'):
        yield f'<edge source="{u}" target="{v}"{weight or "/"}>\n'
    yield "</graph>\n</graphml>\n"


def gexf(graph: Graph) -> Iterator[str]:
    yield _XML + '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f'<graph defaultedgetype="{_direction(graph)}">\n<nodes>\n'
    names = escaped(graph.labels, _attribute)
    yield from (f'<node id="{name}" label="{name}"/>\n' for name in names)
    yield "</nodes>\n<edges>\n"
    for number, (u, v, weight) in enumerate(edge_texts(graph, names, ' weight="{!r}"')):
        yield f'<edge id="{number}" source="{u}" target="{v}"{weight}/>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def gml(graph: Graph) -> Iterator[str]:
    yield f"graph [\n  directed {graph.directed:d}\n"
    for node, label in enumerate(graph.labels):
        text = _by_code(label, r'[^ -~]|["&\\]')
        yield f'  node [ id {node} label "{text}" ]\n'
    for u, v, weight in edge_texts(graph, Labels(range(graph.nodes)), " weight {!r}"):
        # A real number in GML must have a point.
        weight = weight if "." in weight else weight.replace("e-", ".0e-").replace("e+", ".0e+")
        yield f"  edge [ source {u} target {v}{weight} ]\n"
    yield "]\n"


def pajek(graph: Graph) -> Iterator[str]:
    yield f"*Vertices {graph.nodes}\n"
    for node, label in enumerate(graph.labels, 1):
        text = _by_code(label, r'[\x00-\x1f"\\]|&(?=#)')
        yield f'{node} "{text}"\n'
    yield "*Arcs\n" if graph.directed else "*Edges\n"
    yield from (f"{u} {v}{weight}\n" for u, v, weight in edge_texts(graph, from_one(graph)))


def dot(graph: Graph) -> Iterator[str]:
    yield "digraph {\n" if graph.directed else "graph {\n"
    names = escaped(graph.labels, lambda label: label.replace('"', '\\"'))
    yield from (f'  "{name}";\n' for name in names)
    link = "->" if graph.directed else "--"
    for u, v, weight in edge_texts(graph, names, ' [weight="{!r}"]'):
        yield f'  "{u}" {link} "{v}"{weight};\n'
    yield "}\n"


def node_link(graph: Graph) -> Iterator[str]:
    names = escaped(graph.labels, lambda label: json.dumps(label)[1:-1])
    yield f'{{"directed": {json.dumps(graph.directed)}, "multigraph": false, "graph": {{}},\n'
    yield '"nodes": ['
    yield from (f'{"," * (node > 0)}\n{{"id": "{name}"}}' for node, name in enumerate(names))
    yield '\n], "edges": ['
    for number, (u, v, weight) in enumerate(edge_texts(graph, names, ', "weight": {!r}')):
        yield f'{"," * (number > 0)}\n{{"source": "{u}", "target": "{v}"{weight}}}'
    yield "\n]}\n"


def matrix_market(graph: Graph) -> Iterator[str]:
    field = "pattern" if graph.weights is None else "real"
    symmetry = "general" if graph.directed else "symmetric"
    yield f"%%MatrixMarket matrix coordinate {field} {symmetry}\n"
    yield f"% kind: {_direction(graph)} graph\n"
    if not graph.labels.count_from(1):
        yield from (f"{LABEL_COMMENT}{json.dumps(label)}\n" for label in graph.labels)
    yield f"{graph.nodes} {graph.nodes} {graph.edges}\n"
    for u, v, weight in edge_texts(graph, from_one(graph)):
        # A symmetric matrix stores its lower triangle.
        yield f"{u} {v}{weight}\n" if graph.directed else f"{v} {u}{weight}\n"
