"""Tallies that know which replicas they cover, so that none is run or counted twice."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from gpusim.engine.tally import Tally

Spans: TypeAlias = tuple[range, ...]
"""A set of replicas, as rising runs that do not touch."""


def join(spans: Iterable[range]) -> Spans:
    """Raises ValueError if a replica is in two of them."""
    joined: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if joined and span.start < joined[-1].stop:
            raise ValueError(f"Replica {span.start} is there twice.")
        if joined and span.start == joined[-1].stop:
            span = range(joined.pop().start, span.stop)
        joined.append(span)
    return tuple(joined)


def overlap(one: Spans, other: Spans) -> bool:
    try:
        join(one + other)
    except ValueError:
        return True
    return False


def gaps(spans: Spans, replicas: int) -> list[range]:
    """What `spans` lacks of the first `replicas`."""
    starts = [0, *(span.stop for span in spans)]
    stops = [*(min(span.start, replicas) for span in spans), replicas]
    return [gap for gap in map(range, starts, stops) if gap]


@dataclass(frozen=True, eq=False)
class Share:
    """Some replicas of one pack."""

    spans: Spans
    tally: Tally

    def __add__(self, other: "Share") -> "Share":
        return Share(join(self.spans + other.spans), self.tally + other.tally)


PackKey: TypeAlias = tuple[int, int]
"""A graph's place in the run, and a pack's place among that graph's."""

Shares: TypeAlias = dict[PackKey, Share]


def add_share(shares: Shares, key: PackKey, share: Share) -> None:
    # One assignment, so that Ctrl-C cannot part a tally from its replicas.
    shares[key] = shares[key] + share if key in shares else share


def tallies_of(shares: Shares, graph: int, packs: int) -> list[Tally | None]:
    found = (shares.get((graph, pack)) for pack in range(packs))
    return [None if share is None else share.tally for share in found]
