"""The ends of connections: which are hosts, which lie inside the network, and their ports."""

import ipaddress
import re
import socket
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from gpusim.arrays import Flags

NO_PORT = 1 << 16
_BLANKS = ("", "-", "?", "(empty)", "null", "n/a")
_OCTET = "(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IPV4 = re.compile(rf"{_OCTET}(?:\.{_OCTET}){{3}}")
# This network, loopback, multicast and broadcast; the same in IPv6; hardware addresses.
_NOT_A_HOST = re.compile(
    r"(?:0|127|22[4-9]|2[3-5]\d)(?:\.\d+){3}|::1?|ff\w\w:.*|(?:\w\w:){5}\w\w|localhost|\*",
    re.IGNORECASE,
)


class Hosts(dict[str, int]):
    """Numbers each end when it is first looked up. 0 stands for a cell that names none."""

    def __init__(self) -> None:
        self.labels = [""]
        self.update(dict.fromkeys(_BLANKS, 0))

    def __missing__(self, text: str) -> int:
        label = text.strip()
        if ":" in label:
            with suppress(ValueError):
                address = ipaddress.IPv6Address(label)
                label = str(address.ipv4_mapped or address)
        # Names of hosts are the same in either case.
        number = self[text] = self.setdefault(label.lower(), len(self.labels))
        if number == len(self.labels):
            self.labels.append(label)
        return number

    def never_hosts(self) -> Flags:
        return np.array([_NOT_A_HOST.fullmatch(label) is not None for label in self.labels])

    def like_broadcasts(self) -> Flags:
        """In a subnet of more than 256 addresses, these may be hosts after all."""
        return np.array([x.endswith(".255") and bool(_IPV4.fullmatch(x)) for x in self.labels])

    def within(self, networks: Sequence[str]) -> Flags:
        subnets = list(map(ipaddress.ip_network, networks))
        numbers = np.array(
            [int.from_bytes(socket.inet_aton(x)) if _IPV4.fullmatch(x) else -1 for x in self.labels]
        )
        inside = np.zeros(len(numbers), np.bool_)
        for subnet in (subnet for subnet in subnets if subnet.version == 4):
            inside |= (int(subnet[0]) <= numbers) & (numbers <= int(subnet[-1]))
        for host in np.flatnonzero(numbers < 0):
            with suppress(ValueError):
                address = ipaddress.IPv6Address(self.labels[host])
                inside[host] = any(address in subnet for subnet in subnets)
        return inside


@lru_cache(1 << 16)
def port_number(text: str) -> int:
    """Of a cell that is not plain digits: Argus writes names such as https, and hexadecimal."""
    with suppress(ValueError, OSError):
        if re.fullmatch(r"[0-9]{1,5}(?:\.0)?|0x[0-9a-f]{1,4}", text):
            return min(int(text.removesuffix(".0"), 16 if "x" in text else 10), NO_PORT)
        if re.fullmatch("[a-z][-a-z]+[0-9]?", text):
            return socket.getservbyname(text)
    return NO_PORT
