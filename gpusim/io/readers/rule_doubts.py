"""Firewall rules and flow logs hold rows that are no links, and labels that are no hosts."""

import re
from functools import partial

import numpy as np

from gpusim.arrays import Flags
from gpusim.errors import warn
from gpusim.io.readers.edge_layout import Layout
from gpusim.io.readers.edge_rows import Extractor
from gpusim.io.tables.cells import Block
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import counted, listed, shown

_REFUSED = frozenset(
    ("deny", "denied", "drop", "dropped", "reject", "rejected", "block", "blocked")
)
_ALLOWED = frozenset(("allow", "allowed", "accept", "accepted", "permit", "permitted", "pass"))
_WILDCARDS = frozenset(("any", "Any", "ANY", "*", "-"))
_WITH_PORT = re.compile(r"(?:[0-9]+(?:\.[0-9]+){3}|\[[0-9a-fA-F:.]+\]):[0-9]+")


def verdict_column(sheet: Sheet, layout: Layout, used: set[int]) -> tuple[int, Extractor] | None:
    """An ignored column that allows or refuses traffic. It tells which rows refuse."""
    rows = [row for row in sheet.head if row.line > layout.after]
    for words in (_REFUSED, _ALLOWED):
        for row in rows:
            for at, cell in enumerate(row.cells):
                if at not in used and cell.casefold() in words:
                    return at, partial(_refusals, column=at)
    return None


def _refusals(block: Block, column: int) -> Flags:
    texts, _, kinds = block.column(column).keywords()
    return np.array([text.casefold() in _REFUSED for text in texts], np.bool_)[kinds]


def warn_of_refused_traffic(sheet: Sheet, layout: Layout, column: int, refused: Flags) -> None:
    if count := int(refused.sum()):
        name = layout.header.cell(column) if layout.header else ""
        warn(
            f"{sheet.name}: column {shown(name) if name else column + 1} denies or drops the "
            f"traffic in {counted(count, 'row')}, but every row counts as a link. Remove the rows "
            "that allow no traffic."
        )


def warn_of_non_hosts(name: str, labels: list[str]) -> None:
    if wild := sorted(_WILDCARDS.intersection(labels)):
        warn(
            f"{name}: {listed(wild)} was read as a node, not as every host or none. If it is no "
            "host, replace or remove its rows."
        )
    sample = labels[:: len(labels) // 1000 + 1]
    ported = list(filter(_WITH_PORT.fullmatch, sample))
    if 2 * len(ported) > len(sample):
        warn(
            f"{name}: most labels hold a port, as {shown(ported[0])} does, so each port of a host "
            "is a node of its own. Remove the ports to get one node for each host."
        )
