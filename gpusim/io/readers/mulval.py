"""MulVAL attack graphs: ARCS.CSV with the VERTICES.CSV beside it, and AttackGraph.dot."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels
from gpusim.io.readers.edge_table import read_edge_table
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.opening import read_content
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.workbook import open_sheet

_DRAWN = re.compile(r"[0-9]+:(.*?)(?::[-+.0-9e]+)?", re.DOTALL)
# The facts that state the question, and are no part of the network.
_PREMISES = ("attackerLocated", "attackGoal", "malicious")


def looks_like_arcs(sheet: Sheet, filename: str) -> bool:
    """Rows of two numbers and -1. Under MulVAL's own name, in capitals, the -1 may differ."""
    rows = [row for row in sheet.head if len(row.cells) > 1]
    fitting = sum(len(row.cells) <= 3 and all(map(is_number, row.cells[:2])) for row in rows)
    if PurePath(sheet.name).name.startswith("ARCS.CSV"):
        return 2 * fitting > len(rows)
    if not rows or fitting < len(rows):
        return False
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


def read_arcs(sheet: Sheet, request: ReadRequest) -> Listing:
    listing = read_edge_table(sheet, replace(request, source="2", target="1"))
    listing.format, listing.directed = "MulVAL arcs", True
    listing.notes = [note.partition(" (--weight")[0] for note in listing.notes]
    listing.notes.insert(0, "rows reversed, to run from cause to effect")
    warn_of_and_nodes(sheet.name)
    _offer_facts(listing, _texts_beside(Path(sheet.name).expanduser(), listing))
    return listing


def _texts_beside(arcs: Path, listing: Listing) -> list[str] | None:
    name = arcs.name.replace("ARCS", "VERTICES").replace("arcs", "vertices")
    if name == arcs.name or not (path := arcs.with_name(name)).is_file():
        listing.notes.append("nodes go by number, as no VERTICES.CSV lies beside it")
        return None
    sheet = open_sheet(read_content(path), None, lambda _: True)
    rows = (block.row(row) for block in sheet.blocks() for row in range(len(block)))
    texts = {row.cell(0): row.cell(1) for row in rows}
    if not all(label in texts for label in listing.labels):
        warn(f"{path} lacks some nodes of {arcs}, so it was not used. Give files of one run.")
        return None
    return [texts[label] for label in listing.labels]


def describe_drawing(listing: Listing) -> None:
    """MulVAL's DOT file labels a node with its number, its text and a metric."""
    labels = list(listing.labels.aliases or ())
    if any(":RULE " in label for label in labels):
        _offer_facts(listing, [m[1] if (m := _DRAWN.fullmatch(x)) else x for x in labels])


def _offer_facts(listing: Listing, texts: Sequence[str] | None) -> None:
    """A defender can change only what has no cause: a flaw, a service, a firewall rule."""
    listing.patchable = np.ones(len(listing.labels), np.bool_)
    listing.patchable[listing.targets] = False
    if texts is not None:
        listing.labels.aliases = Labels(texts)
        listing.patchable &= [not text.startswith((*_PREMISES, "RULE ")) for text in texts]
