"""Who began each connection, and whether it was answered."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Flags, Ints
from gpusim.io.exports import dialects as marked
from gpusim.io.exports.hosts import NO_PORT

# A key holds a client, a server, and these bits, which say what kind of row ran between them.
REFUSED, _UNANSWERED, REPLY = 1, 2, 4
ONE_WAY = 8  # It shows the packets of one direction only.
MIDSTREAM = 16  # It does not show the connection's start.
_UNSURE, _TIED = 32, 64  # Its direction rests on two high ports, or on equal ones.
HEARD = 128  # Its server is certainly one host.
STATE_BITS, HOST_BITS = 8, 27
_LAST_SERVICE, _FIRST_EPHEMERAL = 1024, 32768
# Of two ports, the one of lower rank is the server's. These services rank below all high ports.
_RANKS = np.arange(NO_PORT + 1) + (np.arange(NO_PORT + 1) >= _LAST_SERVICE)
_RANKS[[1433, 1521, 2049, 3268, 3269, 3306, 3389, 5432, 5900, 5985, 5986]] = _LAST_SERVICE
_RANKS[[6379, 6443, 8000, 8080, 8443, 9200, 9389, 11211, 27017]] = _LAST_SERVICE


def has(bits: Ints, wanted: int) -> Flags:
    return (bits & wanted).astype(np.bool_)


def pair_keys(clients: Ints, servers: Ints) -> Ints:
    return clients << HOST_BITS | servers


def row_states(row: str, marks: Ints, source_ports: Ints, target_ports: Ints) -> Ints:
    """`row` is the dialect's."""
    source, target = _RANKS[source_ports], _RANKS[target_ports]
    midstream, stated = has(marks, marked.MIDSTREAM), marked.FROM_CLIENT | marked.FROM_SERVER
    one_way = ~has(marks, marked.ANSWERED) & (row == "flow")
    guessed = (one_way | midstream) & ~has(marks, stated)
    reply = has(marks, marked.FROM_SERVER) | (guessed & (source < target))
    if row == "event":
        reply = (source < _LAST_SERVICE) & (target >= _FIRST_EPHEMERAL) & (target_ports != NO_PORT)
    reset_at_once = has(marks, marked.RESET) & has(marks, marked.ONE_REPLY)
    # Traffic that is met halfway may show only one end, though it was once answered.
    unanswered = has(marks, marked.UNANSWERED) & ~midstream
    states: Ints = (
        REFUSED * (has(marks, marked.REFUSED) | reset_at_once)
        | _UNANSWERED * unanswered
        | REPLY * reply
        | ONE_WAY * one_way
        | MIDSTREAM * midstream
        | _UNSURE * (guessed & midstream & (np.minimum(source, target) > _LAST_SERVICE))
        | _TIED * (guessed & one_way & (source == target))
        | HEARD * has(marks, marked.ANSWERED | marked.TCP)
    )
    return states


@dataclass
class Entries:
    """The distinct kinds of row between each client and server."""

    clients: Ints
    servers: Ints
    states: Ints

    def pairs(self) -> Ints:
        return pair_keys(self.clients, self.servers)

    def settle_directions(self) -> None:
        """Where a row's own ports cannot tell who began, the pair's other rows do."""
        pairs, backs, states = self.pairs(), pair_keys(self.servers, self.clients), self.states
        turn = has(states, _UNSURE)
        if turn.any():
            sure = pairs[~has(states, _UNSURE | _TIED | REFUSED)]
            turn[turn] = np.isin(backs[turn], sure) & ~np.isin(pairs[turn], sure)
        tied = np.flatnonzero(has(states, _TIED))
        either_way = np.minimum(pairs[tied], backs[tied])
        _, first, which = np.unique(either_way, return_index=True, return_inverse=True)
        turn[tied] = pairs[tied] != pairs[tied[first[which]]]
        self.clients[turn], self.servers[turn] = self.servers[turn], self.clients[turn]
        states[turn] ^= REPLY

    def unanswered(self) -> Flags:
        """Flows that drew no reply count only in a log that is seen to record replies."""
        states = self.states
        flows = has(states, ONE_WAY) & ~has(states, REFUSED | _UNANSWERED)
        pairs, replies = self.pairs()[flows], has(states[flows], REPLY)
        answered = np.isin(pairs, pairs[replies])
        silent = np.zeros(len(states), np.bool_)
        silent[flows] = ~answered & (answered & ~replies).any()
        return silent | has(states, _UNANSWERED)
