"""Edge lists, CSV and worksheets."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.io.tables.csv_files import csv_cell
from gpusim.io.tables.formulas import guard
from gpusim.io.tables.quoting import quote
from gpusim.io.tables.workbook import MAX_ROWS
from gpusim.io.writers.edges import edge_texts, escaped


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
