"""Text that splits into cells, but whose cells are not the labels of nodes."""

import re

from gpusim.errors import InputError, warn
from gpusim.io.readers.edge_layout import Layout
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import listed, shown

_KEY = re.compile(r"([A-Za-z][\w.-]*)=")
_OWNER = re.compile(r"\S+ ([0-9]{1,9})")
_NEIGHBOUR = re.compile(r"\S+ \{.*\}")


def refuse_multiline_adjlist(sheet: Sheet) -> None:
    """networkx writes a node and its degree, then a line for each neighbour."""
    owed, seen = 0, False
    for row in sheet.head:
        text = " ".join(row.cells)
        if owed and _NEIGHBOUR.fullmatch(text):
            owed, seen = owed - 1, True
        elif not owed and (owner := _OWNER.fullmatch(text)):
            owed = int(owner[1])
        else:
            return
    if seen:
        raise InputError(
            f"{sheet.name}, line {sheet.head[0].line}: this is networkx's multiline adjacency "
            "list, which gpusim does not read. Save the graph with write_graphml or write_edgelist."
        )


def _unclosed(text: str) -> int:
    return text.count("(") + text.count("[") - text.count(")") - text.count("]")


def refuse_split_labels(sheet: Sheet) -> None:
    """networkx writes the node (0, 1) without quotes, so it falls into two cells."""
    for row in sheet.head:
        cut = [cell for cell in row.cells[:2] if cell.startswith(("(", "[")) and _unclosed(cell)]
        whole = len(row.cells) > 2 and not _unclosed("".join(row.cells))
        if cut and whole and not sheet.line_text(row.line).count('"'):
            raise InputError(
                f"{sheet.name}, line {row.line}: {shown(cut[0])} opens a bracket that closes in "
                "another cell, so a label was cut in two. Put quotes around each label, or tabs "
                "between them; if the cells are right, use --source 1 --target 2."
            )


def check_keyed_cells(sheet: Sheet, layout: Layout, chosen: bool) -> None:
    """In a log of key=value pairs, src=a and dst=a would be two nodes."""
    for row in [row for row in sheet.head if row.line > layout.after][:1]:
        ends = row.cell(layout.source), row.cell(layout.target)
        if len({found[1] for end in ends if (found := _KEY.match(end))}) < 2:
            return
        message = (
            f"{sheet.name}, line {row.line}: {listed(ends)} are key=value pairs, and the keys "
            "count as part of the labels. Export the two hosts as plain columns"
        )
        if not chosen and _KEY.match(row.cell(2)):
            raise InputError(f"{message}; to keep them as typed, use --source and --target.")
        warn(f"{message}.")
