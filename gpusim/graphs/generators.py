"""Graphs made from specs. A spec gives the same graph on every machine."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpusim.arrays import Flags, Floats, Indices, Ints
from gpusim.errors import ResourceError
from gpusim.graphs import edge_keys
from gpusim.graphs.graph import Graph, from_edges
from gpusim.graphs.labels import Labels
from gpusim.graphs.specs import Spec
from gpusim.progress import stage
from gpusim.resources import require_memory
from gpusim.wording import counted

# numpy promises never to change RandomState's methods, and makes no such promise for Generator.
Stream = np.random.RandomState
# Each of these decides which graph a seed gives.
_BLOCK, _PLOD_BLOCK, _FEWEST_TRIES, _SWITCHING_ROUNDS = 1 << 15, 1 << 18, 512, 30
_SECONDS_EACH = {
    "regular": 2e-7,
    "random": 1e-7,
    "barabasi-albert": 3e-7,
    "power-law": 3e-7,
    "plod": 2e-6,
}
"""Roughly, for a node or an edge."""
_LOG_2 = 0.6931471805599453


def seeded_stream(seed: int) -> Stream:
    return Stream(np.random.PCG64(seed))


def _shuffle(values: Indices, stream: Stream) -> None:
    """`stream.shuffle` holds the GIL for seconds. Generator's does not, and serves if it agrees."""
    quick = np.random.Generator(np.random.PCG64(0)).permutation(1000)
    agrees = np.array_equal(quick, seeded_stream(0).permutation(1000))
    (np.random.Generator(stream._bit_generator) if agrees else stream).shuffle(values)


def _log_ratio(z: Floats) -> Floats:
    """log((1 + z) / (1 - z)) for |z| up to 0.18."""
    square, total = z * z, np.full_like(z, 1 / 23)
    for odd in range(21, 0, -2):
        total *= square
        total += 1 / odd
    return 2 * z * total


def log(x: ArrayLike) -> Floats:
    """The natural logarithm by + - * / alone: numpy's last bit depends on the processor."""
    fraction, power = np.frexp(np.asarray(x, np.float64))
    small = fraction < 0.7071
    fraction = np.where(small, 2 * fraction, fraction)
    result: Floats = _log_ratio((fraction - 1) / (fraction + 1)) + (power - small) * _LOG_2
    return result


def log_complement(p: float) -> float:
    """log(1 - p), accurate for tiny p."""
    return float(_log_ratio(np.array(-p / (2 - p))) if p < 0.25 else log(1 - p))


def generate(spec: Spec, name: str) -> Graph:
    n = int(spec.parameters["n"])
    if n > edge_keys.MAX_NODES:
        raise ResourceError(
            f"{name} is too large to hold in memory: the limit is {edge_keys.MAX_NODES:,} nodes. "
            "Use a smaller n."
        )
    with ExitStack() as stages:

        def reserve(edges: float, per_edge: float = 32, per_node: int = 16) -> None:
            """Called before each part of the work, once its size is known."""
            label, remedy = f"Generating {name}", "Use fewer nodes or a lower degree."
            require_memory(per_edge * edges + per_node * n, label, remedy)
            stages.close()
            stages.enter_context(stage(label, (edges + n) * _SECONDS_EACH.get(spec.kind, 5e-8)))

        keys, left_out = _edges(spec, n, reserve)
        graph = from_edges(Labels(range(n)), *edge_keys.ends(keys), directed=False, name=name)
    notes = [f"{counted(left_out, 'edge')} left out for want of partners"] if left_out else []
    return replace(graph, format="generator", notes=tuple(notes))


