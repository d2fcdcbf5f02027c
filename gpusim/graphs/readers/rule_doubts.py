"""Firewall rules and flow logs hold rows that are no links, and labels that are no hosts."""

import re

from gpusim.errors import warn
from gpusim.graphs.readers.edge_layout import Layout
from gpusim.tables.sheet import Sheet
from gpusim.tables.wording import listed, shown

_REFUSED = re.compile("deny|denied|drop(ped)?|reject(ed)?|block(ed)?", re.IGNORECASE)
_WILDCARDS = frozenset(("any", "Any", "ANY", "*", "-"))
_WITH_PORT = re.compile(r"(?:[0-9]+(?:\.[0-9]+){3}|\[[0-9a-fA-F:.]+\]):[0-9]+")


def warn_of_refused_traffic(sheet: Sheet, layout: Layout, used: set[int]) -> None:
    for row in (row for row in sheet.head if row.line > layout.after):
        for at, cell in enumerate(row.cells):
            if at not in used and _REFUSED.fullmatch(cell):
                name = layout.header.cell(at) if layout.header else ""
                warn(
                    f"{sheet.name}, line {row.line}: column {shown(name) if name else at + 1} "
                    f"says {shown(cell)}, but every row counts as a link. Remove the rows that "
                    "allow no traffic."
                )
                return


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
