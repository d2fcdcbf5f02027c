"""Read the rows of an edge table into arrays, a block at a time."""

from dataclasses import dataclass, field

import numpy as np

from gpusim.arrays import Flags, Floats, Indices, Ints
from gpusim.errors import InputError
from gpusim.graphs.labels import Labels
from gpusim.graphs.readers.edge_header import Layout
from gpusim.graphs.readers.numbering import TextNumbering, number_values, whole_numbers
from gpusim.tables.cells import Block, Cells, Row
from gpusim.tables.sheet import Sheet


@dataclass
class Ends:
    """A row that names one node alone has -1 as its target."""

    labels: Labels
    sources: Indices
    targets: Indices
    first_bare: Row | None = None
    """The first row that stops before the target's column, not even leaving it blank."""
    examples: dict[int, Row] = field(default_factory=dict)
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


class EdgeRows:
    """Collects what a pass over the rows finds. Subclasses may take more from each block."""

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.sheet, self.layout = sheet, layout
        self.values: list[Floats] = []
        self.one_way: list[Flags] = []

    def take(self, block: Block) -> None:
        """Called with the rows of each block that hold an edge."""

    def read(self) -> Ends:
        # Nearly every large file has whole numbers for labels, which need no hashing.
        return self._read(None) or self._read(TextNumbering()) or _never()

    def _read(self, numbering: TextNumbering | None) -> Ends | None:
        self.values, self.one_way = [], []
        numbers: list[Ints] = [np.empty(0, np.int64)]
        codes: list[Indices] = [np.empty(0, np.int32)]
        lone: list[Flags] = [np.empty(0, np.bool_)]
        first_bare, examples = None, dict[int, Row]()
        for block in self.sheet.blocks(self.layout.after):
            cells, alone = _end_cells(block, self.layout, self.sheet.name)
            if numbering is not None:
                codes.append(numbering.add(cells))
            elif (values := whole_numbers(cells)) is not None:
                numbers.append(values)
            else:
                return None
            lone.append(alone)
            if first_bare is None and (bare := block.counts <= self.layout.target).any():
                first_bare = block.row(int(bare.argmax()))
            widths = block.widths
            for width in np.flatnonzero(np.bincount(widths)).tolist():
                if width not in examples:
                    examples[width] = block.row(int((widths == width).argmax()))
            self.take(block[~alone] if alone.any() else block)
        if numbering is None:
            labels, ends = number_values(numbers)
        else:
            labels, ends = numbering.finish(np.concatenate(codes))
        ends[1::2][np.concatenate(lone)] = -1
        return Ends(labels, ends[0::2], ends[1::2], first_bare, examples)
