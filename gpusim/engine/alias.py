"""Alias tables, built without a Python loop and accurate for weights of any size."""

from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Ints, Words32, Words64

_CELL = 2**32  # The mass of one cell, in the integer units that the sweep adds up.
_TINY = 2.0**-8  # Of a cell. Smaller weights keep their own 64 bits.


class AliasTable(NamedTuple):
    """Cell i gives i if a 64-bit coin is below cuts[i], else aliases[i]."""

    cuts: Words64
    aliases: Words32


def ordered_sum(values: Floats) -> float:
    """A sum whose rounding is the same on every machine."""
    return float(np.cumsum(values)[-1]) if len(values) else 0.0


def _cell_masses(shares: Floats, sizes: Ints, groups: Ints) -> Ints:
    """Round to whole units that fill each group's cells exactly, spreading the error by weight."""
    masses = np.rint(shares * _CELL).astype(np.int64)
    starts = np.cumsum(sizes) - sizes
    errors = sizes * _CELL - np.add.reduceat(masses, starts)
    bearing = np.where(shares < _TINY, 0, masses)
    totals = np.add.reduceat(bearing, starts)
    running = np.cumsum(bearing) - (np.cumsum(totals) - totals)[groups]
    borne = np.rint(running / totals[groups] * errors[groups]).astype(np.int64)
    borne += (np.cumsum(errors) - errors)[groups]
    return np.asarray(masses + np.diff(borne, prepend=0))


def alias_table(weights: Floats, sizes: Ints | None = None) -> AliasTable:
    """One table, or one for each run of `sizes` weights. Each run needs a weight above 0.

    Light cells are topped up from the heavy ones in order, found by prefix sums. Needs and
    surpluses cancel at the end of each run, so no alias leaves its run.
    """
    sizes = np.array([len(weights)]) if sizes is None else sizes[sizes > 0]
    groups = np.arange(len(sizes)).repeat(sizes)
    shares = weights / np.bincount(groups, weights)[groups] * sizes[groups]
    masses = _cell_masses(shares, sizes, groups)

    aliases = np.arange(len(weights), dtype=np.uint32)
    light, heavy = np.flatnonzero(masses < _CELL), np.flatnonzero(masses > _CELL)
    needed = np.concatenate([[0], np.cumsum(_CELL - masses[light])])
    offered = np.cumsum(masses[heavy] - _CELL)
    aliases[light] = heavy[np.searchsorted(offered, needed[:-1], side="right")]
    # A heavy cell that gives away more than its surplus is topped up by the next one.
    overdrawn = needed[np.searchsorted(needed, offered)] - offered
    masses[heavy] = _CELL - overdrawn
    aliases[heavy[overdrawn > 0]] = heavy[1:][overdrawn[:-1] > 0]

    cuts = (masses % _CELL).astype(np.uint64) << np.uint64(32)  # A full cell is its own alias.
    tiny = shares < _TINY
    cuts[tiny] = (shares[tiny] * 2.0**64).astype(np.uint64)
    return AliasTable(cuts, aliases)
