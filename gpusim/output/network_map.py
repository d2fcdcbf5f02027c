"""A map of a network: which hosts and links it shows, where, and how they are marked.

The page and the picture both draw it, on a sheet of WIDTH by HEIGHT with y running down.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from gpusim.arrays import Flags, Floats, Ints
from gpusim.graphs.graph import Graph
from gpusim.results.explanation import Explanation
from gpusim.wording import printable

WIDTH, HEIGHT, FONT = 960, 620, 12
MOST_HOSTS, MOST_LINKS = 300, 450
PATH_COLOUR, LINK_COLOUR, INK, UNCOLOURED = "#0b63b5", "#c3c9d1", "#1b2430", "#eef1f4"

_MARGIN = 44, 26
_MARKED_CHOKE_POINTS, _MARKED_PATHS, _NAMED_HUBS, _MOST_TARGETS = 5, 5, 8, 100
_LEAST_CHOKE_SHARE, _LEAST_SHARE = 0.005, 0.001  # Of the objective, to be marked or preferred.
_MOST_LETTERS, _LONGEST_NAME, _LETTER = 300, 24, 0.62 * FONT
_WIDE_RANGE, _MOST_DECADES = 30, 4  # Beyond that ratio, colours go by powers of ten.

Point = tuple[float, float]


class Host(NamedTuple):
    node: int
    x: float
    y: float
    radius: float
    colour: str
    target: bool
    choke_point: bool


class Link(NamedTuple):
    """From rim to rim. `head` is an arrowhead's corners, if it has a direction to show."""

    ends: tuple[int, int]  # Nodes.
    start: Point
    end: Point
    head: list[Point]
    on_path: bool


class Name(NamedTuple):
    text: str
    x: float  # Of its middle.
    y: float
    bold: bool


class Scale(NamedTuple):
    """From a probability to a colour."""

    low: float  # 0 for an even scale.
    high: float

    @classmethod
    def of(cls, probabilities: Floats) -> "Scale":
        if not len(seen := probabilities[probabilities > 0]):
            return cls(0, 1)
        low, high = float(np.quantile(seen, 0.2)), float(seen.max())
        if high > _WIDE_RANGE * low:
            top = np.ceil(np.log10(high))
            return cls(10 ** max(np.floor(np.log10(low)), top - _MOST_DECADES), 10**top)
        steps = 10 ** np.floor(np.log10(high)) * np.array([1, 2, 4, 6, 8, 10])
        return cls(0, float(steps[np.searchsorted(steps, high * (1 - 1e-9))]))

    def colour(self, probability: float) -> str:
        if not probability > 0:
            return UNCOLOURED
        if self.low:
            return shade(np.log(probability / self.low) / np.log(self.high / self.low))
        return shade(probability / self.high)

    @property
    def ticks(self) -> list[str]:
        """At even steps along the colours."""
        decades = round(np.log10(self.high / self.low)) if self.low else 0
        marks = np.geomspace(*self, decades + 1) if self.low else np.linspace(*self, 3)
        return [f"{100 * mark:.3g}%" for mark in marks]


def shade(place: float) -> str:
    return to_hex(colormaps["YlOrRd"](0.06 + 0.9 * min(max(place, 0), 1)))


@dataclass(frozen=True)
class NetworkMap:
    hosts: list[Host]  # Those that matter most come first.
    links: list[Link]
    names: list[Name]
    scale: Scale | None  # None if the hosts' probabilities are not known.
    extent: str  # What is left out, if anything.

    @property
    def marks(self) -> list[str]:
        """Those that the legend must explain."""
        used = {
            "target": any(host.target for host in self.hosts),
            "choke point": any(host.choke_point for host in self.hosts),
            "likeliest paths": any(link.on_path for link in self.links),
        }
        return [mark for mark in used if used[mark]]


