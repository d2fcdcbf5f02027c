"""Recognise a file's format, by its content first and its name second, and read it."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath

from gpusim.errors import InputError, warn
from gpusim.graphs.graph import Graph
from gpusim.io.exports.parts import named_paths, part_of
from gpusim.io.exports.read import list_parts, list_paths, list_sheet, not_laid_out, point_to_flows
from gpusim.io.formats import ENDINGS, EXPORTS, format_named
from gpusim.io.readers import mulval
from gpusim.io.readers.brite import read_brite
from gpusim.io.readers.comments import read_comments
from gpusim.io.readers.dot import SKIP, read_dot
from gpusim.io.readers.edge_ends import refuse_multiline_adjlist
from gpusim.io.readers.edge_header import named_ends
from gpusim.io.readers.edge_table import read_adjacency_list, read_edge_table
from gpusim.io.readers.gml import read_gml
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.matrices import read_numpy_file
from gpusim.io.readers.matrix_market import has_size_line, read_matrix_market
from gpusim.io.readers.matrix_table import looks_like_matrix, read_matrix_table
from gpusim.io.readers.node_link import read_node_link
from gpusim.io.readers.pajek import read_pajek
from gpusim.io.readers.xml_graphs import read_xml_graph
from gpusim.io.tables.decoding import decode
from gpusim.io.tables.numbers import decimal_marks
from gpusim.io.tables.opening import Content, read_content
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.workbook import open_sheet
from gpusim.resources import require_memory

_DOCUMENT_READERS: dict[str, Callable[[str, bytes, ReadRequest], Listing]] = {
    "matrixmarket": read_matrix_market,
    "graphml": read_xml_graph,
    "gexf": read_xml_graph,
    "gml": read_gml,
    "pajek": read_pajek,
    "dot": read_dot,
    "json": read_node_link,
    "brite": read_brite,
}
_TABLE_READERS: dict[str, Callable[[Sheet, ReadRequest], Listing]] = {
    "matrix": read_matrix_table,
    "adjlist": read_adjacency_list,
    "mulval": mulval.read_arcs,
}
_COMMENTS = r"(?:\s++|[#%][^\n]*+)*+"
_SIGNATURES = {
    "matrixmarket": r"\s*%+\s*matrixmarket",
    "graphml": r"\s*<(?:[?!]|[\w:]+(?:\s+[\w:]+\s*=|>\s*<))",
    "json": r'\s*(?:\{\s*(?:"[^"\n]*"\s*:|\}\s*$)|\[\s*(?:[\[{]|\]\s*$))',
    "pajek": _COMMENTS + r"\*(?:vertices|network|arcs|edges)\b",
    "brite": _COMMENTS + r"topology:\s*\(",
    "gml": _COMMENTS + r'(?:\w++\s++(?:"[^"]*+"|[-+.\d]++)' + _COMMENTS + r"){0,20}graph\s*\[",
    "dot": SKIP
    + rf'(?:strict\s+)?(?:di)?graph\b{SKIP}(?:"(?:[^"\\]|\\.)*+"|[\w.-]*+){SKIP}\{{(?!\'|\}}\n.)',
}
# These would pass for edge lists and be misread.
_UNSUPPORTED = {
    "DIMACS": r"(?:c(?: [^\n]*)?\n|\n)*+p +[a-z]+ +\d+ +\d+",
    "UCINET DL": r"\s*dl\s*[\s,]\s*n[rc]?\s*=",
    "LGL": r"(?:# \S+\n(?:[^#\s]+(?: \d*\.\d+)?\n)++){3}",
    "GDF": r"\s*nodedef>",
    "LEDA": _COMMENTS + r"leda\.graph",
    "Tulip": r"\s*\(tlp ",
    "Netdraw VNA": r"\s*\*(?:node|tie) data",
    "graph6": r">>(?:di)?(?:graph|sparse)6<<",
    "a Git LFS pointer": r"version https://git-lfs",
}
_UNSUPPORTED_ENDINGS = {".sif": "SIF", ".tgf": "TGF", ".metis": "METIS", ".lgl": "LGL"}
_UNSUPPORTED_ENDINGS |= {".yaml": "YAML", ".yml": "YAML", ".g6": "graph6"}
_DELIMITERS = {"tsv": "\t", "caida": "|"}
_BYTES_PER_BYTE = {"json": 30, "pajek": 12, "brite": 6}


def read_files(patterns: Sequence[str], request: ReadRequest, encoding: str | None) -> Graph:
    """One file; or the files, folders and patterns that together hold an export."""
    if request.format is not None:
        request = replace(request, format=format_named(request.format))
    path = ",".join(patterns)
    name = "standard input" if path == "-" else path
    paths = [one for pattern in patterns for one in named_paths(pattern)]
    listing = list_paths(name, paths, request, encoding)
    if listing is None and len(paths) > 1:
        raise InputError(
            f"{name} names {len(paths):,} files, but only connection logs and Active Directory "
            "collections are joined into one graph. Give one file, or join their rows."
        )
    if listing is None:
        listing = _list_file(paths[0], request, encoding)
    request.warn_of_unused(name, listing.export)
    listing.sort_nodes()
    if listing.directed is None and request.directed is None:
        listing.notes.insert(0, "the file declares no direction")
    return replace(listing.to_graph(name, request.directed), name=path)


def _list_file(path: str, request: ReadRequest, encoding: str | None) -> Listing:
    content = read_content(path)
    name, format = content.name, request.format
    # A pipe shows what it holds only now.
    piped = [] if os.path.isfile(path) else [part_of(name, content.data)]
    if (export := list_parts(name, piped, request, encoding)) is not None:
        return export
    del piped
    if format in EXPORTS:
        raise not_laid_out(name, format)
    if content.is_workbook:
        sheet = open_sheet(content, encoding, lambda s: bool(named_ends(s)) or looks_like_matrix(s))
        sheet.decimal_marks = decimal_marks(request.decimal, typed=True)
        if (export := list_sheet(sheet, request)) is not None:
            return export
        listing = _read_table(sheet, request, content.filename)
        listing.format = "xlsx" if listing.format == "TSV" else f"{listing.format} in xlsx"
        return listing
    if content.is_numpy:
        return read_numpy_file(content, request)
    text = decode(content, encoding)
    content = replace(content, data=b"")  # Frees the bytes as they were before decoding.
    if format in ("xlsx", "npz"):
        raise InputError(f"{name} is text, not {format}. Leave out --format.")
    format = format or _recognise(text, content, request)
    if format in _DOCUMENT_READERS:
        if request.source or request.target:
            warn(f"{name} is not a table, so --source and --target do not apply to it.")
        needed = _BYTES_PER_BYTE.get(format, 4) * len(text)
        require_memory(needed, f"Reading {name}", "Give the graph as an edge list.")
        listing = _DOCUMENT_READERS[format](name, text, request)
        if format == "dot":
            mulval.describe_drawing(listing)
        return listing
    sheet = Sheet(name, text, _DELIMITERS.get(format or ""))
    sheet.decimal_marks = decimal_marks(request.decimal)
    if format is None and not request.source and sheet.delimiter in " \t" and has_size_line(sheet):
        return read_matrix_market(name, text, request)
    return _read_table(sheet, replace(request, format=format), content.filename)


def _recognise(text: bytes, content: Content, request: ReadRequest) -> str | None:
    """None for a table, whose kind shows only in its cells."""
    start = text[: 1 << 18].decode(errors="ignore")
    for format, signature in _SIGNATURES.items():
        if re.match(signature, start, re.IGNORECASE):
            return format
    ending = PurePath(content.filename).suffix
    kinds = [kind for kind, mark in _UNSUPPORTED.items() if re.match(mark, start, re.IGNORECASE)]
    if (kind := kinds[0] if kinds else _UNSUPPORTED_ENDINGS.get(ending)) and not request.source:
        raise InputError(
            f"{content.name} is {kind}, which gpusim does not read. Give the graph as GraphML or "
            "an edge list; if each row is an edge, name its columns with --source and --target."
        )
    by_name = ENDINGS.get(ending)
    # A plain table under another format's name is still a table.
    misnamed = by_name in _DOCUMENT_READERS and not re.search(r"[\[{<*]", start[:4096])
    return by_name if by_name in (*_DOCUMENT_READERS, "adjlist") and not misnamed else None


def _read_table(sheet: Sheet, request: ReadRequest, filename: str) -> Listing:
    refuse_multiline_adjlist(sheet)
    format = request.format
    open_question = format in (None, "csv", "tsv", "xlsx") and not (
        request.source or request.target
    )
    if (
        open_question
        and not (sheet.fields or named_ends(sheet))
        and not read_comments(sheet.comments, sheet.name).dialect
    ):
        mulval.refuse_vertices(sheet)
        if looks_like_matrix(sheet):
            format = "matrix"
        elif request.format is None and mulval.looks_like_arcs(sheet, filename):
            format = "mulval"
    listing = _TABLE_READERS.get(format or "", read_edge_table)(sheet, request)
    point_to_flows(sheet, listing)
    return listing
