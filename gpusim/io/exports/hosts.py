"""The ends of connections: which are hosts, which lie inside the network, and their ports."""

import ipaddress
import re
import socket
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpusim.arrays import Flags, Ints

NO_PORT = 1 << 16
_BLANKS = ("", "-", "?", "(empty)", "null", "n/a", "#n/a", "#ref!", "#value!")
_OCTET = "(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IPV4 = re.compile(rf"{_OCTET}(?:\.{_OCTET}){{3}}")
# This network, loopback, multicast and broadcast; the same in IPv6; hardware addresses.
_NOT_A_HOST = re.compile(
    r"(?:0|127|22[4-9]|2[3-5]\d)(?:\.\d+){3}|::1?|ff\w\w:.*|(?:\w\w:){5}\w\w|localhost|\*",
    re.IGNORECASE,
)


class Hosts:
    """Numbers each end when it is first seen. 0 stands for a cell that names none."""

    def __init__(self) -> None:
        self.labels = [""]
        self._numbers = dict.fromkeys(_BLANKS, 0)
        self._familiar, self._familiar_numbers = pa.array([""]), np.zeros(1, np.int64)

    def numbers(self, columns: list[pa.Array]) -> Ints:
        """A row of numbers for each column. Only unfamiliar cells pass through Python."""
        cells = pa.concat_arrays(columns)
        # Arrow hashes the familiar cells anew at each call, which a short file does not repay.
        familiar = self._familiar[: 1 + 4 * len(cells)]
        places = pc.index_in(cells, familiar)
        numbers: Ints = self._familiar_numbers[places.fill_null(0).to_numpy()]
        if places.null_count:
            new = cells.filter(places.is_null()).dictionary_encode()
            found = np.array(list(map(self._number, new.dictionary.to_pylist())))
            numbers[places.is_null().to_numpy(zero_copy_only=False)] = found[new.indices.to_numpy()]
            if len(familiar) == len(self._familiar):
                self._familiar = pa.concat_arrays([familiar, new.dictionary])
                self._familiar_numbers = np.append(self._familiar_numbers, found)
        return numbers.reshape(len(columns), -1)

    def _number(self, text: str) -> int:
        if (number := self._numbers.get(text)) is not None:
            return number
        label = text.strip()
        if ":" in label:
            with suppress(ValueError):
                address = ipaddress.IPv6Address(label)
                label = str(address.ipv4_mapped or address)
        # Names of hosts are the same in either case.
        number = self._numbers[text] = self._numbers.setdefault(label.lower(), len(self.labels))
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
        if text[:1].isdigit():
            return int(min(int(text, 16) if "x" in text else float(text), NO_PORT))
        if re.fullmatch("[a-z][-a-z]+[0-9]?", text):
            return socket.getservbyname(text)
    return NO_PORT