def map_of(found: Explanation, probabilities: Floats | None) -> NetworkMap:
    graph, targets = found.graph, found.targets or ()
    chances = np.zeros(graph.nodes) if probabilities is None else probabilities
    others = sorted((x for x in found.hosts if x.node not in targets), key=lambda x: -x.drop)
    chokes = [x.node for x in others[:_MARKED_CHOKE_POINTS] if x.share >= _LEAST_CHOKE_SHARE]
    paths = sorted(found.paths, key=lambda path: -path.share)
    marked = [x for x in paths[:_MARKED_PATHS] if targets or x.share >= _LEAST_SHARE]
    foremost = [*targets[:_MOST_TARGETS], *chokes, *(node for x in marked for node in x.nodes)]
    listed = chain(
        (x.node for x in others),
        *(x.nodes for x in paths if found.targets),
        *(x.nodes for x in found.links if x.share >= _LEAST_SHARE),
        (x.node for x in found.entries if found.targets),
    )
    first = list(dict.fromkeys([*foremost, *listed]))[:MOST_HOSTS]
    worth = 1 if targets else found.network.column("value") + 1e-9
    nodes = _grown(graph, first, chances * worth, upstream=bool(targets) and graph.directed)
    steps = {pair for path in marked for pair in pairwise(path.nodes)}
    pairs, among = _links(found, nodes, chances, [edge for x in marked for edge in x.edges])

    scale = None if probabilities is None else Scale.of(chances[nodes])
    small = float(np.clip(62 / len(nodes) ** 0.5, 4, 11))
    shares = {x.node: x.share / others[0].share for x in others if x.share >= _LEAST_CHOKE_SHARE}
    radii = np.array([small * (1 + 0.9 * shares.get(node, 0) ** 0.5) for node in nodes])
    radii[np.isin(nodes, chokes)] += 2
    radii[np.isin(nodes, targets)] = max(1.7 * small, 11) if len(targets) < 10 else 1.2 * small
    places = _spread(_layout(nodes, pairs, set(foremost)), radii)
    hosts = {
        node: Host(
            *(node, x, y, radius, scale.colour(chances[node]) if scale else UNCOLOURED),
            target=node in targets,
            choke_point=node in chokes,
        )
        for node, (x, y), radius in zip(nodes, places.tolist(), radii.tolist(), strict=True)
    }
    links = []
    for tail, head in pairs:
        if not graph.directed and (head, tail) in steps:
            tail, head = head, tail
        links.append(_link(hosts[tail], hosts[head], (tail, head) in steps, graph.directed))
    links.sort(key=lambda link: link.on_path)
    degrees = Counter(chain(*pairs))
    hubs = [node for node, degree in degrees.most_common(_NAMED_HUBS) if degree > 4]
    always = dict.fromkeys(node for node in (*foremost, *hubs) if node in hosts)
    names = list(
        _names(graph, [hosts[x] for x in always | dict.fromkeys(hosts)], links, len(always))
    )
    extent = _extent(graph, len(hosts), len(links), among)
    return NetworkMap(list(hosts.values()), links, names, scale, extent)


def _extent(graph: Graph, hosts: int, links: int, among: int) -> str:
    if hosts == graph.nodes and links == among:
        return ""
    which = f"the {hosts:,} of {graph.nodes:,} hosts that matter most"
    some = f", and {links:,} of the {among:,} links between them: the busiest that join them up"
    return f"The map shows {which if hosts < graph.nodes else 'all hosts'}{some * (links < among)}."


def _grown(graph: Graph, first: list[int], scores: Floats, upstream: bool) -> list[int]:
    """Fill the map with the best of the neighbours, so that it hangs together; or, `upstream`, of
    the attackers."""
    nodes, taken = list(first), np.zeros(graph.nodes, bool)
    while (room := min(MOST_HOSTS, graph.nodes) - len(nodes)) > 0:
        taken[nodes] = True
        near: Flags = np.zeros(graph.nodes, bool)
        if graph.nodes > MOST_HOSTS:
            near[graph.sources[taken[graph.targets]]] = True
            near[graph.targets[taken[graph.sources]]] |= not upstream
        offered = np.flatnonzero(near & ~taken)
        if not len(offered):
            offered = np.flatnonzero(~taken)
            room = room if graph.nodes <= MOST_HOSTS else min(room, 30)
        nodes += offered[np.argsort(-scores[offered], kind="stable")[:room]].tolist()
    return nodes


def _links(
    found: Explanation, nodes: list[int], chances: Floats, marked: list[int]
) -> tuple[list[tuple[int, int]], int]:
    """The ends of the links to draw, and how many there are among these hosts.

    Of too many: the paths', those whose cut saves most, and the busiest that join the rest up.
    """
    graph, shown = found.graph, np.zeros(found.graph.nodes, bool)
    shown[nodes] = True
    edges: Ints = np.flatnonzero(shown[graph.sources] & shown[graph.targets])
    tails, heads = graph.sources[edges], graph.targets[edges]
    if len(edges) > MOST_LINKS:
        both = chances[tails] + chances[heads]
        busy = (chances[tails] if graph.directed else both) + 1e-12
        busy = busy * (1 if graph.weights is None else graph.weights[edges])
        listed = np.isin(edges, [x.edge for x in found.links[:100] if x.share >= _LEAST_SHARE])
        order = np.lexsort((-busy, ~listed, ~(on_path := np.isin(edges, marked))))
        joined: nx.utils.UnionFind[int] = nx.utils.UnionFind()
        kept = on_path | listed
        for at, tail, head in zip(order, tails[order].tolist(), heads[order].tolist(), strict=True):
            kept[at] |= joined[tail] != joined[head]
            joined.union(tail, head)
        tails, heads = tails[kept], heads[kept]
    return list(zip(tails.tolist(), heads.tolist(), strict=True)), len(edges)


