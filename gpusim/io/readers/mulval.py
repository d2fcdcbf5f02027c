"""MulVAL attack graphs: ARCS.CSV, and the VERTICES.CSV that is not one."""

from dataclasses import replace
from pathlib import PurePath

from gpusim.errors import InputError, warn
from gpusim.io.readers.edge_table import read_edge_table
from gpusim.io.readers.listing import Listing, Request
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet


def looks_like_arcs(sheet: Sheet, filename: str) -> bool:
    """Rows of two numbers and -1. Under MulVAL's own name, in capitals, the -1 may differ."""
    rows = [row for row in sheet.head if len(row.cells) > 1]
    if not rows or not all(len(r.cells) <= 3 and all(map(is_number, r.cells[:2])) for r in rows):
        return False
    if PurePath(sheet.name).name.startswith("ARCS.CSV"):
        return True
    plain_csv = sheet.delimiter in ",;" and not sheet.comments
    return all(row.cell(2) == "-1" for row in rows) and (plain_csv or filename == "arcs.csv")


def refuse_vertices(sheet: Sheet) -> None:
    rows = [row for row in sheet.head if len(row.cells) > 1]
    if rows and all(row.cell(2) in ("AND", "OR", "LEAF") for row in rows):
        raise InputError(
            f"{sheet.name} is MulVAL's table of vertices, not an edge list. Give ARCS.CSV, which "
            "MulVAL writes beside it."
        )


def warn_of_and_nodes(name: str) -> None:
    warn(
        f"{name} is a MulVAL attack graph. The model treats its AND nodes as OR: any one cause "
        "can compromise a rule, so compromise is overstated."
    )


def read_arcs(sheet: Sheet, request: Request) -> Listing:
    listing = read_edge_table(sheet, replace(request, source="2", target="1"))
    listing.format, listing.directed = "MulVAL arcs", True
    listing.notes = [note.partition(" (--weight")[0] for note in listing.notes]
    listing.notes.insert(0, "rows reversed, to run from cause to effect")
    warn_of_and_nodes(sheet.name)
    return listing