def _edges(spec: Spec, n: int, reserve: Callable[..., None]) -> tuple[Ints, int]:
    """The edges, and how many more the drawn degrees asked for."""
    given = spec.parameters
    stream = seeded_stream(int(given["seed"]))
    match spec.kind:
        case "regular":
            degree = int(given["degree"])
            # The denser the graph, the more of its edges need switching.
            reserve(n * degree / 2, per_edge=40 + 200 * min(degree, n - degree) / n)
            return regular_edges(n, degree, stream), 0
        case "random":
            reserve(given["p"] * n * (n - 1) / 2)
            return random_edges(n, given["p"], stream), 0
        case "barabasi-albert":
            reserve(given["m"] * (n - given["m"]))
            return preferential_edges(n, int(given["m"]), stream), 0
        case "power-law":
            least, exponent = given["min-degree"], given["exponent"]
            reserve(n * least / 2, per_node=80)
            degrees = power_law_degrees(n, least, exponent, stream)
            reserve(int(degrees.sum()) / 2, per_edge=40 if exponent > 1.2 else 240)
            return edges_with_degrees(degrees, stream, _SWITCHING_ROUNDS)
        case "plod":
            reserve(0, per_node=80)
            credits = plod_credits(n, given, stream)
            reserve(int(credits.sum()) / 2, per_edge=150)
            keys = plod_edges(credits, stream)
            return keys, int(credits.sum()) // 2 - len(keys)
        case "complete":
            reserve(n * (n - 1) / 2)
            return complete_edges(n), 0
    reserve(n)
    nodes = np.arange(n, dtype=np.int32)
    if spec.kind == "ring":
        return edge_keys.pack(nodes, np.roll(nodes, 1), directed=False), 0
    return edge_keys.pack(np.zeros_like(nodes[1:]), nodes[1:], directed=False), 0


