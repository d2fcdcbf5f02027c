"""The steady law of a chain in which every node is reached and recovers."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from gpusim.arrays import Floats
from gpusim.theory.exact.lumping import FLOOR, Lumping, lumpings
from gpusim.theory.exact.states import Chain, NotConverged

_QUICK_TO_ELIMINATE, _POSSIBLE_TO_ELIMINATE = 8, 13
_MEMORY = 12
_SETTLED = 1e-12
_AGREED = 1e-9


def stationary_law(chain: Chain) -> Floats:
    """Gauss–Seidel sweeps settle the fast motion and a lumped chain settles the slow."""
    if chain.nodes > _QUICK_TO_ELIMINATE:
        sweep = _sweeper(chain)
        for views, cycles in _attempts(chain):
            if (law := _from_two_starts(chain, sweep, views, cycles)) is not None:
                return law
    if chain.nodes > _POSSIBLE_TO_ELIMINATE:
        raise NotConverged(
            "The exact solver did not converge: parts of this network change at very different "
            "speeds. Simulate instead."
        )
    unlumped = Lumping(chain, [[node] for node in range(chain.nodes)])
    return unlumped.rebalance(np.ones(len(chain.states)))


def _attempts(chain: Chain) -> Iterator[tuple[list[Lumping], int]]:
    """Ever finer lumpings, each with the cycles that it is allowed."""
    yield [Lumping(chain, [list(range(chain.nodes))])], 60
    if chain.nodes > 11:
        yield lumpings(chain, 400), 80
    if chain.nodes > _POSSIBLE_TO_ELIMINATE:
        yield lumpings(chain, 1500), 100


def _sweeper(chain: Chain) -> Callable[[Floats], Floats]:
    """States with equal counts do not touch, so each such level is updated in one product."""
    inflow = chain.inflow(chain.exits)
    starts = np.searchsorted(chain.counts, np.arange(chain.nodes + 2))
    levels = [(slice(*ends), inflow[slice(*ends)]) for ends in pairwise(starts)]

    def sweep(law: Floats) -> Floats:
        for level, rows in levels[1:] + levels[-2:0:-1]:
            law[level] = np.asarray(rows @ law)
        return np.maximum(law, FLOOR)

    return sweep


def _from_two_starts(
    chain: Chain, sweep: Callable[[Floats], Floats], views: list[Lumping], cycles: int
) -> Floats | None:
    """A motion too slow to notice looks like convergence, but it remembers where it began."""

    def cycle(log_law: Floats) -> Floats:
        law = np.maximum(np.exp(log_law - log_law.max()), FLOOR)
        for lumping in views:
            law = lumping.rebalance(sweep(law))
        return np.asarray(np.log(law))

    laws = []
    for lean in (np.zeros(chain.nodes), np.sin(1.0 + np.arange(chain.nodes) ** 2)):
        start = views[0].rebalance(np.exp(chain.bits @ lean))
        if (log_law := _anderson(cycle, np.log(start), cycles)) is None:
            return None
        laws.append(np.exp(log_law))
    agreed = np.allclose(laws[0], laws[1], rtol=_AGREED, atol=FLOOR**0.5)
    return laws[0] if agreed else None


def _anderson(cycle: Callable[[Floats], Floats], x: Floats, cycles: int) -> Floats | None:
    """Iterate to a fixed point, extrapolating from the last few changes."""
    moves, changes = np.zeros((2, _MEMORY, len(x)))
    products = np.zeros((_MEMORY, _MEMORY))
    last_image = last_change = x
    for count in range(cycles):
        image = cycle(x)
        change = image - x
        if (size := np.abs(change).max()) < _SETTLED:
            return image
        x = image
        if count and size < 1:
            slot, difference = count % _MEMORY, change - last_change
            length = np.linalg.norm(difference) or 1.0
            changes[slot], moves[slot] = difference / length, (image - last_image) / length
            products[slot] = products[:, slot] = changes @ changes[slot]
            x = image - np.linalg.lstsq(products, changes @ change, rcond=1e-13)[0] @ moves
        last_image, last_change = image, change
    return None
