"""Save a graph in the format that the file's name asks for, so that it reads back the same."""

import gzip
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import islice, repeat
from pathlib import PurePath
from typing import Any, BinaryIO
from xml.sax.saxutils import escape

import numpy as np

from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.graphs.labels import Labels
from gpusim.io.formats import ENDINGS
from gpusim.io.readers.matrices import EXTRA
from gpusim.io.readers.matrix_market import LABEL_COMMENT
from gpusim.io.tables.csv_files import csv_cell
from gpusim.io.tables.quoting import guard, quote
from gpusim.io.tables.saving import replacing
from gpusim.io.tables.workbook import MAX_ROWS
from gpusim.progress import stage
from gpusim.wording import shown

_BLOCK = 1 << 16


def edge_texts(
    graph: Graph, names: Labels, weight: str = " {!r}"
) -> Iterator[tuple[str, str, str]]:
    """The names of each edge's ends, and its weight in the form given ('' without weights)."""
    for start in range(0, graph.edges, _BLOCK):
        part = slice(start, start + _BLOCK)
        weights = (
            repeat("")
            if graph.weights is None
            else map(weight.format, graph.weights[part].tolist())
        )
        yield from zip(
            names.take(graph.sources[part]), names.take(graph.targets[part]), weights, strict=False
        )


def escaped(labels: Labels, escape: Callable[[str], str]) -> Labels:
    """Numbers need no escaping, and stay numbers."""
    return labels if labels.numbers is not None else Labels(list(map(escape, labels)))


def from_one(graph: Graph) -> Labels:
    return Labels(range(1, graph.nodes + 1))


def _list_cell(label: str) -> str:
    return quote(guard(label)) if re.search(r"\s|^[<*\[{]", label) else csv_cell(label)


def edge_list(graph: Graph) -> Iterator[str]:
    """SNAP's form. Its count of nodes stands for the isolated ones, if they are 0, 1, 2, ..."""
    yield f"# {'Directed' if graph.directed else 'Undirected'} graph\n"
    yield f"# Nodes: {graph.nodes} Edges: {graph.edges}\n"
    yield "# source\ttarget" + "\tweight" * (graph.weights is not None) + "\n"
    names = escaped(graph.labels, _list_cell)
    yield from (f"{u}\t{v}{w}\n" for u, v, w in edge_texts(graph, names, "\t{!r}"))
    if not graph.labels.count_from(0):
        yield from (f"{name}\t\n" for name in names.take(graph.isolated))


def _header(graph: Graph) -> list[str]:
    return ["source", "target", "type", *["weight"] * (graph.weights is not None)]


def _kind(graph: Graph) -> str:
    return "Directed" if graph.directed else "Undirected"


def delimited(graph: Graph, mark: str) -> Iterator[str]:
    """Gephi's columns. An isolated node has a row with a blank target."""
    yield mark.join(_header(graph)) + "\n"
    names, kind = escaped(graph.labels, csv_cell), _kind(graph)
    yield from (
        f"{u}{mark}{v}{mark}{kind}{w}\n" for u, v, w in edge_texts(graph, names, mark + "{!r}")
    )
    blank = mark * (graph.weights is not None)
    yield from (f"{name}{mark}{mark}{kind}{blank}\n" for name in names.take(graph.isolated))


def write_workbook(graph: Graph, file: BinaryIO) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if graph.edges + len(graph.isolated) >= MAX_ROWS:
        raise InputError(f"A worksheet holds only {MAX_ROWS:,} rows. Save the graph as .csv.")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("edges")

    def cell(text: str, kind: str = "s") -> object:
        # Stated, or openpyxl would make a formula of =x and round numbers to 16 digits.
        made = WriteOnlyCell(page, text)
        made.data_type = kind
        return made

    page.append(_header(graph))
    for source, target, weight in edge_texts(graph, graph.labels, "{!r}"):
        page.append(
            [cell(source), cell(target), _kind(graph), *([cell(weight, "n")] if weight else [])]
        )
    for label in graph.labels.take(graph.isolated):
        page.append([cell(label), None, _kind(graph)])
    book.save(file)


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


