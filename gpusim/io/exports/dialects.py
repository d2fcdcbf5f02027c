"""The table of connection logs: how each is known, and what its columns mean."""

import csv
import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from gpusim.errors import InputError
from gpusim.io.tables.columns import MAX_TITLE_ROWS, plain_name

# What a cell can say about its row. A row's marks are those of all its cells together.
REFUSED, UNANSWERED, NO_CONNECTION, ANSWERED = 1, 2, 4, 8
FROM_CLIENT, FROM_SERVER, MIDSTREAM = 16, 32, 64
TCP, NOT_TCP, PORTLESS, RESET, ONE_REPLY = 128, 256, 512, 1024, 2048
_SYN, _RST, _PSH, _ACK = 2, 4, 8, 16

Meaning = Callable[[str], int]
"""From a cell, in lower case, to its marks."""


def _words(marks: Mapping[int, str], otherwise: int = 0) -> Meaning:
    table = {word: mark for mark, words in marks.items() for word in words.split()}
    return lambda text: table.get(text.removesuffix(".0"), otherwise if text else 0)


def _tcp_flags(text: str) -> int:
    """AWS gives a number, in which ACK shows only beside SYN; nfdump gives letters."""
    if re.fullmatch("[0-9]{1,3}", text):
        bits = int(text)
        if bits & _SYN:
            return FROM_SERVER if bits & _ACK else FROM_CLIENT
        return MIDSTREAM
    letters = set(text) & set("uaprsf") if re.fullmatch("[.ceuaprsf]+", text) else set()
    if "s" in letters:
        return 0 if "a" in letters else FROM_CLIENT | UNANSWERED
    return (MIDSTREAM if letters else 0) | (REFUSED if letters in ({"r"}, {"a", "r"}) else 0)


def _aws_flags(text: str) -> int:
    return _tcp_flags(text) | (REFUSED if text in ("4", "20") else 0)


def _flags_to_client(text: str) -> int:
    bits = int(text, 16) if re.fullmatch("[0-9a-f]{1,2}", text) else 0
    return REFUSED if bits & (_SYN | _RST | _PSH) == _RST else 0


def _argus_state(text: str) -> int:
    """A word, or the TCP flags of the two ends, as in S_RA."""
    sent, split, returned = text.partition("_")
    if split and "s" in sent and returned in ("r", "ra"):
        return REFUSED
    if text in ("req", "int") or (split and not returned):
        return UNANSWERED
    return RESET if text == "rst" else 0


_PROTOCOL = _words(
    {TCP: "tcp 6", NOT_TCP: "udp 17 sctp 132", NO_CONNECTION: "arp rarp man llc", 0: "- ?"},
    otherwise=NOT_TCP | PORTLESS,
)
_REPLIES = _words({UNANSWERED: "0", ONE_REPLY | ANSWERED: "1", 0: "-"}, otherwise=ANSWERED)
_ACTION = _words(
    {
        REFUSED: "reject rejected drop dropped deny denied block blocked fail failed failure false",
        NO_CONNECTION: "info-events-lost close",
    }
)
_SOURCES = "srcip sourceip srcaddr sourceaddress sourceipaddress src source srchost sourcehost"
_TARGETS = (
    "dstip destip destinationip dstaddr destinationaddress destinationipaddress targetip dst dest "
    "destination dsthost desthost destinationhost targethost target"
)


@dataclass(frozen=True)
class Dialect:
    """Each string lists the names that a column may have, in `plain_name`'s spelling.

    A row is a whole `connection`, from the end that began it; or a `flow`, the packets that went
    one way; or an `event`, which nearly always runs from the end that began. `needs` are columns
    that tell this log from other tables. `true_ends` replace the ends where they are filled in.
    `headless` goes from the pattern of a row without a header to the names of its cells.
    """

    title: str
    row: Literal["connection", "flow", "event"]
    ends: tuple[str, str]
    ports: tuple[str, str] = ("", "")
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
    true_ends: tuple[str, str] = ("", "")
    headless: Mapping[str, str] = field(default_factory=dict)


