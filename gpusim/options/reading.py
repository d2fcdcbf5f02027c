"""How a graph and its side files are read."""

import ipaddress
import re
from collections.abc import Iterable, Mapping

from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.request import READING, Request, option
from gpusim.options.types import FilePath

_KEPT = ("refused", "unanswered", "non-hosts")
_PRIVATE = (
    *("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "169.254.0.0/16"),
    *("fc00::/7", "fe80::/10"),
)


def _items(name: str, value: object) -> list[str]:
    single = isinstance(value, str | ipaddress.IPv4Network | ipaddress.IPv6Network)
    many = value if isinstance(value, Iterable) and not single else [value]
    if items := re.findall(r"[^\s,;]+", ",".join(map(str, many)).lower()):
        return items
    raise InputError(f"{name} is empty. Give at least one, or leave the option out.")


def _kept(name: str, value: object) -> tuple[str, ...]:
    words = [checks.one_of("kind of row", *_KEPT, "all")(name, x) for x in _items(name, value)]
    return tuple(word for word in _KEPT if word in words or "all" in words)


def _ports(name: str, value: object) -> tuple[str, ...]:
    items = _items(name, value)
    for item in items:
        found = re.fullmatch("([0-9]{1,5})(?:-([0-9]{1,5}))?", item)
        if not found or not int(found[1]) <= int(found[2] or found[1]) <= 65535:
            raise InputError(
                f"{name} must be numbers or ranges up to 65535, as in 22,5985-5986, not {item!r}."
            )
    return tuple(items)


def _subnets(name: str, value: object) -> tuple[str, ...]:
    subnets: list[str] = []
    for item in _items(name, value):
        try:
            subnets += _PRIVATE if item == "private" else [str(ipaddress.ip_network(item, False))]
        except ValueError:
            raise InputError(
                f"{name} must be like 10.0.0.0/8 or fd00::/8, or the word private, not {item!r}."
            ) from None
    return tuple(subnets)


class Reading(Request):
    directed: bool | None = option(
        "Override the direction that the file declares.",
        default=None,
        off="undirected",
        group=READING,
    )
    weight: str | int | None = option(
        "Column (name or position) or attribute that multiplies gamma on each link; for a log, "
        "also connections.",
        "NAME",
        default=None,
        python="For a matrix, 'value'.",
        group=READING,
    )
    format: str | None = option(
        "The graph's file format, if detection is wrong.", "NAME", default=None, group=READING
    )
    source: str | int | None = option(
        "Column of attacking nodes.", "COLUMN", default=None, group=READING
    )
    target: str | int | None = option(
        "Column of attacked nodes.", "COLUMN", default=None, group=READING
    )
    encoding: str | None = option(
        "Code page of files that are not Unicode.", "NAME", default=None, group=READING
    )
    decimal: str | None = option(
        "point or comma: settles numbers such as 1,200.", "MARK", default=None, group=READING
    )
    keep: str | Iterable[str] | None = option(
        "Rows of a connection log to keep after all: refused, unanswered, non-hosts, or all.",
        "KINDS",
        default=None,
        check=_kept,
        group=READING,
    )
    ports: str | int | Iterable[int | str] | None = option(
        "Only a log's connections to these ports, as in 22,445,5985-5986.",
        "PORTS",
        default=None,
        check=_ports,
        group=READING,
    )
    subnets: str | Iterable[str] | None = option(
        "Only a log's hosts in these subnets, as in 10.0.0.0/8 or private.",
        "SUBNETS",
        default=None,
        check=_subnets,
        group=READING,
    )
    exposure: str | None = option(
        "inbound or any: only hosts with such a connection across the edge of the subnets are "
        "attacked from outside.",
        "WHICH",
        default=None,
        check=checks.one_of("exposure", "inbound", "any"),
        group=READING,
    )
    high_value: bool = option(
        "Count only the high-value objects of an Active Directory collection.",
        default=False,
        group=READING,
    )
    kind_weights: FilePath | Mapping[str, float] | None = option(
        "Weights of a collection's kinds of arc, as in CanRDP=0,HasSession=2, or a table of kind "
        "and weight.",
        "WEIGHTS",
        default=None,
        python="Also a mapping.",
        group=READING,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.exposure is not None and self.subnets is None:
            object.__setattr__(self, "subnets", _PRIVATE)


AS_DETECTED = Reading()
