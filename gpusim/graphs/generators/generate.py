"""From a spec to its graph, refusing first what cannot fit in memory."""

from dataclasses import replace

import numpy as np

from gpusim.arrays import Ints
from gpusim.errors import ResourceError
from gpusim.graphs import edge_keys
from gpusim.graphs.generators import configuration, erdos_renyi, plod, portable
from gpusim.graphs.generators.barabasi_albert import preferential_edges
from gpusim.graphs.graph import Graph, from_edges
from gpusim.graphs.labels import Labels
from gpusim.graphs.specs import Spec
from gpusim.resources import require_memory
from gpusim.wording import counted

_SWITCHING_ROUNDS = 30


def generate(spec: Spec, name: str) -> Graph:
    n = int(spec.parameters["n"])
    if n > edge_keys.MAX_NODES:
        raise ResourceError(
            f"{name} is too large to hold in memory: the limit is {edge_keys.MAX_NODES:,} nodes. "
            "Use a smaller n."
        )
    keys, left_out = _edges(spec, n, name)
    graph = from_edges(Labels(range(n)), *edge_keys.ends(keys), directed=False, name=name)
    notes = [f"{counted(left_out, 'edge')} left out for want of partners"] if left_out else []
    return replace(graph, format="generator", notes=tuple(notes))


def _edges(spec: Spec, n: int, name: str) -> tuple[Ints, int]:
    """The edges, and how many more the drawn degrees asked for."""
    given = spec.parameters
    stream = portable.stream(int(given["seed"]))

    def reserve(edges: float, per_edge: float = 32, per_node: int = 16) -> None:
        remedy = "Use fewer nodes or a lower degree."
        require_memory(per_edge * edges + per_node * n, f"Generating {name}", remedy)

    match spec.kind:
        case "regular":
            degree = int(given["degree"])
            # The denser the graph, the more of its edges need switching.
            reserve(n * degree / 2, per_edge=40 + 200 * min(degree, n - degree) / n)
            return configuration.regular_edges(n, degree, stream), 0
        case "random":
            reserve(given["p"] * n * (n - 1) / 2)
            return erdos_renyi.random_edges(n, given["p"], stream), 0
        case "barabasi-albert":
            reserve(given["m"] * (n - given["m"]))
            return preferential_edges(n, int(given["m"]), stream), 0
        case "power-law":
            least, exponent = given["min-degree"], given["exponent"]
            reserve(n * least / 2, per_node=80)
            degrees = configuration.power_law_degrees(n, least, exponent, stream)
            reserve(int(degrees.sum()) / 2, per_edge=40 if exponent > 1.2 else 240)
            return configuration.edges_with_degrees(degrees, stream, _SWITCHING_ROUNDS)
        case "plod":
            reserve(0, per_node=80)
            credits = plod.plod_credits(n, given, stream)
            reserve(int(credits.sum()) / 2, per_edge=150)
            keys = plod.plod_edges(credits, stream)
            return keys, int(credits.sum()) // 2 - len(keys)
        case "complete":
            reserve(n * (n - 1) / 2)
            return erdos_renyi.complete_edges(n), 0
    reserve(n)
    nodes = np.arange(n, dtype=np.int32)
    if spec.kind == "ring":
        return edge_keys.pack(nodes, np.roll(nodes, 1), directed=False), 0
    return edge_keys.pack(np.zeros_like(nodes[1:]), nodes[1:], directed=False), 0
