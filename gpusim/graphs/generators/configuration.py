"""Random graphs with given degrees: pair the ends of edges, then mend loops and repeats."""

import numpy as np

from gpusim.arrays import Flags, Ints
from gpusim.graphs import edge_keys
from gpusim.graphs.generators import portable
from gpusim.graphs.generators.erdos_renyi import complete_edges

_FEWEST_TRIES = 512


def _unshared(rows: Ints) -> Flags:
    """The rows none of whose values occurs earlier."""
    first = np.zeros(rows.size, np.bool_)
    first[np.unique(rows, return_index=True)[1]] = True
    return np.asarray(first.reshape(rows.shape).all(axis=1))


def _switch(good: Ints, bad: Ints, stream: portable.Stream) -> tuple[Ints, Ints]:
    """Trade faulty edges a-b and random sound ones c-d for a-c and b-d, where both are new."""
    tried = np.tile(np.arange(len(bad)), -(-_FEWEST_TRIES // len(bad)))
    draws = stream.randint(0, 2 * len(good), len(tried), np.int64)
    partners, flipped = draws >> 1, (draws & 1).astype(np.bool_)
    (a, b), (c, d) = edge_keys.ends(bad[tried]), edge_keys.ends(good[partners])
    c, d = np.where(flipped, d, c), np.where(flipped, c, d)
    one, other = edge_keys.pack(a, c, directed=False), edge_keys.pack(b, d, directed=False)
    chosen = np.flatnonzero((a != c) & (b != d))
    for new in (one, other):
        chosen = chosen[edge_keys.locate(good, new[chosen]) < 0]
    # The switches of one round must share no edge, old or new.
    involved = np.column_stack([-1 - tried, good[partners], one, other])[chosen]
    chosen = chosen[_unshared(involved)]
    added = np.sort(np.concatenate([one[chosen], other[chosen]]))
    good = np.delete(good, partners[chosen])
    return np.insert(good, np.searchsorted(good, added), added), np.delete(bad, tried[chosen])


def edges_with_degrees(degrees: Ints, stream: portable.Stream, rounds: int) -> tuple[Ints, int]:
    """Sorted distinct edges, and how many were left out as still faulty after `rounds`."""
    stubs = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
    stream.shuffle(stubs)
    keys = edge_keys.pack(stubs[0::2], stubs[1::2], directed=False)
    del stubs
    keys.sort()
    sound = edge_keys.first_of_each(keys) & np.not_equal(*edge_keys.ends(keys))
    good, bad = keys[sound], keys[~sound]
    del keys, sound
    for _ in range(rounds):
        if not len(bad) or not len(good):
            break
        good, bad = _switch(good, bad, stream)
    return good, len(bad)


def regular_edges(n: int, degree: int, stream: portable.Stream) -> Ints:
    if 2 * degree > n - 1:
        # A dense graph leaves no room for switches, but its complement does.
        everything = complete_edges(n)
        absent = regular_edges(n, n - 1 - degree, stream)
        return np.delete(everything, np.searchsorted(everything, absent))
    while True:
        keys, left_out = edges_with_degrees(np.full(n, degree), stream, rounds=200)
        if not left_out:
            return keys


def power_law_degrees(n: int, least: float, exponent: float, stream: portable.Stream) -> Ints:
    """Ceilings of Pareto variables, at most n - 1, the largest lowered by 1 if the sum is odd."""
    logs = portable.log(least) - portable.log(1 - stream.random_sample(n)) / exponent
    degrees = 1 + np.searchsorted(portable.log(np.arange(1, n - 1)), logs, side="right")
    degrees[degrees.argmax()] -= degrees.sum() % 2
    return degrees
