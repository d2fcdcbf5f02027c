"""Tables given as Python values: DataFrames, mappings, arrays and lists of rows."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpusim.errors import InputError
from gpusim.io.tables.cells import Row
from gpusim.io.tables.columns import plain_name, sheet_of_values
from gpusim.io.tables.quoting import guard, quote
from gpusim.io.tables.sheet import Sheet


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def _is_many(value: object) -> bool:
    scalar = isinstance(value, str) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not scalar


def with_whole_numbers(frame: Any) -> Any:
    """One blank cell makes pandas turn a column's labels 1 and 2 into 1.0 and 2.0. Undo that."""
    frame = frame.copy(deep=False)
    for place in range(frame.shape[1]):
        column = frame.iloc[:, place]
        if (
            column.dtype.kind == "f"
            and ((column % 1 == 0) & (abs(column) < 2**53) | column.isna()).all()
        ):
            frame.isetitem(place, column.astype("Int64"))
    return frame


def frame_sheet(name: str, frame: Any) -> Sheet:
    """A DataFrame whose header is certain. Lines count its rows from 1."""
    columns = []
    for _, column in frame.items():
        try:
            codes, values = column.factorize()
        except TypeError:  # Lists and dicts have no hash.
            codes, values = column.map(str).factorize()
        texts = map(str, values.tolist())
        cells = texts if column.dtype.kind in "iuf" else (t and quote(guard(t)) for t in texts)
        columns.append(np.array([*cells, ""], object)[codes].tolist())
    text = "\n".join(map("\t".join, zip(*columns, strict=True)))
    sheet = Sheet(name, text.replace("\0", "").encode(errors="replace"), "\t")
    sheet.fields = Row(0, list(map(str, frame.columns)))
    return sheet


def row_sheet(name: str, source: Any, order: Sequence[str]) -> Sheet:
    """From columns, or from rows: mappings, or sequences whose cells come in `order`."""
    if is_frame(source):
        cells = source.astype(object).where(source.notna(), None)
        return sheet_of_values(name, source.columns, cells.itertuples(index=False, name=None))
    if isinstance(source, Mapping):
        columns = {key: list(value) for key, value in source.items() if _is_many(value)}
        lengths = set(map(len, columns.values())) or {1}
        if len(lengths) > 1:
            raise InputError(f"{name}: the columns differ in length. Give a value for each row.")
        count = lengths.pop()
        filled = (columns.get(key, [value] * count) for key, value in source.items())
        return sheet_of_values(name, source, zip(*filled, strict=True))
    rows = list(source) if _is_many(source) else [source]
    if not rows:
        raise InputError(f"{name} is empty. Give at least one row.")
    if all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        return sheet_of_values(name, header, ([row.get(key) for key in header] for row in rows))
    rows = [list(row) if _is_many(row) else [] for row in rows]
    widths = set(map(len, rows))
    if len(widths) > 1 or not widths <= {len(order) - 1, len(order)}:
        raise InputError(
            f"{name} must be a file, a DataFrame, a mapping of columns, or a list of rows that "
            f"each hold {', '.join(order)} (the last is optional)."
        )
    return sheet_of_values(name, order[: widths.pop()], rows)


def node_sheet(
    source: Any, columns: Sequence[str], node_headers: Collection[str], also: Collection[str] = ()
) -> Sheet:
    """As `row_sheet`, but labels may also be a DataFrame's index or the keys of mappings.

    `also` holds other names for the columns.
    """
    if hasattr(source, "to_frame") and source.name in (*columns, *also):
        source = source.to_frame()
    if is_frame(source):
        if not any(plain_name(str(column)) in node_headers for column in source.columns):
            # pandas makes several levels of an index of tuples, unless one is named as the nodes.
            levels = [n for n in source.index.names if plain_name(str(n)) in node_headers]
            index = source.index.get_level_values(levels[0]) if len(levels) == 1 else source.index
            source = source.reset_index(drop=True).assign(node=list(index))
    elif isinstance(source, Mapping) and all(hasattr(part, "items") for part in source.values()):
        if "node" in source and not isinstance(source["node"], Mapping):
            return row_sheet("nodes", source, ())
        by_column = any(key in columns or key in also for key in source)
        rows: dict[object, dict[object, object]] = {}
        for outer, part in source.items():
            for inner, value in part.items():
                label, column = (inner, outer) if by_column else (outer, inner)
                rows.setdefault(label, {"node": label})[column] = value
        source = list(rows.values())
    return row_sheet("nodes", source, ("node", *columns))
