"""Lump states by how many nodes of each group are compromised, and solve the lumped chain.

Nothing here subtracts, so the slow exchange between lumps keeps its digits at any stiffness.
"""

import math
from itertools import combinations

import numpy as np

from gpusim.arrays import Floats
from gpusim.theory.exact.states import Chain

FLOOR = 1e-280
_PANEL = 64


class Lumping:
    def __init__(self, chain: Chain, groups: list[list[int]]) -> None:
        # The largest group varies slowest, which keeps the lumped matrix's band narrow.
        groups = sorted(groups, key=len)
        members = np.zeros((chain.nodes, len(groups)))
        for index, group in enumerate(groups):
            members[group, index] = 1
        *self._strides, self._size = np.cumprod([1] + [len(group) + 1 for group in groups])
        self._lumps = (chain.bits @ (members @ self._strides)).astype(np.intp)
        self._rises = members.T @ np.where(chain.bits, 0, chain.flips).T
        self._falls = (members.T * chain.recovery) @ chain.bits.T

    def rebalance(self, law: Floats) -> Floats:
        """Give each lump its right mass, keeping the proportions within it."""
        within = law / np.bincount(self._lumps, law)[self._lumps]
        rates = np.zeros((self._size, self._size))
        for stride, rises, falls in zip(self._strides, self._rises, self._falls, strict=True):
            lower = np.arange(self._size - stride)
            rates[lower, lower + stride] = np.bincount(self._lumps, within * rises)[:-stride]
            rates[lower + stride, lower] = np.bincount(self._lumps, within * falls)[stride:]
        masses = _eliminate(rates, int(self._strides[-1]))
        return np.asarray(np.maximum(within * masses[self._lumps], FLOOR))


def _eliminate(rates: Floats, band: int) -> Floats:
    """The steady law of a banded chain, by the method of Grassmann, Taksar and Heyman."""
    size = len(rates)
    leaving = np.ones(size)
    for top in range(size, 1, -_PANEL):
        bottom = max(top - _PANEL, 1)
        for last in range(top - 1, bottom - 1, -1):
            near, gone = slice(max(last - band, 0), last), slice(last + 1, top)
            rates[last, near] += rates[last, gone] @ rates[gone, near]
            rates[near, last] += rates[near, gone] @ rates[gone, last]
            leaving[last] = max(rates[last, near].sum(), FLOOR)
            rates[last, near] /= leaving[last]
        # The paths through a whole panel of states are added in one matrix product.
        near, gone = slice(max(bottom - band, 0), bottom), slice(bottom, top)
        rates[near, near] += rates[near, gone] @ rates[gone, near]
    law = np.ones(size)
    for state in range(1, size):
        near = slice(max(state - band, 0), state)
        law[state] = law[near] @ rates[near, state] / leaving[state]
        if law[state] > 1:
            law[: state + 1] /= law[state]
    return law / float(law.sum())


def lumpings(chain: Chain, most_lumps: int) -> list[Lumping]:
    """Two views of which nodes rise and fall together. Each catches motion the other misses."""
    own = chain.alpha + chain.recovery
    pace = own + chain.arcs.sum(axis=0)
    mutual = np.minimum(chain.arcs, chain.arcs.T) + 0.01 * (chain.arcs + chain.arcs.T)
    faster, slower = np.maximum.outer(pace, pace), np.minimum.outer(pace, pace)
    alike_in_pace = (mutual / faster + 1e-4) * slower / faster
    both_quick = (mutual / faster + 1e-2) * np.minimum.outer(own, own)
    return [Lumping(chain, _group(kinship, most_lumps)) for kinship in (alike_in_pace, both_quick)]


def _group(kinship: Floats, most_lumps: int) -> list[list[int]]:
    """Merge the closest groups until few enough lumps are left."""
    groups = [[node] for node in range(len(kinship))]
    while math.prod(len(group) + 1 for group in groups) > most_lumps:
        one, other = max(combinations(groups, 2), key=lambda two: kinship[np.ix_(*two)].mean())
        groups.remove(other)
        one += other
    return groups
