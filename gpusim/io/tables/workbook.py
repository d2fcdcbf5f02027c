"""The worksheets of an .xlsx file."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from xml.parsers.expat import ExpatError

from gpusim.errors import GpusimError, InputError, warn
from gpusim.io.tables.decoding import decode
from gpusim.io.tables.markup import safe_parser
from gpusim.io.tables.opening import Content
from gpusim.io.tables.sheet import Sheet
from gpusim.progress import stage
from gpusim.wording import listed, shown

MAX_ROWS, MAX_CELLS = 1 << 20, 5 * 10**7


def open_sheet(
    content: Content, encoding: str | None, suits: Callable[[Sheet], bool], fallback: str = " "
) -> Sheet:
    """A text table, or the first worksheet that `suits` (failing that, the first with cells)."""
    if not content.is_workbook:
        return Sheet(content.name, decode(content, encoding), fallback=fallback)
    with stage(f"Reading {content.name}", len(content.data) / 1.5e5):
        sheets = _read_sheets(content)
    if not sheets:
        raise InputError(f"{content.name} has only empty sheets. Check that it was saved.")
    titles = [title for title, sheet in sheets.items() if suits(sheet)] or list(sheets)
    if len(titles) > 1:
        warn(
            f"{content.name}: read the sheet {shown(titles[0])}, and not {listed(titles[1:])}. "
            "To use another, move it to the front."
        )
    return sheets[titles[0]]


def _read_sheets(content: Content) -> dict[str, Sheet]:
    import openpyxl

    try:
        _refuse_entities(content)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, none of which matter here.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=True)
            pages = sorted(book.worksheets, key=lambda page: page.sheet_state != "visible")
            sheets = {p.title: Sheet.of_rows(content.name, _rows(p, content.name)) for p in pages}
    except (GpusimError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise anything.
        raise InputError(
            f"{content.name} is a damaged workbook ({error}). Save it again, or export it as CSV."
        ) from None
    return {title: sheet for title, sheet in sheets.items() if sheet.head}


def _refuse_entities(content: Content) -> None:
    """Entities can be declared only above the first element, so only that far is parsed."""

    def stop(*_: object) -> None:
        raise ExpatError

    with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        for member in archive.infolist():
            parser = safe_parser(content.name)
            parser.StartElementHandler = stop
            with archive.open(member) as part, suppress(ExpatError):
                parser.ParseFile(part)


def _rows(page: Any, name: str) -> Iterator[list[str]]:
    # Some programs write a wrong extent, which would cut the table short.
    page.reset_dimensions()
    cells = 0
    for number, row in enumerate(page.iter_rows(), 1):
        cells += len(row)
        if number > MAX_ROWS or cells > MAX_CELLS:
            raise InputError(
                f"{name} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells in a "
                "sheet. Export it as CSV."
            )
        yield [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        value = int(value)
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        # The format 000 shows 7 as 007.
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value).strip()