_AWS_ROW = r"2 \S+ (?:eni-\w+|-) \S+ \S+ (?:[-\d]+ ){7}(?:ACCEPT|REJECT|-) [A-Z]+"
_AWS_ORDER = "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets "
_AWS_ORDER += "bytes start end action log-status"
DIALECTS = {
    "zeek": Dialect(
        "Zeek log",
        "connection",
        ("idorigh", "idresph"),
        ("idorigp", "idrespp"),
        {
            "proto": _PROTOCOL,
            "connstate": _words({REFUSED: "rej", UNANSWERED: "s0 rstos0 sh", MIDSTREAM: "oth"}),
            "resppkts": _REPLIES,
        },
        headless={
            r"[\d.]+ C\w+ \S+ \d+ \S+ \d+ (?:tcp|udp|icmp)(?: \S+){4} [A-Z][A-Z0-3]+ .*": "ts uid "
            "id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes "
            "conn_state"
        },
    ),
    "suricata": Dialect(
        "Suricata eve log",
        "connection",
        ("srcip", "destip"),
        ("srcport", "destport"),
        {
            "proto": _PROTOCOL,
            "eventtype": _words({0: "flow"}, otherwise=NO_CONNECTION),
            "flowpktstoclient": _REPLIES,
            "flowaction": _ACTION,
            "tcptcpflagstc": _flags_to_client,
        },
        needs=("eventtype", "timestamp"),
    ),
    "argus": Dialect(
        "Argus log",
        "connection",
        ("srcaddr", "dstaddr"),
        ("sport", "dport"),
        {
            "proto": _PROTOCOL,
            "dir": _words({MIDSTREAM: "? ?> <? <?>", NO_CONNECTION: "who"}),
            "state": _argus_state,
            "dstpkts": _REPLIES,
        },
        needs=("dir state dstpkts", "dport starttime"),
    ),
    "vpc": Dialect(
        "AWS VPC flow log",
        "flow",
        ("srcaddr", "dstaddr"),
        ("srcport", "dstport"),
        {"protocol": _PROTOCOL, "action": _ACTION, "tcpflags": _aws_flags},
        needs=("action logstatus interfaceid accountid vpcid tcpflags protocol",),
        true_ends=("pktsrcaddr", "pktdstaddr"),
        headless={_AWS_ROW: _AWS_ORDER, rf"\d{{4}}-\S+ {_AWS_ROW}": f"time {_AWS_ORDER}"},
    ),
    "nfdump": Dialect(
        "nfdump log",
        "flow",
        ("sa srcaddr", "da dstaddr"),
        ("sp srcport", "dp dstport"),
        {
            "pr proto": _PROTOCOL,
            "flg flags": _tcp_flags,
            "opkt outpackets": _words({0: "0"}, otherwise=ANSWERED),
        },
        needs=("dp dstport",),
    ),
    "pfirewall": Dialect(
        "Windows Firewall log",
        "event",
        ("srcip", "dstip"),
        ("srcport", "dstport"),
        {"protocol": _PROTOCOL, "action": _ACTION},
        needs=("date", "time", "action"),
        headless={
            r"[-\d]{10} [:\d]{8} (?:ALLOW|DROP)(?: \S+){13} (?:SEND|RECEIVE|FORWARD).*": "date "
            "time action protocol src-ip dst-ip src-port dst-port size"
        },
    ),
    "logons": Dialect(
        "logon table",
        "connection",
        (
            f"sourcecomputer srccomputer srccomp workstationname {_SOURCES} ipaddress",
            f"destinationcomputer dstcomputer dstcomp {_TARGETS} computer computername",
        ),
        meanings={
            "successfailure success outcome result status action": _ACTION,
            "authenticationorientation authorientation orientation": _words(
                {NO_CONNECTION: "logoff screenlock screenunlock"}
            ),
            "eventid eventcode": _words({REFUSED: "4625 4771", NO_CONNECTION: "4634 4647"}),
        },
        needs=(
            "user usr username userdomain account accountname srcuser sourceuser "
            "sourceuserdomain targetusername",
            "time timestamp tstamp ts date datetime timecreated timegenerated",
        ),
        headless={
            r"\d+ [^@]+@\S+ C\d+ C\d+": "time user source destination",
            r"\d+ [^@]+@[^@]+@\S+ \S+ \S+ .* (?:Success|Fail)": "time user destination_user source "
            "destination authentication_type logon_type orientation outcome",
        },
    ),
    # Any other table of connections. It needs --format, but for the LANL flows.
    "flows": Dialect(
        "connection log",
        "event",
        (_SOURCES, _TARGETS),
        ("srcport sourceport sport", "dstport destport destinationport targetport dport port"),
        {"protocol proto": _PROTOCOL, "action verdict outcome result status": _ACTION},
        headless={
            r"\d+ \d+ C\d+ N?\d+ C\d+ N?\d+ \d+ \d+ \d+": "time duration source source_port "
            "destination destination_port protocol packets bytes"
        },
    ),
}
# Suricata's first events may all be statistics, which show none of these.
_EVE_KEYS = {"src_ip": "", "dest_ip": "", "src_port": 0, "dest_port": 0, "proto": ""}
_EVE_KEYS |= {"flow.pkts_toclient": 0, "flow.action": "", "tcp.tcp_flags_tc": ""}
FIELDS = re.compile(r"#\s*fields\b[:\s,;]*", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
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

    def layout(self, head: str, name: str) -> Layout | None:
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

    def of_header(self, line: str, skipped: int = 0) -> Layout | None:
        text = FIELDS.sub("", line, 1).lstrip("# ") if line.startswith("#") else line
        for delimiter, names in _splittings(text):
            if found := self._match(names):
                return Layout(found[0], names, found[1], delimiter, skipped, line)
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

    def _of_row(self, line: str, skipped: int) -> Layout | None:
        for delimiter, cells in _splittings(line[:2000]):
            row = " ".join(cells).strip()
            for key, dialect in DIALECTS.items():
                for shape, order in dialect.headless.items():
                    if self.format in (None, key) and re.fullmatch(shape, row):
                        names = [*order.split(), *[""] * len(cells)][: len(cells)]
                        if found := Recogniser(key)._match(names):
                            return Layout(dialect, names, found[1], delimiter, skipped)
        return None

    def _of_json(self, lines: list[str]) -> Layout | None:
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
        return found and Layout(found[0], names, found[1], samples=samples)


def _splittings(line: str) -> list[tuple[str, list[str]]]:
    found, line = [], line.replace("\xa0", " ")
    for delimiter in (mark for mark in "\t,;| " if mark in line):
        with suppress(csv.Error):
            text = line.strip() if delimiter == " " else line
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            found.append((delimiter, [cell.strip() for cell in cells]))
    return found
