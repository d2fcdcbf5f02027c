"""Read the rows of an edge table into arrays, a block at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Flags, Indices
from gpusim.errors import InputError
from gpusim.graphs.labels import Labels
from gpusim.io.readers.edge_layout import Layout
from gpusim.io.readers.numbering import Numbering
from gpusim.io.tables.cells import Block, Cells, Row
from gpusim.io.tables.numbers import is_number
from gpusim.io.tables.sheet import Sheet

Extractor = Callable[[Block], NDArray[Any]]


@dataclass
class EdgeRows:
    labels: Labels
    sources: Indices
    targets: Indices
    extras: dict[str, NDArray[Any]]
    """A value for each edge, from each extractor."""
    lone: Indices
    """The nodes of rows that have no target."""
    first_bare: Row | None
    """The first row without a target that looks cut short, or like a total."""
    examples: dict[int, Row]
    """The first row of each width."""


def _end_cells(block: Block, layout: Layout, name: str) -> tuple[Cells, Flags]:
    """Each row's source and target in turn; a row without a target gives its source twice."""
    sources, targets = block.column(layout.source), block.column(layout.target)
    if not sources.lengths.all():
        raise InputError(
            f"{name}, line {block.lines[sources.lengths.argmin()]}: the source (column "
            f"{layout.source + 1}) is blank. Fill it in, or remove the row."
        )
    alone = targets.lengths == 0
    starts, lengths = np.empty((2, 2 * len(block)), np.int64)
    starts[0::2], lengths[0::2] = sources.starts, sources.lengths
    starts[1::2] = np.where(alone, sources.starts, targets.starts)
    lengths[1::2] = np.where(alone, sources.lengths, targets.lengths)
    return Cells(sources.data, starts, lengths), alone


def _first_bare(lone: Block, layout: Layout) -> Row | None:
    """A node without edges leaves its target blank, and has no number where a weight would be."""
    if (short := lone.counts <= layout.target).any():
        return lone.row(int(short.argmax()))
    ends = lone.row(0), lone.row(len(lone) - 1)
    right = max(layout.source, layout.target) + 1
    return next((row for row in ends if any(map(is_number, row.cells[right:]))), None)


def _blocks(sheet: Sheet, layout: Layout) -> Iterator[Block]:
    return sheet.blocks_under(layout.header) if layout.header else sheet.blocks(layout.after)


def read_edge_rows(sheet: Sheet, layout: Layout, extractors: Mapping[str, Extractor]) -> EdgeRows:
    numbering = Numbering()
    extras: dict[str, list[NDArray[Any]]] = {key: [np.empty(0, np.bool_)] for key in extractors}
    lone = [np.empty(0, np.bool_)]
    first_bare, examples = None, dict[int, Row]()
    for block in _blocks(sheet, layout):
        cells, alone = _end_cells(block, layout, sheet.name)
        numbering.add(cells)
        lone.append(alone)
        if first_bare is None and alone.any():
            first_bare = _first_bare(block[alone], layout)
        for width in np.flatnonzero(np.bincount(block.widths)).tolist():
            if width not in examples:
                examples[width] = block.row(int((block.widths == width).argmax()))
        for key, extract in extractors.items():
            extras[key].append(extract(block[~alone] if alone.any() else block))
    labels, ends = numbering.finish()
    sources, targets, alone = ends[0::2], ends[1::2], np.concatenate(lone)
    lone_nodes = sources[alone]
    if len(lone_nodes):
        sources, targets = sources[~alone], targets[~alone]
    joined = {key: np.concatenate(parts) for key, parts in extras.items()}
    return EdgeRows(labels, sources, targets, joined, lone_nodes, first_bare, examples)
