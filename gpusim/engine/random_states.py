"""Draw a random start for each replica, from its own stream, at a cost that follows its size."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gpusim.arrays import Floats, Ints, Words32
from gpusim.engine.backends.base import ListedStarts
from gpusim.engine.lanes import lane_bits, pack_masks, pack_state
from gpusim.engine.philox import Stream, wide_words
from gpusim.engine.uniformized.step_law import poisson_law
from gpusim.model.random_start import RandomStart

_DRAWS_AT_ONCE = 2**15


class RandomStates:
    """`masks` is [node, word]: the lanes in which a node that is drawn starts compromised."""

    def __init__(self, start: RandomStart, seed: int, masks: Words32, lanes: int) -> None:
        self._start, self._seed, self._bits = start, seed, lane_bits(lanes)
        self._everyone = pack_state(masks, lanes)
        # What is drawn is flipped, so that the nodes of a large start are drawn by leaving out.
        if start.count is None:
            self._likely = start.chances > 0.5
        else:
            self._likely = np.full(start.nodes, 2 * start.count > start.nodes)
        self._base = pack_state(masks * self._likely[:, None], lanes)
        self._likely_nodes, self._lanes = np.flatnonzero(self._likely), lanes

    def draw(self, replicas: Words32) -> Words32:
        """As Batch.states."""
        states = np.tile(self._base, (len(replicas), 1))
        for rows, nodes in self._flips(replicas):
            self._flip(states, rows, nodes)
        return states

    def listed(self, replicas: Words32) -> ListedStarts:
        """The same starts, if every node has every lane, with nothing of the graph's size."""
        total, rows = self._start.nodes, np.arange(len(replicas) + 1)
        flips = [
            np.zeros(0, np.int64),
            *(row * total + node for row, node in self._flips(replicas)),
        ]
        likely = rows[:-1, None] * total + self._likely_nodes
        keys = np.setxor1d(np.concatenate(flips), likely.ravel(), assume_unique=True)
        lanes = np.pad(pack_masks(np.ones(self._lanes, bool)), (0, 1 * (self._lanes <= 32)))
        return ListedStarts(np.searchsorted(keys, rows * total), keys % total, lanes.view("<u8"))

    def _flips(self, replicas: Words32) -> Iterator[tuple[Ints, Ints]]:
        """Rows and nodes, a block at a time."""
        count = self._start.count
        size = self._hazards[-1] if count is None else min(count, self._start.nodes - count)
        at_once = max(1, int(_DRAWS_AT_ONCE / (size + 1)))
        for first in range(0, len(replicas) * (size > 0), at_once):
            some = replicas[first : first + at_once]
            rows, nodes = self._hit(some) if count is None else self._distinct(some, int(size))
            yield first + rows, nodes

    def _flip(self, states: Words32, rows: Ints, nodes: Ints) -> None:
        if self._bits >= 32:
            cells = states.reshape(len(states), self._start.nodes, -1)
            cells[rows, nodes] ^= self._everyone.reshape(self._start.nodes, -1)[nodes]
        else:
            words, shifts = np.divmod(nodes * self._bits, 32)
            own = (((1 << self._bits) - 1) << shifts).astype(np.uint32) & self._everyone[words]
            np.bitwise_xor.at(states.reshape(-1), rows * states.shape[1] + words, own)

    def _distinct(self, replicas: Words32, count: int) -> tuple[Ints, Ints]:
        """Rows and nodes: the first `count` different nodes in each replica's stream."""
        total = self._start.nodes
        length = count + 2 * count**2 // total
        while True:
            codes = wide_words(self._seed, replicas[:, None], Stream.START_NODE, np.arange(length))
            nodes = (codes % np.uint64(total)).astype(np.int64)
            ordered, places = np.divmod(np.sort(nodes * length + np.arange(length)), length)
            new = np.empty(nodes.shape, bool)
            np.put_along_axis(new, places, np.diff(ordered, prepend=-1) != 0, axis=1)
            seen = new.cumsum(axis=1)
            if seen[:, -1].min() >= count:
                taken = new & (seen <= count)
                return np.nonzero(taken)[0], nodes[taken]
            length += length // 2 + 2

    @cached_property
    def _hazards(self) -> Floats:
        """Running sums. A Poisson number of hits with its hazard as mean flips a node, unless 0."""
        chances = self._start.chances
        return np.cumsum(-np.log1p(-np.where(self._likely, 1 - chances, chances)))

    def _hit(self, replicas: Words32) -> tuple[Ints, Ints]:
        """Rows and nodes: those hit at least once."""
        hazards, total = self._hazards, self._start.nodes
        law = poisson_law(float(hazards[-1]))
        codes = wide_words(self._seed, replicas, Stream.START_SIZE, np.arange(law.draws)[:, None])
        sizes = law.draw(codes).astype(np.int64)
        rows = np.arange(len(replicas)).repeat(sizes)
        hits = np.arange(len(rows)) - (sizes.cumsum() - sizes)[rows]
        codes = wide_words(self._seed, replicas[rows], Stream.START_NODE, hits)
        # In (0, 1], so that no node is hit whose hazard is 0.
        places = ((codes >> 11) + 1) * 2.0**-53 * hazards[-1]
        return np.divmod(np.unique(rows * total + np.searchsorted(hazards, places)), total)