_TEXT_WRITERS: dict[str, Callable[[Graph], Iterator[str]]] = {
    "edgelist": edge_list,
    "csv": partial(delimited, mark=","),
    "tsv": partial(delimited, mark="\t"),
    "matrixmarket": matrix_market,
    "graphml": graphml,
    "gml": gml,
    "gexf": gexf,
    "pajek": pajek,
    "dot": dot,
    "json": node_link,
}
_SECONDS_EACH = {"xlsx": 6e-5, "npz": 6e-7}
"""Roughly, for a node or an edge."""
_NOT_TEXT = r"^$|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|\n\ufeff"
# What a format has no way to spell. JSON, MatrixMarket and npz hold any label.
_UNWRITABLE = {
    **dict.fromkeys(("edgelist", "csv", "tsv", "graphml", "gexf", "gml"), _NOT_TEXT),
    "pajek": _NOT_TEXT + r"|^[\s\S]{201}",
    "dot": _NOT_TEXT + r'|\\(?:["\n]|$)',
    "xlsx": _NOT_TEXT + r"|^['\s]|\s$|_x[0-9A-Fa-f]{4}_|^.{32767}",
}


def format_for(path: str | os.PathLike[str]) -> str:
    ending = PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix
    format = ENDINGS.get(ending) if ending else "edgelist"
    if format not in (*_TEXT_WRITERS, "xlsx", "npz") or os.fspath(path) in ("", "-"):
        raise InputError(
            f"Cannot tell a format to write from the name {shown(os.fspath(path))}. End it in "
            ".csv, .tsv, .txt, .xlsx, .graphml, .gexf, .gml, .net, .dot, .json, .mtx or .npz."
        )
    return format


def save(graph: Graph, path: str | os.PathLike[str]) -> None:
    format = format_for(path)
    _check_fits(graph, format, os.fspath(path))
    seconds = (graph.nodes + graph.edges) * _SECONDS_EACH.get(format, 1e-6)
    with stage(f"Saving {os.fspath(path)}", seconds) as report, replacing(path) as raw:
        packed = os.fspath(path).lower().endswith(".gz")
        # No name or time in the header, so that the same graph gives the same bytes.
        opened: Any = gzip.GzipFile("", "wb", 6, raw, 0) if packed else nullcontext(raw)
        with opened as file:
            if format == "xlsx":
                write_workbook(graph, file)
            elif format == "npz":
                _write_npz(graph, file)
            else:
                lines, written = _TEXT_WRITERS[format](graph), 0
                bare = format in ("edgelist", "csv", "tsv", "matrixmarket")
                while text := "".join(islice(lines, 1 << 14)):
                    file.write(text.encode())
                    written += 1 << 14
                    report(min(1, written / (1 + graph.edges + graph.nodes * (not bare))))


def _check_fits(graph: Graph, format: str, path: str) -> None:
    if format in _UNWRITABLE and graph.labels.numbers is None:
        for label in islice(filter(re.compile(_UNWRITABLE[format]).search, graph.labels), 1):
            raise InputError(f"{path} cannot hold the label {shown(label)}. Save as .json.")
    if format in ("matrixmarket", "npz") and graph.weights is not None and not graph.weights.all():
        raise InputError(
            f"{path} cannot hold an edge of weight 0, as 0 in a matrix means no edge. Save as .csv."
        )


def _write_npz(graph: Graph, file: BinaryIO) -> None:
    """The arrays of scipy.sparse.save_npz, and one more, which scipy ignores."""
    matrix = graph.to_scipy()
    extra: dict[str, object] = {"directed": graph.directed}
    if not graph.labels.count_from(0):
        extra["labels"] = list(graph.labels)
    arrays: dict[str, Any] = {
        key: getattr(matrix, key) for key in ("indices", "indptr", "shape", "data")
    }
    arrays |= {
        "format": b"csr",
        "_is_array": True,
        EXTRA: np.frombuffer(json.dumps(extra).encode(), np.uint8),
    }
    np.savez_compressed(file, **arrays)
