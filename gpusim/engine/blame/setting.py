"""What a blame job measures: a network at given rates, with some of it removed.

An item is what can be removed: host v is item v, its entry is N + v, and link e is 2N + e.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpusim.arrays import Flags, Floats, Indices, Ints, Words32
from gpusim.engine.event_driven.clocks import EventClocks, build_event_clocks
from gpusim.engine.event_driven.contacts import build_contacts
from gpusim.engine.event_driven.node_classes import classify_nodes
from gpusim.graphs import edge_keys
from gpusim.graphs.graph import Graph
from gpusim.model.network import Network
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Rates
from gpusim.model.reach import NOTHING, reachable


class Outbreak(NamedTuple):
    """A start at time 0, and the times over which the objective is averaged."""

    times: Floats
    nodes: Indices = NOTHING
    random: RandomStart | None = None  # In place of `nodes`, and drawn afresh for each run.


class Arcs(NamedTuple):
    """In the order of the clocks' tables. Backwards, a tail is the node that is attacked."""

    tails: Indices
    heads: Indices
    rates: Floats
    links: Words32


@dataclass(frozen=True, eq=False)
class Setting:
    network: Network
    rates: Rates
    values: Floats | None  # What each host counts for in the objective. None means 1.
    outbreak: Outbreak | None  # None means the steady state.
    look_back: float  # The longest that the steady state is waited for.
    removed: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # Hosts and links.

    def __getstate__(self) -> dict[str, Any]:
        """The tables are quicker to rebuild than to send."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def without(self, items: Ints) -> "Setting":
        return replace(self, removed=np.union1d(self.removed, items)) if len(items) else self

    @property
    def _cut(self) -> Ints:
        links = self.removed - 2 * self.network.nodes
        return links[links >= 0]

    @cached_property
    def live(self) -> Flags:
        """The nodes that can be compromised at all."""
        network, outbreak = self.network, self.outbreak
        seeds = (network.column("alpha_scale") > 0) & (self.rates.alpha > 0)
        if outbreak is not None:
            seeds[outbreak.random.chances > 0 if outbreak.random else outbreak.nodes] = True
        patched = self.removed[self.removed < network.nodes]
        return reachable(
            replace(network, alpha_scale=seeds.astype(np.float64)),
            spreads=self.rates.gamma > 0,
            patched=patched.astype(np.int32),
            cut=self._cut.astype(np.int32),
        )

    @cached_property
    def stakes(self) -> Floats:
        """Each node's value, if it can be compromised."""
        return np.where(self.live, 1.0 if self.values is None else self.values, 0.0)

    @cached_property
    def exposures(self) -> Floats:
        return self.rates.alpha * self.network.column("alpha_scale") * self.live

    @cached_property
    def recoveries(self) -> Floats:
        return self.rates.recovery * self.network.column("recovery_scale")

    @cached_property
    def turnovers(self) -> Floats:
        """By node: the rate at which a compromise ends, by recovery or with the outbreak's time."""
        if self.outbreak is None or not self.outbreak.times[-1]:
            return self.recoveries
        return np.asarray(self.recoveries + 1 / self.outbreak.times[-1])

    @cached_property
    def started(self) -> Indices:
        """Those compromised at time 0, or in the steady state those that always are."""
        if self.outbreak is None:
            return np.flatnonzero(self.live & (self.recoveries == 0)).astype(np.int32)
        return np.unique(self.outbreak.nodes[self.live[self.outbreak.nodes]])

    @cached_property
    def _remains(self) -> Network:
        """Without the links that can carry no attack."""
        network, graph = self.network, self.network.graph
        if self.live.all() and not len(self.removed):
            return network
        kept = self.live[graph.sources] & self.live[graph.targets]
        kept[self._cut] = False
        weights = np.where(kept, 1.0 if graph.weights is None else graph.weights, 0.0)
        exposed = None if network.alpha_scale is None else network.alpha_scale * self.live
        return replace(network, graph=replace(graph, weights=weights), alpha_scale=exposed)

    def matters(self) -> Flags:
        """By item: whether it lies on any way to a node with a stake. No other has a drop."""
        graph = self.network.graph
        attacked, attackers, rates, links = self.arcs(backwards=True)
        reversed_arcs = Graph(graph.labels, attacked, attackers, rates, directed=True)
        leads = reachable(Network(reversed_arcs, self.stakes))
        carries = np.zeros(graph.edges, bool)
        carries[links[leads[attacked] & (rates > 0)]] = True
        return np.concatenate([leads, leads & (self.exposures > 0), carries])

    @cached_property
    def kept(self) -> dict[object, Any]:
        """Tables that the jobs on this setting share."""
        return {}

    def clocks(self, backwards: bool) -> EventClocks:
        if (key := ("clocks", backwards)) not in self.kept:
            contacts = build_contacts(classify_nodes(self._remains, backwards=backwards))
            alpha = 0.0 if backwards else self.rates.alpha
            self.kept[key] = build_event_clocks(
                contacts, alpha, self.rates.recovery, self.rates.gamma
            )
        clocks: EventClocks = self.kept[key]
        return clocks

    def arcs(self, backwards: bool) -> Arcs:
        if (key := ("arcs", backwards)) not in self.kept:
            tails, heads, scales = self._remains.arc_scales()
            if backwards:
                tails, heads = heads, tails
            scales = np.ones(len(tails)) if scales is None else scales
            arcs = np.flatnonzero(scales > 0)
            keys = edge_keys.pack(heads[arcs], tails[arcs], directed=True)
            arcs = arcs[edge_keys.sorting_order(keys)]
            links = (arcs % max(1, self.network.graph.edges)).astype(np.uint32)
            self.kept[key] = Arcs(tails[arcs], heads[arcs], self.rates.gamma * scales[arcs], links)
        found: Arcs = self.kept[key]
        return found
