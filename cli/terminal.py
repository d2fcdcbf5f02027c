"""Printing. Results go to stdout and all else to stderr, with no markup read from any text."""

import json
import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from gpusim.wording import printable


def note(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def say(paragraph: str = "") -> None:
    """Print prose, wrapped to the terminal."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    print(
        textwrap.fill(printable(paragraph), width, break_long_words=False, break_on_hyphens=False)
    )


def _strict(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return value


def print_json(document: Mapping[str, object]) -> None:
    """Print strict JSON, in which a number that is not finite becomes null."""
    print(json.dumps(_strict(document), allow_nan=False))


def number(value: float | None, digits: int = 5) -> str:
    """A probability or mean: fixed decimals, or three significant digits where it is tiny."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.2e}" if 0 < abs(value) < 10 ** (2 - digits) else f"{value:.{digits}f}"


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 0
) -> None:
    """Print aligned columns, never cut short. The first `text_columns` align left."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        cells = (
            cell + gap if column < text_columns else gap + cell
            for column, (cell, gap) in enumerate(zip(line, gaps, strict=True))
        )
        print("  ".join(cells).rstrip())
