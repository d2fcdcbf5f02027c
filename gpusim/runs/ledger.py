"""Tallies that know which replicas they cover, so that none is run or counted twice."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

Ranges: TypeAlias = tuple[range, ...]
"""A set of replicas, as rising runs that do not touch."""


def join(ranges: Iterable[range]) -> Ranges:
    """Raises ValueError if a replica is in two of them."""
    joined: list[range] = []
    for span in sorted(ranges, key=lambda span: span.start):
        if joined and span.start < joined[-1].stop:
            raise ValueError(f"Replica {span.start} is there twice.")
        if joined and span.start == joined[-1].stop:
            span = range(joined.pop().start, span.stop)
        joined.append(span)
    return tuple(joined)


def overlap(one: Ranges, other: Ranges) -> bool:
    try:
        join(one + other)
    except ValueError:
        return True
    return False


def gaps(ranges: Ranges, replicas: int) -> list[range]:
    """What `ranges` lacks of the first `replicas`."""
    starts = [0, *(span.stop for span in ranges)]
    stops = [*(min(span.start, replicas) for span in ranges), replicas]
    return [gap for gap in map(range, starts, stops) if gap]


@dataclass(frozen=True, eq=False)
class Tallied:
    """Some replicas of one pack."""

    ranges: Ranges
    tally: Any  # A Job's Tally, or whatever other work adds up.

    @property
    def replicas(self) -> int:
        return sum(map(len, self.ranges))

    def __add__(self, other: "Tallied") -> "Tallied":
        return Tallied(join(self.ranges + other.ranges), self.tally + other.tally)


PackKey: TypeAlias = tuple[int, int]
"""A graph's place in the run, and a pack's place among that graph's."""

Ledger: TypeAlias = dict[PackKey, Tallied]
"""The work that is done."""


def enter(ledger: Ledger, key: PackKey, tallied: Tallied) -> None:
    # One assignment, so that Ctrl-C cannot part a tally from its replicas.
    ledger[key] = ledger[key] + tallied if key in ledger else tallied


def tallies_of(ledger: Ledger, graph: int, packs: int) -> list[Any]:
    found = (ledger.get((graph, pack)) for pack in range(packs))
    return [None if tallied is None else tallied.tally for tallied in found]
