"""Graphs that are already in memory: networkx and igraph graphs, DataFrames and matrices."""

import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpusim.errors import InputError
from gpusim.graphs.labels import Labels
from gpusim.graphs.specs import EXAMPLES
from gpusim.io.exports.read import list_frame, not_laid_out, point_to_flows
from gpusim.io.formats import EXPORTS, format_named
from gpusim.io.readers.edge_layout import find_layout
from gpusim.io.readers.edge_table import read_edge_table
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.matrices import list_matrix
from gpusim.io.readers.records import Records, counting
from gpusim.io.tables.numbers import decimal_marks
from gpusim.io.tables.values import frame_sheet, with_whole_numbers
from gpusim.progress import stage
from gpusim.wording import shown


def list_object(source: Any, request: ReadRequest) -> tuple[Listing, str]:
    """The edges and the name of any Python object, for `listing.to_graph(name, directed)`."""

    def is_a(library: str, kind: str) -> bool:
        # A library that was never imported cannot have made this object.
        return isinstance(source, getattr(sys.modules.get(library), kind, ()))

    if is_a("networkx", "Graph"):
        name = str(source.name or "graph")
        listing = list_networkx(source, name, request.weight)
    elif is_a("igraph", "Graph"):
        name = str(source["name"] if "name" in source.attributes() else "graph")
        listing = _list_igraph(source, name, request.weight)
    elif is_a("pandas", "DataFrame"):
        with stage("Reading the DataFrame", source.size / 1e6):
            return _list_frame(source, request), "DataFrame"
    elif is_a("numpy", "ndarray") or any(is_a("scipy.sparse", k) for k in ("sparray", "spmatrix")):
        weighted = request.weight is not None
        return list_matrix(source, "The matrix", weighted, request.directed), "matrix"
    else:
        raise InputError(
            f"Cannot take a {type(source).__name__} as a graph. Give a path, a spec such as "
            f"{EXAMPLES['regular']}, a networkx or igraph graph, a pandas DataFrame of edges, or "
            "an adjacency matrix."
        )
    if request.directed and not listing.directed:
        listing.directed, listing.two_way = True, np.ones(len(listing.sources), np.bool_)
    return listing, name


def _texts(nodes: Sequence[Hashable], name: str) -> list[str]:
    texts = list(map(str, nodes))
    for label, count in Counter(texts).most_common(1):
        if count > 1:
            raise InputError(
                f"{name}: {count} nodes are all written {shown(label)}. Labels are kept as text, "
                "so rename them."
            )
    return texts


def _list_edges(
    library: str,
    nodes: Sequence[Hashable],
    edges: Iterable[tuple[int, int, Mapping[str, object]]],
    records: Records,
    directed: bool,
) -> Listing:
    texts = _texts(nodes, records.name)
    for label in texts:
        records.add_node(label)
    for source, target, attributes in edges:
        records.add_edge(texts[source], texts[target], attributes)
    listing = records.listing(library, directed)
    listing.labels.originals = nodes
    return listing


def list_networkx(network: Any, name: str, weight: str | None) -> Listing:
    places = {node: place for place, node in enumerate(network)}
    with stage(f"Reading {name}") as report:
        links = counting(network.edges(data=True), report)
        edges = ((places[u], places[v], data) for u, v, data in links)
        return _list_edges(
            "networkx", list(places), edges, Records(name, weight), network.is_directed()
        )


def _list_igraph(network: Any, name: str, weight: str | None) -> Listing:
    """Nodes go by their attribute `name`, as in igraph itself; without it, by their index."""
    names = network.vs["name"] if "name" in network.vs.attributes() else range(network.vcount())
    nodes = [index if node is None else node for index, node in enumerate(names)]
    with stage(f"Reading {name}") as report:
        edges = ((*edge.tuple, edge.attributes()) for edge in counting(network.es, report))
        return _list_edges("igraph", nodes, edges, Records(name, weight), network.is_directed())


def _list_log(name: str, frame: Any, request: ReadRequest) -> Listing | None:
    format = request.format and format_named(request.format)
    listing = list_frame(name, frame, replace(request, format=format))
    if listing is not None:
        listing.sort_nodes()
    elif format in EXPORTS:
        raise not_laid_out(name, format)
    return listing


def _list_frame(frame: Any, request: ReadRequest) -> Listing:
    """An edge on each row, read as a file would be; or else a labelled adjacency matrix."""
    name, columns = "The DataFrame", list(frame.columns)
    if frame.empty:
        raise InputError(f"{name} is empty. Put an edge on each row.")
    if len(frame) == len(columns) and set(frame.index) == set(columns) and not request.source:
        if len(columns) < 4 and columns == list(range(len(columns))):
            raise InputError(
                f"{name} could be an adjacency matrix or a list of edges. Pass frame.to_numpy() "
                "for a matrix, or source=0, target=1 for edges."
            )
        values = frame.loc[columns].infer_objects().to_numpy()
        listing = list_matrix(values, name, request.weight is not None, request.directed)
        listing.labels = Labels(_texts(columns, name), originals=columns)
        listing.format = "pandas"
        return listing

    def by_name(wanted: str | None) -> str | None:
        """A column that is called 1 is meant, rather than the first."""
        names = list(map(str, columns))
        return str(names.index(wanted) + 1) if wanted in names else wanted

    ends = {key: by_name(getattr(request, key)) for key in ("source", "target", "weight")}
    request = replace(request, **ends)  # type: ignore[arg-type]
    frame = with_whole_numbers(frame)
    if (log := _list_log(name, frame, request)) is not None:
        return log
    sheet = frame_sheet(name, frame)
    sheet.decimal_marks = decimal_marks(request.decimal, typed=True)
    try:
        listing, layout = read_edge_table(sheet, request), find_layout(sheet, request)
    except InputError as error:
        message = str(error).replace(f"{name}, line 0", name)
        raise InputError(message.replace(f"{name}, line", f"{name}, row")) from None
    point_to_flows(sheet, listing)
    listing.sort_nodes()
    nodes = (
        frame.iloc[:, end].dropna().unique().tolist() for end in (layout.target, layout.source)
    )
    originals = {str(node): node for column in nodes for node in column}
    listing.labels.originals = [originals.get(label, label) for label in listing.labels]
    listing.format = "pandas"
    return listing
