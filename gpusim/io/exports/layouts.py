"""Tell from its first lines which log a file is, and where its columns are."""

import csv
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from gpusim.errors import InputError
from gpusim.io.exports.dialects import DIALECTS, Dialect
from gpusim.io.tables.columns import MAX_TITLE_ROWS, plain_name

# Suricata's first events may all be statistics, which show none of these.
_EVE_KEYS = {"src_ip": "", "dest_ip": "", "src_port": 0, "dest_port": 0, "proto": ""}
_EVE_KEYS |= {"flow.pkts_toclient": 0, "flow.action": "", "tcp.tcp_flags_tc": ""}
FIELDS = re.compile(r"#\s*fields\b[:\s,;]*", re.IGNORECASE)


@dataclass(frozen=True)
class LogLayout:
    """How one file is laid out. Its rows begin after `skipped` lines.

    JSON lines have no `delimiter`; their `samples` hold a value for each path of keys.
    """

    dialect: Dialect
    names: list[str]
    ends: tuple[int, int]
    delimiter: str = ""
    skipped: int = 0
    header: str = ""
    samples: Mapping[tuple[str, ...], Any] = field(default_factory=dict)

    def place(self, spellings: str) -> int | None:
        return _place(list(map(plain_name, self.names)), spellings)


def _place(plain: list[str], spellings: str) -> int | None:
    return next((plain.index(name) for name in spellings.split() if name in plain), None)


def column_named(wanted: str, names: list[str]) -> int | None:
    """By name, or by position from 1."""
    if re.fullmatch("[1-9][0-9]{0,3}", wanted) and int(wanted) <= len(names):
        return int(wanted) - 1
    return _place(list(map(plain_name, names)), plain_name(wanted))


@dataclass(frozen=True)
class Recogniser:
    """With a `format`, no other is tried, and `source` and `target` may name its ends."""

    format: str | None = None
    source: str | None = None
    target: str | None = None

    def layout(self, head: str, name: str) -> LogLayout | None:
        lines = head.split("\n", 2 * MAX_TITLE_ROWS)[:-1] or [head]
        if re.match(r"(?:\s|(?:#|//).*+)*+\{", head):
            return self._of_json(lines)
        rows = 0
        for number, line in enumerate(lines):
            if found := self.of_header(line, number + 1):
                return found
            if line.strip() and not line.startswith("#") and (rows := rows + 1) > 8:
                break
        for number, line in enumerate(lines[:8]):
            if found := self._of_row(line, number):
                return found
        if re.search(r"\beni-[0-9a-f]{8,}\b.* (?:ACCEPT|REJECT)\b", lines[0]) and not self.source:
            raise InputError(
                f"{name} is an AWS VPC flow log in a custom format, without a header. Put the "
                "names of its fields on a first line, as in: version srcaddr dstaddr action"
            )
        return None

    def of_header(self, line: str, skipped: int = 0) -> LogLayout | None:
        text = FIELDS.sub("", line, 1).lstrip("# ") if line.startswith("#") else line
        for delimiter, names in _splittings(text):
            if found := self._match(names):
                return LogLayout(found[0], names, found[1], delimiter, skipped, line)
        return None

    def _dialects(self) -> list[Dialect]:
        return [DIALECTS[self.format]] if self.format else list(DIALECTS.values())

    def _match(self, names: list[str]) -> tuple[Dialect, tuple[int, int]] | None:
        plain = [plain_name(name[:60]) for name in names[:400]]
        for dialect in self._dialects():
            if not self.format and (
                dialect is DIALECTS["flows"]
                or any(_place(plain, needed) is None for needed in dialect.needs)
            ):
                continue
            source, target = (
                column_named(chosen, names) if chosen and self.format else _place(plain, end)
                for chosen, end in zip((self.source, self.target), dialect.ends, strict=True)
            )
            if source is not None and target is not None and source != target:
                return dialect, (source, target)
        return None

    def _of_row(self, line: str, skipped: int) -> LogLayout | None:
        for delimiter, cells in _splittings(line[:2000]):
            row = " ".join(cells).strip()
            for key, dialect in DIALECTS.items():
                for shape, order in dialect.headless.items():
                    if self.format in (None, key) and re.fullmatch(shape, row):
                        names = [*order.split(), *[""] * len(cells)][: len(cells)]
                        if found := Recogniser(key)._match(names):
                            return LogLayout(dialect, names, found[1], delimiter, skipped)
        return None

    def _of_json(self, lines: list[str]) -> LogLayout | None:
        samples: dict[tuple[str, ...], Any] = {}
        for line in lines:
            with suppress(ValueError, RecursionError, AttributeError):
                for key, value in json.loads(line).items() if line.startswith("{") else ():
                    inner = value.items() if isinstance(value, dict) else ()
                    samples |= {(key, name): cell for name, cell in inner if cell is not None}
                    samples |= {} if value is None or inner else {(key,): value}
        if ("event_type",) in samples and {("src_ip",), ("stats", "uptime")} & set(samples):
            samples = {tuple(key.split(".")): cell for key, cell in _EVE_KEYS.items()} | samples
        names = [".".join(path) for path in samples]
        found = self._match(names)
        return found and LogLayout(found[0], names, found[1], samples=samples)


def _splittings(line: str) -> list[tuple[str, list[str]]]:
    found, line = [], line.replace("\xa0", " ")
    for delimiter in (mark for mark in "\t,;| " if mark in line):
        with suppress(csv.Error):
            text = line.strip() if delimiter == " " else line
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            found.append((delimiter, [cell.strip() for cell in cells]))
    return found
