"""A table of text cells, from a text file, a worksheet or Python values."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from gpusim.errors import InputError
from gpusim.io.tables.cells import Block, Row, split
from gpusim.io.tables.delimiters import SPACES, find_delimiter, find_fields, without_directives
from gpusim.io.tables.quoting import quote, unquote
from gpusim.progress import OnProgress, stage
from gpusim.resources import format_bytes

MAX_LINE = 16 * 10**6
_CHUNK = 1 << 19
# Below this many bytes, numpy reads the numbers sooner than pyarrow is imported.
_BULK = 8 * 10**6
_HEAD_ROWS, _HEAD_CELLS = 200, 20_000
# Excel's way to name the delimiter.
_STATED = re.compile(rb'"?sep=([,;|\t])"?[,;\t]*\n')
_PREAMBLE = re.compile(
    rb"(?:%b)?(?:[ \t]*+(?:[#%%]|// )[^\n]*+\n?|[ \t,;]*+\n)*+" % _STATED.pattern
)
# Lines drawn under a header, by Markdown, PowerShell and database shells.
_RULE = re.compile(rb"\n(?=[^\n]*?(?:---|===))[-=+:|,; \t]++(?=\n)")
_COMMENT = re.compile(r"\s*(?:[#%]|// )")


def _without_rules(chunk: bytes) -> bytes:
    return _RULE.sub(b"\n", chunk) if b"---" in chunk or b"===" in chunk else chunk


class Sheet:
    """`comments` are the lines that start with # or % at the top. `head` holds the first rows.

    `fields` is the header that a log declares in its comments.
    `decimal_marks` holds those that the user vouches for.
    A file in which no delimiter shows is split at `fallback`. One given as `delimiter` is certain.
    """

    def __init__(
        self, name: str, text: bytes, delimiter: str | None = None, fallback: str = SPACES
    ) -> None:
        self.name, self.text, self.decimal_marks = name, text, ""
        preamble = _PREAMBLE.match(text)
        self._start = preamble.end() if preamble else 0
        above = text[: min(self._start, _CHUNK)].decode(errors="ignore")
        top = _without_rules(b"\n" + text[self._start : self._start + _CHUNK])[1:]
        sample = top.decode(errors="ignore").split("\n")
        sample = [line[:4096] for line in sample[: min(_HEAD_ROWS, len(sample) - 1) or 1]]
        self.comments = [line.strip() for line in above.split("\n") if _COMMENT.match(line)]
        if not self.comments:
            # They may stand under a title.
            self.comments = [line.strip() for line in sample[:5] if _COMMENT.match(line)]
        stated = _STATED.match(text)
        found = (
            stated[1].decode()
            if stated
            else find_delimiter(top.decode(errors="ignore"), _HEAD_ROWS)
        )
        fields, declared = find_fields(above, sample[0])
        self.fields = Row(*fields) if fields else None
        self.delimiter = delimiter or declared or found or fallback

    @classmethod
    def of_rows(cls, name: str, rows: Iterable[Iterable[str]]) -> "Sheet":
        lines = ("\t".join(quote(cell) if cell else "" for cell in row) + "\t\n" for row in rows)
        return cls(name, "".join(lines).replace("\0", "").encode(errors="replace"), "\t")

    @cached_property
    def head(self) -> list[Row]:
        rows: list[Row] = []
        cells = 0
        for block in self._blocks(0, lambda _: None):
            for row in range(len(block)):
                if len(rows) >= _HEAD_ROWS or (cells > _HEAD_CELLS and len(rows) >= 5):
                    return rows
                rows.append(block.row(row))
                cells += len(rows[-1].cells)
        return rows

    @property
    def commented_header(self) -> Row | None:
        """The last comment as cells, since column names are often written there."""
        if not self.comments or not self._start:
            return None
        text = self.comments[-1].lstrip("#%/").encode()
        chunk = unquote(b"\n" + text + b"\n", self.delimiter)
        block = split(chunk, self.delimiter, self.text.count(b"\n", 0, self._start))
        return block.row(0) if len(block) else None

    def line_text(self, line: int) -> str:
        """One of the first lines as it was written, quotes and all."""
        lines = self.text[: self._start + _CHUNK].split(b"\n", line)
        return b"".join(lines[line - 1 : line]).decode(errors="ignore")

    def blocks(self, after: int = 0) -> Iterator[Block]:
        """The rows below line `after`, some thousands at a time."""
        with stage(f"Reading {self.name}") as report:
            yield from self._blocks(after, report)

    def _blocks(self, after: int, report: OnProgress) -> Iterator[Block]:
        text, start = self.text, self._start
        line = text.count(b"\n", 0, start) + 1
        while start < len(text):
            report(start / len(text))
            end = self._chunk_end(start, line)
            chunk = b"".join([b"\n", text[start:end], b"\n"])
            if self.fields:
                chunk = without_directives(chunk, self.fields, self.name, line)
            if start == self._start or end == len(text):
                chunk = _without_rules(chunk)
            chunk = unquote(chunk, self.delimiter)
            if self.delimiter == SPACES and not chunk.isascii():
                chunk = chunk.replace("\N{NO-BREAK SPACE}".encode(), b" ")
            block = split(chunk, self.delimiter, line, len(text) >= _BULK)
            if b'"' in chunk:
                self._check_quotes(block)
            if line <= after:
                block = block[block.lines > after]
            if len(block):
                yield block
            # Several times quicker than bytes.count.
            line += int(np.count_nonzero(np.frombuffer(text, np.uint8)[start:end] == ord("\n"))) + 1
            start = end + 1

    def blocks_under(self, header: Row) -> Iterator[Block]:
        """The rows below a header, without the copies of it that joined files carry."""
        if header not in self.head or not header.cells[-1]:
            yield from self.blocks(header.line)
            return
        last, name = len(header.cells) - 1, header.cells[-1].encode()
        for block in self.blocks(header.line):
            cells = block.column(last)
            alike = np.flatnonzero(cells.lengths == len(name))
            start = int.from_bytes(name[:8], "little")
            alike = alike[cells[alike].words(1)[:, 0] == start] if len(alike) else alike
            kept = np.ones(len(block), np.bool_)
            kept[[row for row in alike.tolist() if block.row(row).cells == header.cells]] = False
            if kept.any():
                yield block if kept.all() else block[kept]

    def _chunk_end(self, start: int, line: int) -> int:
        """A line end that is not inside quotes."""
        text = self.text

        def line_end(place: int) -> int:
            return found if (found := text.find(b"\n", place)) >= 0 else len(text)

        end = line_end(start + _CHUNK)
        if end - start > MAX_LINE:
            line += text.count(b"\n", start, end)
            raise InputError(
                f"{self.name}, line {line}: the line is longer than the limit of "
                f"{format_bytes(MAX_LINE)}. Put each row on a line of its own."
            )
        if text.find(b'"', start, end) >= 0 and text.count(b'"', start, end) % 2:
            quotes, further = 1, end
            while further < min(len(text), end + _CHUNK):
                previous, further = further, line_end(further + 1)
                quotes += text.count(b'"', previous, further)
                if quotes % 2 == 0:
                    return further
        return end

    def _check_quotes(self, block: Block) -> None:
        cells = block.cells
        opened = np.flatnonzero(np.frombuffer(cells.data, np.uint8)[cells.starts] == ord('"'))
        opened = opened[[raw.count(b'"') % 2 == 1 for raw in cells[opened].raw()]]
        rows = np.searchsorted(block.firsts, opened, side="right") - 1
        if self.delimiter == SPACES:
            # Later fields may be free text, such as networkx's {'name': "it's a link"}.
            rows = rows[opened - block.firsts[rows] < 2]
        if len(rows):
            raise InputError(
                f"{self.name}, line {block.lines[rows[0]]}: a quote opens a cell but does not "
                'close at its end. Close it, and write any quote inside the cell as "".'
            )
