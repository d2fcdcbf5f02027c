"""From the text of a log to the few columns that matter, a block at a time."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.json

from gpusim.errors import InputError, warn
from gpusim.io.exports.layouts import FIELDS, LogLayout, Recogniser, column_named
from gpusim.io.exports.parts import BLOCK
from gpusim.wording import listed, shown

# Excel's #N/A and #REF! may begin a row.
_COMMENT = re.compile(rb"^(#(?!N/A|[A-Z/0]+[!?]).*)", re.MULTILINE)
_SUMMARY = re.compile(rb"^(?:Summary.*(?:\nflows\W.*\n.*)?|No match\w* flows.*)", re.MULTILINE)


@dataclass(frozen=True)
class Rows:
    """Columns of text by their place in the layout."""

    layout: LogLayout
    columns: dict[int, pa.Array]
    weight: int | None

    def column(self, spellings: str) -> pa.Array | None:
        place = self.layout.place(spellings)
        return None if place is None else self.columns[place]


class RowReader:
    """Reads one file. `damaged` counts the lines that fit no row, and `example` is the first."""

    def __init__(self, name: str, layout: LogLayout, weight: str | None) -> None:
        self._name, self._weight_name = name, weight
        self.damaged, self.example = 0, ""
        self._lay_out(layout)

    def _lay_out(self, layout: LogLayout) -> None:
        self._layout, dialect, self._weight = layout, layout.dialect, None
        if self._weight_name is not None:
            self._weight = column_named(self._weight_name, layout.names)
            if self._weight is None and self._weight_name.lower() not in ("connections", "count"):
                amounts = [n for n in layout.names if re.search("(?i)byt|pkt(?!-)|packet", n)]
                raise InputError(
                    f"{self._name} has no column {shown(self._weight_name)}. Give --weight "
                    f"connections{f', or one of {listed(amounts)}' if amounts else ''}."
                )
            if self._weight is not None and self._weight in map(layout.place, dialect.ports):
                warn(f"{shown(self._weight_name)} holds ports. Did you mean --weight connections?")
        named = map(layout.place, (*dialect.ports, *dialect.true_ends, *dialect.meanings))
        self._places = sorted(p for p in {*layout.ends, *named, self._weight} if p is not None)

    def read(self, blocks: Iterable[bytes]) -> Iterator[Rows]:
        return self._tables(blocks) if self._layout.delimiter else self._json_lines(blocks)

    def _json_lines(self, blocks: Iterable[bytes]) -> Iterator[Rows]:
        """JSON is wordy, so a few blocks go together: each batch has a fixed cost."""
        parsed = map(self._of_json, blocks)
        while batch := list(islice(parsed, 4)):
            yield self._rows([pa.concat_arrays(parts) for parts in zip(*batch, strict=True)])

    def _tables(self, blocks: Iterable[bytes]) -> Iterator[Rows]:
        skipped, held = self._layout.skipped, b""
        for block in blocks:
            block = held + (b"".join(block.split(b"\n", skipped)[skipped:]) if skipped else block)
            # A cell of many lines may reach into the next block.
            unclosed = not held and self._quoted and b'"' in block and block.count(b'"') % 2
            skipped, held = 0, block if unclosed else b""
            if not held:
                yield from self._sections(block)
        yield from self._sections(held)

    @property
    def _quoted(self) -> bool:
        return self._layout.delimiter in ",;" or not self._layout.header.startswith("#")

    def _sections(self, block: bytes) -> Iterator[Rows]:
        """Logs that were joined, or restarted, name their fields again."""
        for text in _COMMENT.split(block) if b"#" in block else [block]:
            if not _COMMENT.match(text):
                if re.search(rb"\S", text):
                    yield self._rows(self._of_table(text))
            elif FIELDS.match(line := text.decode()) and line != self._layout.header:
                layout = Recogniser().of_header(line)
                if layout is None:
                    raise self._changed_fields(line)
                self._lay_out(replace(layout, skipped=0))

    def _changed_fields(self, line: str) -> InputError:
        return InputError(
            f"{self._name}: the fields change partway, at {shown(line)}. Split the file there, "
            "and give the folder that holds the parts."
        )

    def _rows(self, columns: list[pa.Array]) -> Rows:
        return Rows(self._layout, dict(zip(self._places, columns, strict=True)), self._weight)

    def _damage(self, line: str) -> str:
        if line.strip(' \t,;"'):
            self.damaged, self.example = self.damaged + 1, self.example or line
        return "skip"

    def _of_table(self, text: bytes) -> list[pa.Array]:
        layout = self._layout
        try:
            table = self._parse(text, None)
        except pa.ArrowInvalid:
            text = _SUMMARY.sub(b"", text)
            if layout.delimiter == " ":
                text = text.replace("\xa0".encode(), b" ")
                text = b"\n".join(b" ".join(line.split()) for line in text.split(b"\n"))
            table = self._parse(text + b"\n", lambda row: self._damage(row.text))
        source = layout.ends[0]
        headers = pc.is_in(table[str(source)], pa.array(list(filter(None, layout.names))))
        if layout.header and pc.any(headers).as_py():
            for row in table.filter(headers).to_pylist():
                if any(cell.strip() != layout.names[int(at)] for at, cell in row.items()):
                    raise self._changed_fields(" ".join(row.values()))
            table = table.filter(pc.invert(headers))
        return [column.combine_chunks() for column in table.columns]

    def _parse(self, text: bytes, on_damage: Any) -> pa.Table:
        wanted, quotes = list(map(str, self._places)), self._quoted and b'"' in text
        return pyarrow.csv.read_csv(
            pa.py_buffer(text),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(len(self._layout.names)))),
                use_threads=on_damage is None,
                block_size=BLOCK // 8 if on_damage is None else len(text) + 1,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self._layout.delimiter,
                quote_char='"' if quotes else False,
                newlines_in_values=quotes,
                invalid_row_handler=on_damage,
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted,
                column_types=dict.fromkeys(wanted, pa.string()),
                check_utf8=False,
            ),
        )

    def _of_json(self, text: bytes) -> list[pa.Array]:
        samples = self._layout.samples
        paths = [list(samples)[place] for place in self._places]
        fields: dict[str, Any] = {}
        for path in paths:
            kind = {str: pa.string(), int: pa.int64()}.get(type(samples[path]), pa.float64())
            if len(path) == 1:
                fields[path[0]] = kind
            else:
                fields[path[0]] = pa.struct([*fields.get(path[0], ()), pa.field(path[1], kind)])
        options = pyarrow.json.ParseOptions(pa.schema(fields), unexpected_field_behavior="ignore")
        try:
            table = pyarrow.json.read_json(pa.BufferReader(text), parse_options=options).flatten()
        except pa.ArrowInvalid:
            return self._of_uneven_json(text, paths)
        columns = (table[".".join(path)].combine_chunks() for path in paths)
        return [column.cast(pa.string()).fill_null("") for column in columns]

    def _of_uneven_json(self, text: bytes, paths: list[tuple[str, ...]]) -> list[pa.Array]:
        """Line by line, since some line is damaged or holds a value of another type."""
        columns: list[list[str]] = [[] for _ in paths]
        for line in text.decode().split("\n"):
            try:
                record = json.loads(line)
                cells = [
                    (record.get(path[0]) or {} if path[1:] else record).get(path[-1])
                    for path in paths
                ]
            except (ValueError, RecursionError, AttributeError):
                self._damage(line)
                continue
            for column, cell in zip(columns, cells, strict=True):
                column.append("" if cell is None else str(cell).encode(errors="replace").decode())
        return [pa.array(column, pa.string()) for column in columns]
