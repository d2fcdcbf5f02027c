"""Count a log's rows by pair of hosts, and make links of the pairs that connected."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpusim.arrays import Flags, Floats, Ints
from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels
from gpusim.io.exports import dialects as marked
from gpusim.io.exports.directions import (
    HEARD,
    HOST_BITS,
    MIDSTREAM,
    ONE_WAY,
    REFUSED,
    REPLY,
    STATE_BITS,
    Entries,
    has,
    pair_keys,
    row_states,
)
from gpusim.io.exports.hosts import NO_PORT, Hosts, port_number
from gpusim.io.exports.log_rows import Rows
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.resources import require_memory
from gpusim.wording import counted, shown


def _each(column: pa.Array, meaning: Callable[[str], Any], dtype: type = np.int64) -> NDArray[Any]:
    """`meaning` is called once for each distinct cell."""
    coded = column.dictionary_encode()
    texts = coded.dictionary.to_numpy(zero_copy_only=False)
    values: NDArray[Any] = np.fromiter(map(meaning, texts), dtype, len(texts))
    return values.take(np.asarray(coded.indices))


def _numbers(column: pa.Array, otherwise: Callable[[str], Any], dtype: type) -> NDArray[Any]:
    plain = pc.and_(pc.ascii_is_decimal(column), pc.less(pc.binary_length(column), 16))
    others, easy = pc.invert(plain), plain.to_numpy(zero_copy_only=False)
    values: NDArray[Any] = np.empty(len(column), dtype)
    values[easy] = column.filter(plain).cast(pa.int64()).to_numpy()
    values[~easy] = _each(column.filter(others), lambda x: otherwise(x.strip().lower()), dtype)
    return values


class _Totals:
    """Rows and amounts by key, in the order in which the keys were first seen."""

    def __init__(self) -> None:
        self._parts = [(np.empty(0, np.int64), np.empty(0), np.empty(0))]

    def add(self, keys: Ints, amounts: Floats) -> None:
        self._parts.append((keys, np.ones(len(keys)), amounts))
        # Merging only when the size has doubled keeps the work linear.
        if sum(len(part[0]) for part in self._parts[1:]) > len(self._parts[0][0]):
            self.merged()

    def merged(self) -> tuple[Ints, Floats, Floats]:
        size = sum(len(part[0]) for part in self._parts)
        require_memory(120 * size, "Reading the log", "Choose fewer rows with --ports.")
        keys, rows, amounts = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts.clear()
        coded = pa.array(keys).dictionary_encode()
        which = coded.indices.to_numpy()
        sums = (np.bincount(which, values).astype(float, copy=False) for values in (rows, amounts))
        self._parts.append((coded.dictionary.to_numpy(), next(sums), next(sums)))
        return self._parts[0]


class Connections:
    """Takes rows from any number of logs. Its memory follows the pairs, and not the rows."""

    def __init__(self, name: str, request: ReadRequest) -> None:
        self._name, self._request = name, request
        self._hosts, self._totals = Hosts(), _Totals()
        self._rows = self._no_connection = self._other_ports = 0
        self._summed = False  # Whether the weight is a column, and not a count.
        self._chosen_ports = np.zeros(NO_PORT + 1, np.bool_)
        for first, _, last in (item.partition("-") for item in request.ports or ()):
            self._chosen_ports[int(first) : int(last or first) + 1] = True

    def add(self, rows: Rows) -> None:
        dialect = rows.layout.dialect
        sources, targets = self._ends(rows)
        marks = np.zeros(len(sources), np.int64)
        for spellings, meaning in dialect.meanings.items():
            if (column := rows.column(spellings)) is not None:
                marks |= _each(column, lambda text: meaning(text.strip().lower()))  # noqa: B023
        marks[has(marks, marked.NOT_TCP)] &= ~marked.MIDSTREAM
        ports = [self._ports(rows, side, marks) for side in (0, 1)]
        states = row_states(dialect.row, marks, *ports)
        reply = has(states, REPLY)
        used = (sources > 0) & (targets > 0) & ~has(marks, marked.NO_CONNECTION)
        self._rows += len(used)
        self._no_connection += int((~used).sum())
        if self._request.ports is not None:
            chosen = self._chosen_ports[np.where(reply, *ports)]
            self._other_ports += int((used & ~chosen).sum())
            used &= chosen
        pairs = np.where(reply, pair_keys(targets, sources), pair_keys(sources, targets))
        if rows.weight is None:
            amounts = 1.0 * ~(has(states, ONE_WAY) & has(states, MIDSTREAM))
        else:
            self._summed = True
            amounts = _numbers(rows.columns[rows.weight], self._amount, np.float64)
        self._totals.add((pairs << STATE_BITS | states)[used], amounts[used])

    def _ends(self, rows: Rows) -> Ints:
        hosts = self._hosts.numbers([rows.columns[end] for end in rows.layout.ends])
        for side, column in enumerate(map(rows.column, rows.layout.dialect.true_ends)):
            if column is not None:
                behind = self._hosts.numbers([column])[0]
                hosts[side] = np.where(behind > 0, behind, hosts[side])
        if len(self._hosts.labels) >> HOST_BITS:
            raise InputError(f"{self._name} has too many hosts. Give a shorter stretch of it.")
        return hosts

    def _ports(self, rows: Rows, side: int, marks: Ints) -> Ints:
        column = rows.column(rows.layout.dialect.ports[side])
        if column is None:
            if side and self._request.ports is not None:
                raise InputError(f"{self._name} has no column of ports. Leave out --ports.")
            return np.full(len(marks), NO_PORT)
        ports = _numbers(column, port_number, np.int64).clip(max=NO_PORT)
        return np.where(has(marks, marked.PORTLESS), NO_PORT, ports)

    def _amount(self, text: str) -> float:
        try:
            if self._request.decimal == "comma":
                text = text.replace(".", "").replace(",", ".")
            return 0.0 if text in ("", "-") else float(text)
        except ValueError:
            raise InputError(
                f"{self._name}: {self._request.weight} holds {shown(text)}, which is not a number. "
                "Give --weight connections, or a column of bytes or packets."
            ) from None

    def listing(self, format: str, notes: list[str]) -> Listing:
        request, hosts = self._request, self._hosts
        keys, rows, amounts = self._totals.merged()
        pairs = keys >> STATE_BITS
        entries = Entries(pairs >> HOST_BITS, pairs % (1 << HOST_BITS), keys % (1 << STATE_BITS))
        del pairs
        real = self._real_hosts(entries)
        entries.settle_directions()
        clients, servers, states = entries.clients, entries.servers, entries.states
        kept = np.ones(len(keys), np.bool_)
        left_out = {"with no connection": self._no_connection, "on other ports": self._other_ports}
        for word, reason, dropped in (
            ("refused", "refused", has(states, REFUSED)),
            ("unanswered", "unanswered", entries.unanswered() & ~has(states, REFUSED)),
            ("non-hosts", "with an address that is no host", ~(real[clients] & real[servers])),
        ):
            if word not in request.keep:
                left_out[reason] = int(rows[kept & dropped].sum())
                kept &= ~dropped
        present = np.zeros(len(real), np.bool_)
        present[clients[kept]] = present[servers[kept]] = True
        exposed = np.zeros(len(real), np.bool_)
        if request.subnets is not None:
            inside = hosts.within(request.subnets)
            exposed[servers[kept & ~inside[clients]]] = True
            if request.exposure == "any":
                exposed[clients[kept & ~inside[servers]]] = True
            crossing = kept & ~(inside[clients] & inside[servers])
            left_out["with an end outside the subnets"] = int(rows[crossing].sum())
            kept &= ~crossing
            present &= inside
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count)
        notes = [f"{int(rows[kept].sum()):,} of {counted(self._rows, 'row')} used", *notes]
        notes[1:1] = [f"left out {reasons}"] if reasons else []
        if not present.any():
            raise InputError(
                f"{self._name} has no connection between hosts: {'; '.join(notes)}. Give a log "
                "that records accepted connections, or see --keep, --ports and --subnets."
            )
        if turned := int(rows[kept & has(states, REPLY)].sum()):
            notes.append(f"{turned:,} {'reply' if turned == 1 else 'replies'} turned round")
        links, which = np.unique(entries.pairs()[kept], return_inverse=True)
        places = (np.cumsum(present) - 1).astype(np.int32)
        listing = Listing(
            format,
            Labels([hosts.labels[host] for host in np.flatnonzero(present).tolist()]),
            places[links >> HOST_BITS],
            places[links % (1 << HOST_BITS)],
            self._weights(which, states[kept], amounts[kept]),
            directed=True,
            export="connection log",
            notes=notes,
        )
        if request.exposure is not None:
            self._expose(listing, exposed[present])
        return listing

    def _real_hosts(self, entries: Entries) -> Flags:
        """An address that ends in .255 is taken for a broadcast unless it was seen to send."""
        reply, sent = has(entries.states, REPLY), np.zeros(len(self._hosts.labels), np.bool_)
        sent[entries.clients[~reply]] = True
        sent[entries.servers[reply | has(entries.states, HEARD)]] = True
        return ~self._hosts.never_hosts() & (sent | ~self._hosts.like_broadcasts())

    def _weights(self, links: Ints, states: Ints, amounts: Floats) -> Floats | None:
        if self._request.weight is None:
            return None
        if self._summed:
            return np.bincount(links, amounts).astype(float)
        # A connection that is logged in each direction counts once.
        echo = has(states, REPLY)
        requests, replies = (np.bincount(links, amounts * side) for side in (~echo, echo))
        return np.where(requests > 0, requests, replies).clip(min=1.0)

    def _expose(self, listing: Listing, exposed: Flags) -> None:
        listing.node_columns["alpha_scale"] = exposed.astype(float)
        listing.notes.append(f"{counted(int(exposed.sum()), 'host')} exposed to the outside")
        if not exposed.any():
            warn(
                f"{self._name}: no host is exposed to the outside, so none is attacked from there. "
                "Check --subnets, or change or leave out --exposure."
            )
