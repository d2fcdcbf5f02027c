"""The table of connection logs: how each is known, and what its columns mean."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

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
        NO_CONNECTION: "info-events-lost",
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
