"""What may be bought, and the simple rules that choose among it without simulating."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusim.arrays import Flags, Floats, Ints
from gpusim.graphs.graph import Graph

RANDOM = "random"
_RANDOM_DRAWS = 4
_DAMPING, _PAGERANK_STEPS = 0.85, 100
_MOST_BALLS = 200  # Measured exactly for one pick by collective influence.
_SLACK = 1 + 1e-9  # Lets 0.1 and 0.2 fit a budget of 0.3.


@dataclass(frozen=True, eq=False)
class Market:
    """A choice is an array of places in `candidates`, which lists nodes or edges."""

    graph: Graph
    links: bool
    candidates: Ints
    budget: float
    prices: Floats | None  # By candidate. None makes the budget a count.

    @cached_property
    def costs(self) -> Floats:
        return np.ones(len(self.candidates)) if self.prices is None else self.prices

    @cached_property
    def items(self) -> Ints:
        """The candidates as blame jobs number them."""
        return self.candidates + 2 * self.graph.nodes * self.links

    def fits(self, choice: Ints) -> bool:
        return bool(self.costs[choice].sum() <= self.budget * _SLACK)

    def within(self, order: Ints, budget: float) -> Ints:
        return order[np.cumsum(self.costs[order]) <= budget * _SLACK]

    def affordable(self, choice: Ints) -> Flags:
        """By candidate: whether it can be added."""
        left: Flags = self.costs <= self.budget * _SLACK - self.costs[choice].sum()
        left[choice] = False
        return left

    def per_cost(self, gains: Floats, places: Ints | slice = slice(None)) -> Floats:
        return gains / np.maximum(self.costs[places], 1e-12 * self.budget)

    def scores(self, by_node: Floats) -> Floats:
        """By candidate. A link scores the product of its two ends."""
        if not self.links:
            return by_node[self.candidates]
        ends = self.graph.sources[self.candidates], self.graph.targets[self.candidates]
        return by_node[ends[0]] * by_node[ends[1]]

    def fill(self, scores_after: Callable[[Ints], Floats]) -> Ints:
        """Take the best for its cost, again and again. Graph order breaks ties."""
        choice = np.zeros(0, np.int64)
        while (allowed := self.affordable(choice)).any():
            scores = np.where(allowed, self.per_cost(scores_after(choice)), -1)
            choice = np.append(choice, np.argmax(scores))
        return choice

    @cached_property
    def degrees(self) -> Floats:
        """Links in either direction, whatever their weight."""
        ends = self.graph.sources, self.graph.targets
        return np.add(*(np.bincount(end, minlength=self.graph.nodes) for end in ends), dtype=float)


def pagerank(graph: Graph) -> Floats:
    """networkx's definition, without the cost of building its graph."""
    from scipy.sparse import csr_array

    sources, targets, weights = graph.arcs()
    weights = np.ones(len(sources)) if weights is None else weights
    outgoing = np.bincount(sources, weights, graph.nodes)
    shares = weights / np.where(outgoing > 0, outgoing, 1)[sources]
    walk = csr_array((_DAMPING * shares, (targets, sources)), shape=(graph.nodes, graph.nodes))
    rank = np.full(graph.nodes, 1 / graph.nodes)
    for _ in range(_PAGERANK_STEPS):
        last, rank = rank, walk @ rank
        rank += (1 - rank.sum()) / graph.nodes
        if np.abs(rank - last).sum() < 1e-7:
            break
    return rank


class _Remains:
    """The graph without direction or weights, as picks are taken out of it."""

    def __init__(self, market: Market) -> None:
        from scipy.sparse import csr_array

        self.market, graph = market, market.graph
        ends = np.append(graph.sources, graph.targets), np.append(graph.targets, graph.sources)
        self.links = csr_array((np.ones(len(ends[0])), ends), shape=(graph.nodes,) * 2)
        self.links.data[:] = 1

    def _after(self, choice: Ints) -> tuple[Flags, Floats]:
        """Which nodes are left, and their degrees. Cut links stay cut."""
        market, graph = self.market, self.market.graph
        left, chosen = np.ones(graph.nodes, bool), market.candidates[choice]
        if not market.links:
            left[chosen] = False
        elif len(choice):
            ends = graph.sources[chosen[-1]], graph.targets[chosen[-1]]
            self.links[ends, ends[::-1]] = 0
        return left, left * (self.links @ left)

    def degree(self, choice: Ints) -> Floats:
        return self.market.scores(self._after(choice)[1])

    def influence(self, choice: Ints) -> Floats:
        """Morone and Makse's: a node's degree less 1, times the sum of that two hops away.

        Counting walks gives an upper bound, so only the leaders need their exact neighbourhoods.
        Links go by the bound. Degree breaks ties.
        """
        market, links, (left, degrees) = self.market, self.links, self._after(choice)
        spare = np.maximum(degrees - 1, 0)
        bounds = spare * (links @ (left * (links @ spare)) - degrees * spare)
        scores = market.scores(bounds + degrees / (degrees.max() + 1))
        if market.links:
            return scores
        waiting = np.where(market.affordable(choice), market.per_cost(scores), -1)
        exact, best = np.zeros(len(scores)), -1.0
        for _ in range(_MOST_BALLS):
            if waiting[place := int(np.argmax(waiting))] <= best:
                break
            node = market.candidates[place]
            near = links.indices[links.indptr[node] : links.indptr[node + 1]]
            far = np.setdiff1d(links[near[left[near]]].indices, np.append(near, node))
            exact[place] = scores[place] - bounds[node] + spare[node] * spare[far].sum()
            best = max(best, float(market.per_cost(exact[[place]], np.array([place]))[0]))
            waiting[place] = -1
        return exact


def simple_rules(market: Market, seed: int) -> dict[str, list[Ints]]:
    """Each rule's choice, in order. The random rule has several."""

    def by(scores: Floats) -> Ints:
        return market.fill(lambda _: scores)

    ranks, random = market.scores(pagerank(market.graph)), np.random.default_rng(seed)
    return {
        "degree": [by(market.scores(market.degrees))],
        # Rounding lets equal scores tie on every machine.
        "pagerank": [by(np.round(ranks / ranks.max(), 9))],
        RANDOM: [by(random.random(len(ranks)) * market.costs) for _ in range(_RANDOM_DRAWS)],
        "adaptive_degree": [market.fill(_Remains(market).degree)],
        "collective_influence": [market.fill(_Remains(market).influence)],
    }
