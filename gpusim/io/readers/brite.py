"""BRITE topologies: a section of nodes and one of edges, each headed by its count."""

import re

from gpusim.errors import InputError
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.records import Records, numbered_lines
from gpusim.wording import listed

_SECTION = re.compile(r"\s*(nodes|edges)\s*:?\s*\(\s*([0-9]{1,18})\s*\)", re.IGNORECASE)
_MEASURES = {3: "length", 4: "delay", 5: "bandwidth"}


def read_brite(name: str, data: bytes, request: ReadRequest) -> Listing:
    by_position = {str(place + 1): measure for place, measure in _MEASURES.items()}
    records = Records(name, by_position.get(request.weight or "", request.weight))
    section, promised, found = "", dict[str, int](), {"nodes": 0, "edges": 0}
    for number, line in numbered_lines(name, data):
        fields = line.split()
        if heading := _SECTION.match(line):
            section = heading[1].lower()
            promised[section] = int(heading[2])
        elif section and fields and not fields[0].startswith("#"):
            found[section] += 1
            if section == "nodes":
                records.add_node(fields[0])
                continue
            if len(fields) < 3:
                raise InputError(
                    f"{name}, line {number}: {listed(fields)} is not an edge's id and two ends. "
                    "Complete the line."
                )
            values = {measure: fields[at] for at, measure in _MEASURES.items() if at < len(fields)}
            records.add_edge(fields[1], fields[2], values, {"U": False, "D": True}.get(fields[-1]))
    for section, count in found.items():
        if promised.get(section) != count:
            said = (
                f"promises {promised[section]:,}" if section in promised else "has no heading for"
            )
            raise InputError(
                f"{name} {said} {section}, and lists {count:,}. Get a complete BRITE file, or "
                "correct its heading."
            )
    listing = records.listing("BRITE", None)
    if request.weight is None:
        listing.notes.append("length, delay and bandwidth ignored (--weight NAME uses one)")
    return listing