def _keys(pairs: Ints) -> Ints:
    """Pair number t(t - 1)/2 + s is the edge from s to t."""
    targets = ((1 + np.sqrt(1 + 8.0 * pairs)) / 2).astype(np.int64)
    targets -= targets * (targets - 1) // 2 > pairs
    targets += targets * (targets + 1) // 2 <= pairs
    return edge_keys.pack(pairs - targets * (targets - 1) // 2, targets, directed=True)


def random_edges(n: int, p: float, stream: Stream) -> Ints:
    """G(n, p): walk through all pairs in order, jumping over geometric runs of absent edges."""
    total, last = n * (n - 1) // 2, -1
    blocks = [np.empty(0, np.int64)]
    log_absent = log_complement(p) if p < 1 else -np.inf
    while log_absent < 0:
        with np.errstate(over="ignore"):
            absent = log(1 - stream.random_sample(_BLOCK)) / log_absent
        pairs = last + np.cumsum(np.minimum(absent, 2.0 * total).astype(np.int64) + 1)
        beyond = pairs >= total
        if beyond.any():
            blocks.append(_keys(pairs[: beyond.argmax()]))
            break
        blocks.append(_keys(pairs))
        last = int(pairs[-1])
    return np.concatenate(blocks)


def complete_edges(n: int) -> Ints:
    total = n * (n - 1) // 2
    keys = np.empty(total, np.int64)
    for start in range(0, total, _BLOCK):
        keys[start : start + _BLOCK] = _keys(np.arange(start, min(start + _BLOCK, total)))
    return keys


def _unshared(rows: Ints) -> Flags:
    """The rows none of whose values occurs earlier."""
    first = np.zeros(rows.size, np.bool_)
    first[np.unique(rows, return_index=True)[1]] = True
    return np.asarray(first.reshape(rows.shape).all(axis=1))


def _switch(good: Ints, bad: Ints, stream: Stream) -> tuple[Ints, Ints]:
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


def edges_with_degrees(degrees: Ints, stream: Stream, rounds: int) -> tuple[Ints, int]:
    """Pair the ends of edges at random, then mend loops and repeats.

    Gives sorted distinct edges, and how many were left out as still faulty after `rounds`.
    """
    stubs = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
    _shuffle(stubs, stream)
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


def regular_edges(n: int, degree: int, stream: Stream) -> Ints:
    if 2 * degree > n - 1:
        # A dense graph leaves no room for switches, but its complement does.
        everything = complete_edges(n)
        absent = regular_edges(n, n - 1 - degree, stream)
        return np.delete(everything, np.searchsorted(everything, absent))
    while True:
        keys, left_out = edges_with_degrees(np.full(n, degree), stream, rounds=200)
        if not left_out:
            return keys


def power_law_degrees(n: int, least: float, exponent: float, stream: Stream) -> Ints:
    """Ceilings of Pareto variables, at most n - 1, the largest lowered by 1 if the sum is odd."""
    logs = log(least) - log(1 - stream.random_sample(n)) / exponent
    degrees = 1 + np.searchsorted(log(np.arange(1, n - 1)), logs, side="right")
    degrees[degrees.argmax()] -= degrees.sum() % 2
    return degrees


def _attach(chosen: Indices, rows: Ints, stream: Stream) -> None:
    """Fill these rows. Row r holds the m older nodes that node m + r links to; -1 if unsettled.

    A uniformly random end of an earlier edge is a node drawn in proportion to its degree. A draw
    that lands in an unsettled row waits for it, and one that repeats a neighbour is made again.
    """
    m = chosen.shape[1]
    limits = np.repeat(2 * m * rows[:, None], m, axis=1)
    draws = stream.randint(0, limits, dtype=np.int64)
    while len(rows):
        edges = draws >> 1
        nodes = np.where(draws & 1, chosen.ravel()[edges], m + edges // m)
        order = np.argsort(nodes, axis=1, kind="stable")
        ranked = np.take_along_axis(nodes, order, axis=1)
        repeated = np.zeros(nodes.shape, np.bool_)
        np.put_along_axis(repeated, order[:, 1:], ranked[:, 1:] == ranked[:, :-1], axis=1)
        ready = ranked[:, 0] >= 0
        repeated &= ready[:, None]
        draws[repeated] = stream.randint(0, limits[repeated], dtype=np.int64)
        settled = ready & ~repeated.any(axis=1)
        chosen[rows[settled]] = nodes[settled]
        rows, draws, limits = rows[~settled], draws[~settled], limits[~settled]


def preferential_edges(n: int, m: int, stream: Stream) -> Ints:
    """Start from a star on m + 1 nodes; each later node links to m distinct older ones."""
    chosen = np.full((n - m, m), -1, np.int32)
    chosen[0] = np.arange(m)
    start = 1
    while start < len(chosen):
        # Batches small enough that few draws land inside them.
        stop = min(len(chosen), start + 1 + min(start, 1 << 18) // m)
        _attach(chosen, np.arange(start, stop), stream)
        start = stop
    arrivals = np.repeat(np.arange(m, n, dtype=np.int32), m)
    return edge_keys.pack(chosen.ravel(), arrivals, directed=False)


def plod_credits(n: int, given: Mapping[str, float], stream: Stream) -> Ints:
    """floor(beta · x^-alpha) for x uniform on 1..n, and at most n - 1."""
    alpha = given["alpha"] if "alpha" in given else 1 / given["exponent"]
    logs = log(np.arange(1, n + 1))
    drawn = stream.randint(0, n, n, np.int64)
    falls = alpha * logs

    def credit_of_each_x(log_beta: float) -> Ints:
        # The margin keeps a product that is exactly whole from rounding down.
        return np.searchsorted(logs[:-1], log_beta - falls + 1e-12, side="right")

    log_beta = float(log(given["beta"]) if "beta" in given else falls[-1])
    if "degree" in given:
        times_drawn = np.bincount(drawn, minlength=n)
        low, log_beta = -1.0, float(falls[-1] + logs[-1])
        for _ in range(40):
            middle = (low + log_beta) / 2
            if credit_of_each_x(middle) @ times_drawn < given["degree"] * n:
                low = middle
            else:
                log_beta = middle
    return credit_of_each_x(log_beta)[drawn]


def plod_edges(credits: Ints, stream: Stream) -> Ints:
    """Link uniformly random pairs that both have credit left, until no such pair is unlinked.

    This is PLOD: Palmer and Steffan, "Generating Network Topologies That Obey Power Laws" (2000).
    """
    left, edges = credits.tolist(), set[int]()
    active = np.flatnonzero(credits)

    def spend(ones: Ints, others: Ints) -> None:
        lows, highs = np.minimum(ones, others).tolist(), np.maximum(ones, others).tolist()
        for low, high in zip(lows, highs, strict=True):
            if left[low] and left[high] and low != high and (key := high << 32 | low) not in edges:
                edges.add(key)
                left[low] -= 1
                left[high] -= 1

    # While this holds, over half of the pairs are free, so random draws make progress.
    while len(active) * (len(active) - 1) > 4 * len(edges):
        for start in range(0, len(active), 2 * _PLOD_BLOCK):
            size = min(_PLOD_BLOCK, (len(active) - start + 1) // 2)
            spend(*active[stream.randint(0, len(active), (2, size), np.int64)])
        active = active[np.array([left[node] > 0 for node in active.tolist()])]
    # Trying each remaining pair once, in random order, is the same process and is sure to end.
    ones, others = np.triu_indices(len(active), 1)
    order = stream.permutation(len(ones))
    spend(active[ones[order]], active[others[order]])
    return np.fromiter(edges, np.int64, len(edges))
