"""What theory says, without simulating."""

import os
from typing import Any

from gpusim.errors import InputError
from gpusim.graphs.specs import parse_spec
from gpusim.io.inputs import load_network, load_points
from gpusim.io.tables.histogram import looks_like_histogram, read_degree_histogram
from gpusim.options import commands
from gpusim.options.reading import Reading
from gpusim.pipeline.command import command
from gpusim.resources import require_memory
from gpusim.results.solution import Solution
from gpusim.theory.degrees import DegreeDistribution, Histogram, Regular, in_degrees
from gpusim.theory.evaluate import evaluate
from gpusim.theory.exact.states import MAX_NODES
from gpusim.theory.named import spec_degrees

_MOST_GENERATED = 2 * 10**7  # Nodes plus edges.


@command(commands.SolveRequest)
def solve(request: commands.SolveRequest) -> Solution:
    """The long-run share of compromised nodes, by every method within reach of theory.

    Small or symmetric graphs are solved exactly. Others get approximations and rigorous bounds,
    beside the paper's own answer. Each rate may be a list or a range, as in `sweep`.
    """
    graph, histogram, nodes = request.graph, request.histogram, request.nodes
    per_node, degrees_only, grid = request.per_node, request.degrees_only, load_points(request)
    wants_nodes = per_node or nodes is not None or request.weight is not None
    if histogram is not None:
        source: Any = histogram
        degrees: DegreeDistribution | None = _read_histogram(histogram, request)
    else:
        source, degrees = graph, degrees_in_place_of(graph, degrees_only, wants_nodes, request)
    if wants_nodes and (degrees_only or degrees is not None):
        raise InputError(
            "--per-node, --nodes and --weight need a graph, and a degree distribution has no "
            "nodes or edges. Leave them out, or solve the graph itself."
        )
    if degrees is not None:
        name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else str(source)
        return Solution(name, degrees, True, True, list(evaluate(None, degrees, grid)), None)
    network = load_network(source, nodes, request)
    loaded, degrees = network.graph, in_degrees(network.graph)
    if degrees_only and not network.homogeneous:
        raise InputError("A degree distribution has no weights or multipliers. Solve the graph.")
    if degrees_only and loaded.directed:
        # What symmetry gives for a regular graph holds only where attacks run both ways.
        degrees = Histogram(degrees.degrees, (degrees.weights * loaded.nodes).round())
    kept = 24 * len(grid) * loaded.nodes * per_node
    require_memory(kept + 200 * (loaded.edges + 2 * loaded.nodes), "Solving", "Try --degrees-only.")
    solved = list(evaluate(None if degrees_only else network, degrees, grid, per_node=per_node))
    labels = loaded.labels if per_node else None
    return Solution(loaded.name, degrees, degrees_only, network.homogeneous, solved, labels)


def _read_histogram(path: str | os.PathLike[str], reading: Reading) -> Histogram:
    return Histogram(*read_degree_histogram(path, reading.encoding, reading.decimal))


def degrees_in_place_of(
    graph: object,
    degrees_only: bool,
    wants_nodes: bool,
    reading: Reading,
    by_symmetry: bool = True,
) -> DegreeDistribution | None:
    """The distribution, if there is no graph to load or nothing to gain by loading it."""
    if isinstance(graph, DegreeDistribution):
        return graph
    if not isinstance(graph, str | os.PathLike):
        return None
    name = os.fsdecode(graph)
    if name == "-" or os.path.exists(name):
        told = any(getattr(reading, key) is not None for key in ("format", "source", "target"))
        sniffed = not told and looks_like_histogram(name, reading.encoding)
        return _read_histogram(name, reading) if sniffed else None
    spec = parse_spec(name)
    if spec is None or wants_nodes or (degrees := spec_degrees(spec)) is None:
        return None
    count = spec.parameters["n"]
    symmetric = isinstance(degrees, Regular) and (count > MAX_NODES or spec.kind == "complete")
    too_large = count * (1 + degrees.mean / 2) > _MOST_GENERATED
    return degrees if degrees_only or (symmetric and by_symmetry) or too_large else None