def _layout(nodes: list[int], pairs: list[tuple[int, int]], named: set[int]) -> Floats:
    """Kamada and Kawai's, with room around hubs and `named` hosts, and turned to fit the sheet."""
    drawn: nx.Graph[int] = nx.empty_graph(nodes)
    drawn.add_edges_from(pairs)
    for tail, head, link in drawn.edges(data=True):
        fewer, more = sorted([drawn.degree[tail], drawn.degree[head]])
        link["weight"] = more**0.35 * (1 if fewer == 1 else min(fewer, 12) ** 0.3)
        link["weight"] *= 1.35 ** len(named & {tail, head})
    apart = nx.floyd_warshall_numpy(drawn, nodes)
    apart[np.isinf(apart)] = 0.6 * apart[np.isfinite(apart)].max() + 1
    lengths = {a: dict(zip(nodes, row, strict=True)) for a, row in zip(nodes, apart, strict=True)}
    start = nx.spring_layout(drawn, weight=None, seed=0)
    found = nx.kamada_kawai_layout(drawn, lengths, start) if len(nodes) > 2 else start
    places = np.array([found[node] for node in nodes])
    places -= places.mean(axis=0)
    places = places @ np.linalg.eigh(places.T @ places)[1][:, ::-1]
    reach = np.maximum(np.ptp(places, axis=0), 0.3 * np.ptp(places) + 1e-9)
    middle, sheet = (places.max(axis=0) + places.min(axis=0)) / 2, np.array([WIDTH, HEIGHT])
    filled = min(1, 0.35 + len(nodes) / 30) * (sheet - 2 * np.array(_MARGIN))
    return np.asarray(sheet / 2 + (places - middle) / reach * filled)


def _spread(places: Floats, radii: Floats) -> Floats:
    """Push apart hosts that would touch."""
    least = radii[:, None] + radii + radii.min()
    np.fill_diagonal(least, 0)
    places = places + np.random.default_rng(0).uniform(-0.1, 0.1, places.shape)
    for _ in range(60):
        offsets = places[:, None] - places
        distances = np.hypot(offsets[..., 0], offsets[..., 1]) + 1e-9
        if (overlaps := np.maximum(least - distances, 0)).max() < 1:
            break
        places = places + 0.5 * np.einsum("ijk,ij->ik", offsets, overlaps / distances)
        places = places.clip(min(_MARGIN), np.array([WIDTH, HEIGHT]) - min(_MARGIN))
    return places


def _link(tail: Host, head: Host, on_path: bool, directed: bool) -> Link:
    start, end = complex(tail.x, tail.y), complex(head.x, head.y)
    along = (end - start) / (abs(end - start) or 1)
    start, end = start + along * tail.radius, end - along * (head.radius + 1.5)
    size = 10 if on_path else 5.5 * directed
    corners = [end, *(end - along * size * (1 + side * 0.42j) for side in (-1, 1))]
    start_at, end_at, *arrow = ((z.real, z.imag) for z in (start, end - along * size, *corners))
    return Link((tail.node, head.node), start_at, end_at, arrow if size else [], on_path)


def _names(graph: Graph, hosts: list[Host], links: list[Link], foremost: int) -> Iterator[Name]:
    """Each goes on the side that hides least. But for the foremost, it must hide nothing."""
    # The middle, the half width and height, and the harm in hiding it.
    boxes = [(x.x, x.y, x.radius, x.radius, 8 if x.target or x.choke_point else 2) for x in hosts]
    for link in (link for link in links if link.on_path):
        boxes += [(x, y, 1, 1, 1) for x, y in np.linspace(link.start, link.end, 8).tolist()]
    written = 0
    for place, host in enumerate(hosts):
        if written >= _MOST_LETTERS * (1 if place >= foremost else 1.5):
            return
        text = printable(graph.labels.caption(host.node))
        text = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
        bold = host.target or host.choke_point
        letters = len(text) + 0.2 * sum(map(str.isupper, text))
        half = np.array([letters * _LETTER * (1.1 if bold else 1) / 2, FONT * 0.6])
        sides = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
        clear = host.radius * np.where(sides.all(axis=1), 0.7, 1)[:, None] + 2 + 2 * bold
        spots = ((host.x, host.y) + sides * (half + clear)).clip(half, (WIDTH, HEIGHT) - half)
        taken = np.array(boxes)
        hits = (np.abs(spots[:, None] - taken[:, :2]) < half + taken[:, 2:4]).all(axis=2)
        hits[:, place] &= ~sides.all(axis=1)
        hidden = hits @ taken[:, 4]
        if hidden[best := int(hidden.argmin())] < (100 if place < foremost else 1):
            (x, y), written = spots[best].tolist(), written + max(len(text), 8)
            boxes.append((x, y, half[0], half[1], 100))
            yield Name(text, x, y, bold)
