"""Save a graph in the format that the file's name asks for."""

import gzip
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import islice
from pathlib import PurePath
from typing import Any, BinaryIO

import numpy as np

from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.io.formats import ENDINGS
from gpusim.io.readers.numpy_files import EXTRA
from gpusim.io.tables.saving import replacing
from gpusim.io.writers import documents, tables
from gpusim.wording import shown

_TEXT_WRITERS: dict[str, Callable[[Graph], Iterator[str]]] = {
    "edgelist": tables.edge_list,
    "csv": partial(tables.delimited, mark=","),
    "tsv": partial(tables.delimited, mark="\t"),
    "matrixmarket": documents.matrix_market,
    "graphml": documents.graphml,
    "gml": documents.gml,
    "gexf": documents.gexf,
    "pajek": documents.pajek,
    "dot": documents.dot,
    "json": documents.node_link,
}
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
    with replacing(path) as raw:
        packed = os.fspath(path).lower().endswith(".gz")
        # No name or time in the header, so that the same graph gives the same bytes.
        opened: Any = gzip.GzipFile("", "wb", 6, raw, 0) if packed else nullcontext(raw)
        with opened as file:
            if format == "xlsx":
                tables.write_workbook(graph, file)
            elif format == "npz":
                _write_npz(graph, file)
            else:
                lines = _TEXT_WRITERS[format](graph)
                while text := "".join(islice(lines, 1 << 14)):
                    file.write(text.encode())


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
