"""An edge as one integer, target · 2³² + source, so that one sort orders and groups edges."""

import numpy as np

from gpusim.arrays import Flags, Indices, Ints

MAX_NODES = 2**31 - 2
_BLOCK = 1 << 18
_LOW_HALF = 2**32 - 1


def pack(sources: Indices | Ints, targets: Indices | Ints, *, directed: bool) -> Ints:
    """The key of each edge. An undirected edge has its smaller end as the source."""
    keys = np.empty(len(sources), np.int64)
    for start in range(0, len(keys), _BLOCK):
        part = slice(start, start + _BLOCK)
        low, high = sources[part].astype(np.int64), targets[part].astype(np.int64)
        if not directed:
            low, high = np.minimum(low, high), np.maximum(low, high)
        keys[part] = high << 32 | low
    return keys


def ends(keys: Ints) -> tuple[Indices, Indices]:
    """Sources and targets, as views of the keys."""
    halves = np.ascontiguousarray(keys, "<i8").view("<i4")
    return halves[0::2], halves[1::2]


def sorting_order(keys: Ints) -> Ints:
    """A stable argsort, from two plain sorts, which are quicker: one for each end."""
    if len(keys) > _LOW_HALF:
        return np.argsort(keys, kind="stable")
    by_source = _places_in_order(keys << 32)
    targets = keys.take(by_source)
    targets &= ~_LOW_HALF
    return by_source.take(_places_in_order(targets))


def _places_in_order(high_halves: Ints) -> Ints:
    """Overwrites its argument."""
    high_halves |= np.arange(len(high_halves), dtype=np.uint32)
    high_halves.sort()
    high_halves &= _LOW_HALF
    return high_halves


def first_of_each(ordered: Ints) -> Flags:
    first = np.ones(len(ordered), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return first


def locate(ordered: Ints, keys: Ints) -> Ints:
    """The place of each key among sorted ones, or -1."""
    if not len(ordered):
        return np.full(len(keys), -1, np.int64)
    places = np.searchsorted(ordered, keys).clip(max=len(ordered) - 1)
    return np.where(ordered[places] == keys, places, -1)
