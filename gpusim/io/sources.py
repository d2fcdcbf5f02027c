"""Turn whatever the user calls a graph into a Graph."""

import logging
import os
import sys
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs.generators import generate
from gpusim.graphs.graph import Graph, from_edges
from gpusim.graphs.specs import EXAMPLES, parse_spec
from gpusim.io.readers import objects
from gpusim.io.readers.listing import Request
from gpusim.options.reading import AS_DETECTED, Reading
from gpusim.options.types import FilePath
from gpusim.wording import counted


def load_graph(graph: Any, reading: Reading = AS_DETECTED, out: FilePath | None = None) -> Graph:
    """Read or generate a graph, and save it to `out` if that is given."""
    if out is not None:
        from gpusim.io.writers import format_for, save

        format_for(out)
        if isinstance(graph, str | PathLike) and os.path.realpath(graph) == os.path.realpath(out):
            raise InputError(
                f"Saving to {os.fspath(out)} would replace the file being read, and lose whatever "
                "else it holds. Give --out another name."
            )
    if isinstance(graph, Graph):
        result = _redirected(graph, reading.directed)
    else:
        result = _load(graph, reading)
        logging.getLogger("gpusim").info("%s", _report(result))
    if out is not None:
        save(result, out)
    return result


def _load(source: Any, reading: Reading) -> Graph:
    directed = reading.directed
    columns = (reading.weight, reading.source, reading.target)
    weight, tail, head = (None if column is None else str(column) for column in columns)
    if isinstance(source, str | PathLike):
        name = os.fsdecode(source)
        spec = None if os.path.exists(name) else parse_spec(name)
        if spec is not None:
            if weight is not None:
                warn(f"{name} has no weights, so --weight does not apply to it.")
            return _redirected(generate(spec, name), directed)
        if name in EXAMPLES and not os.path.exists(name):
            raise InputError(f"{name} needs its parameters, as in {EXAMPLES[name]}.")
        from gpusim.io.readers.detect import read_file

        request = Request(weight, tail, head, reading.format, directed, reading.decimal)
        return read_file(name, request, reading.encoding)
    # A library that was never imported cannot have made this object.
    networkx, sparse = sys.modules.get("networkx"), sys.modules.get("scipy.sparse")
    if networkx is not None and isinstance(source, networkx.Graph):
        name = str(source.name or "graph")
        listing = objects.list_networkx(source, name, weight)
        return _redirected(listing.to_graph(name, directed and listing.directed), directed)
    if isinstance(source, np.ndarray) or (sparse is not None and sparse.issparse(source)):
        listing = objects.list_matrix(source, "The matrix", weight is not None, directed)
        return listing.to_graph("matrix", directed)
    raise InputError(
        f"Cannot take a {type(source).__name__} as a graph. Give a path, a spec such as "
        f"{EXAMPLES['regular']}, a networkx graph or a scipy sparse matrix."
    )


def _redirected(graph: Graph, directed: bool | None) -> Graph:
    """An undirected edge becomes both of its arcs; an arc becomes an edge."""
    if directed is None or directed == graph.directed:
        return graph
    turned = from_edges(graph.labels, *graph.arcs(), directed=directed, name=graph.name)
    return replace(
        turned,
        self_loops_dropped=graph.self_loops_dropped,
        duplicates_merged=graph.duplicates_merged + turned.duplicates_merged,
        format=graph.format,
        notes=graph.notes,
    )


def _report(graph: Graph) -> str:
    name = "standard input" if graph.name == "-" else graph.name
    verb = f"Generated {name}" if graph.format == "generator" else f"Read {name} ({graph.format})"
    parts = [f"{verb}: {graph.describe()}"]
    if graph.self_loops_dropped:
        parts.append(f"{counted(graph.self_loops_dropped, 'self-loop')} dropped")
    if graph.duplicates_merged:
        parts.append(f"{counted(graph.duplicates_merged, 'repeated edge')} merged")
    return "; ".join([*parts, *graph.notes]) + "."
