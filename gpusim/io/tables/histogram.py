"""Degree histograms: a column of degrees, and one that says how common each is."""

import os
import warnings

import numpy as np

from gpusim.arrays import Floats, Ints
from gpusim.errors import InputError
from gpusim.io.tables.columns import NamedTable, find_header, open_table
from gpusim.io.tables.opening import read_content
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.workbook import open_sheet

_COLUMNS = {
    "degree": ("degrees", "indegree", "deg", "k", "d"),
    "count": (
        *("counts", "nodes", "hosts", "frequency", "freq", "number", "numberofnodes", "nodecount"),
        *("probability", "prob", "fraction", "share", "proportion", "percent", "weight", "pmf"),
        *("pk", "p", "n"),
    ),
}
_LARGEST_FILE = 1 << 25


def _has_header(sheet: Sheet) -> bool:
    found = find_header(sheet, _COLUMNS)
    if found is None or len(found[1]) < 2:
        return False
    header, places = found
    # Nodes may be called d and n, but then more such labels follow.
    below = [row.cell(places["degree"]) for row in sheet.head if row.line > header.line]
    plainly = "degree" in header.cells[places["degree"]].casefold()
    return plainly or (bool(below) and all(map(str.isdigit, below)))


def looks_like_histogram(path: str | os.PathLike[str], encoding: str | None = None) -> bool:
    """Whether the file's header names a histogram's columns. False for whatever cannot be read."""
    if os.path.isfile(path) and os.path.getsize(path) > _LARGEST_FILE:
        return False
    try:
        with warnings.catch_warnings():
            # Whoever reads the file next gives these.
            warnings.simplefilter("ignore")
            return _has_header(open_sheet(read_content(path, peek=True), encoding, _has_header))
    except InputError:
        return False


def read_degree_histogram(
    path: str | os.PathLike[str], encoding: str | None = None, decimal: str | None = None
) -> tuple[Ints, Floats]:
    """Distinct degrees in rising order, with their counts or probabilities, not normalised."""
    table = NamedTable(open_table(path, _COLUMNS, encoding, decimal), _COLUMNS)
    if len(table.places) < 2:
        raise InputError(f"{table.name} needs two columns: degree, and count or probability.")
    degrees, weights = table.numbers("degree"), table.numbers("count")
    for row in np.flatnonzero((degrees != np.floor(degrees)) | (degrees > 2**53))[:1]:
        raise InputError(
            f"{table.name}, line {table.lines[row]}: the degree {degrees[row]:g} is not a whole "
            "number of neighbours. Give one row for each degree."
        )
    if not weights.any():
        raise InputError(f"{table.name}: every count is 0. Give at least one node.")
    distinct, places = np.unique(degrees.astype(np.int64), return_inverse=True)
    return distinct, np.bincount(places, weights).astype(np.float64)
