"""The blocks of a report, how they print, and the phrases that reports share."""

import math
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from gpusim.wording import printable

BRIEF_ROWS = 20


class Table(NamedTuple):
    """The first `text_columns` align left. A table that gives its `nodes` has a row for each, the
    most telling first, and may be cut short."""

    header: Sequence[str]
    rows: Iterable[Sequence[str]]
    text_columns: int = 0
    nodes: int = 0


class Verbatim(str):
    """A line to be copied, which is never wrapped."""


Block: TypeAlias = str | Table
"""A paragraph, of which an empty one is a gap; or a table."""
Report: TypeAlias = Iterator[Block]


def shortened(report: Iterable[Block]) -> Report:
    """For a screen, from which a long table would push the answer."""
    for block in report:
        if isinstance(block, str) or block.nodes <= 2 * BRIEF_ROWS:
            yield block
            continue
        yield block._replace(rows=islice(block.rows, BRIEF_ROWS))
        yield (
            f"These are the first {BRIEF_ROWS} of {block.nodes:,} rows. For all of them, send the "
            "output to a file or a pager, or use --json; in Python, by_node()."
        )


def _table_lines(table: Table) -> Iterator[str]:
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        cells = (
            cell + gap if column < table.text_columns else gap + cell
            for column, (cell, gap) in enumerate(zip(line, gaps, strict=True))
        )
        yield "  ".join(cells).rstrip()


def text_lines(report: Iterable[Block]) -> Iterator[str]:
    """Prose is wrapped to the terminal, and no markup is read from any text."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    for block in report:
        if isinstance(block, Verbatim):
            yield printable(block)
        elif isinstance(block, str):
            yield textwrap.fill(
                printable(block), width, break_long_words=False, break_on_hyphens=False
            )
        else:
            yield from _table_lines(block)


def number(value: float | None, digits: int = 5) -> str:
    """A probability or mean: fixed decimals, or three significant digits where it is tiny."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.2e}" if 0 < abs(value) < 10 ** (2 - digits) else f"{value:.{digits}f}"


def standard_error(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.1e}" if value else "0"


def count(value: float) -> str:
    """A mean number of nodes."""
    return "-" if math.isnan(value) else f"{value:,.1f}" if value >= 10 else f"{value:.3g}"


def span(ends: tuple[float, float]) -> str:
    return "{} to {}".format(*map(number, ends))
