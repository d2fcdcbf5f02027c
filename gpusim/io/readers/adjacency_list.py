"""Rows that each hold a node and then its neighbours."""

import numpy as np

from gpusim.errors import InputError
from gpusim.io.readers.comments import declared_direction
from gpusim.io.readers.edge_header import named_ends
from gpusim.io.readers.listing import Listing, Request
from gpusim.io.readers.numbering import Numbering
from gpusim.io.tables.sheet import Sheet


def read_adjacency_list(sheet: Sheet, request: Request) -> Listing:
    if request.weight is not None:
        raise InputError(f"{sheet.name}: an adjacency list has no weights. Leave out --weight.")
    named = named_ends(sheet)
    numbering, leading = Numbering(), [np.empty(0, np.bool_)]
    for block in sheet.blocks(named[0].line if named else 0):
        cells, _, columns = block.filled()
        for row in np.flatnonzero(block.column(0).lengths == 0)[:1]:
            raise InputError(
                f"{sheet.name}, line {block.lines[row]}: the first cell is blank. Name the node."
            )
        numbering.add(cells)
        leading.append(columns == 0)
    labels, nodes = numbering.finish()
    first = np.concatenate(leading)
    owners = nodes[first][np.cumsum(first) - 1]
    directed = declared_direction(sheet.comments, sheet.name)
    return Listing("adjacency list", labels, owners[~first], nodes[~first], None, directed)
