"""What theory says, without simulating."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from gpusim.errors import InputError
from gpusim.graphs.labels import Labels
from gpusim.graphs.specs import parse_spec
from gpusim.io.inputs import TableSource, load_network, load_points
from gpusim.io.sources import GraphSource, ReadOptions
from gpusim.io.tables.histogram import looks_like_histogram, read_degree_histogram
from gpusim.model.network import Network
from gpusim.model.rates import Axis, Rates
from gpusim.resources import require_memory
from gpusim.theory.degrees import DegreeDistribution, Histogram, Regular, in_degrees
from gpusim.theory.evaluate import evaluate
from gpusim.theory.exact.states import MAX_NODES
from gpusim.theory.named import spec_degrees
from gpusim.theory.point import BEST_FIRST, COLUMNS, Point

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_GENERATED = 2 * 10**7  # Nodes plus edges.
_SCALARS = ("q", "method", *COLUMNS, "renewal_roots", "paper_disagrees", "may_die_out", "converged")


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One `Point` for each parameter point."""

    graph: str
    degrees: DegreeDistribution
    degrees_only: bool
    """Whether the answers come from the degree distribution alone."""
    homogeneous: bool
    """Whether this is the paper's model, with no weight or multiplier."""
    points: list[Point]
    labels: Labels | None
    """The order of the per-node arrays, if those were asked for."""

    @property
    def nodes(self) -> int | None:
        return self.degrees.nodes

    def __repr__(self) -> str:
        first = self.points[0]
        size = f"{len(self.points):,} points"
        q = f"q={first.q}{' while an outbreak lasts' * first.may_die_out}"
        answer = f"{q}, method={first.method}" if len(self.points) == 1 else size
        return f"<Solution {self.graph!r}: {answer}>"

    def to_dict(self) -> dict[str, Any]:
        """The document that `gpusim solve --json` prints."""
        return {
            "graph": self.graph,
            "nodes": self.nodes,
            "mean_degree": self.degrees.mean,
            "degrees_only": self.degrees_only,
            "homogeneous": self.homogeneous,
            "points": [
                _row(point)
                | {"missing": dict(point.missing), "caveats": list(point.caveats)}
                | self._node_maps(point)
                for point in self.points
            ],
        }

    def _node_maps(self, point: Point) -> dict[str, dict[str, float] | None]:
        if self.labels is None:
            return {}
        return {
            f"node_{name}": None if q is None else dict(zip(self.labels, q.tolist(), strict=True))
            for name, q in _node_columns(point).items()
        }

    def to_pandas(self, *, per_node: bool = False) -> "DataFrame":
        """A row for each point; or, with `per_node`, for each point and node."""
        import pandas as pd

        if not per_node:
            table = pd.DataFrame(map(_row, self.points))
        elif self.labels is None:
            raise InputError("No per-node values were kept. Call solve with per_node=True.")
        else:
            node = {"node": list(self.labels)}
            blocks = (point.rates._asdict() | node | _node_columns(point) for point in self.points)
            table = pd.concat(map(pd.DataFrame, blocks), ignore_index=True)
        return table.astype({name: float for name in table if str(name).startswith(("q", "end"))})


def _row(point: Point) -> dict[str, Any]:
    row = dict(zip(Rates._fields, point.rates, strict=True)) | {
        name: getattr(point, name) for name in _SCALARS
    }
    row |= {f"endemic_{method}": point.endemic.get(method) for method in BEST_FIRST[1:]}
    if point.value_compromised is not None:
        row["value_compromised"] = point.value_compromised
    return row


def _node_columns(point: Point) -> dict[str, Any]:
    by_method = {f"q_{method}": point.node_estimates.get(method) for method in BEST_FIRST}
    return {"q": point.node_q} | by_method


def solve(
    graph: "GraphSource | Network | DegreeDistribution | None" = None,
    *,
    alpha: Axis | None = None,
    beta: Axis | None = None,
    gamma: Axis | None = None,
    eta: Axis | None = None,
    points: "TableSource | None" = None,
    nodes: "TableSource | None" = None,
    per_node: bool = False,
    degrees_only: bool = False,
    histogram: str | os.PathLike[str] | None = None,
    **read: Unpack[ReadOptions],
) -> Solution:
    """The long-run share of compromised nodes, by every method within reach.

    Each rate is a number or a grid axis; `points` lists parameter points instead. `nodes` is a
    table of multipliers, and `per_node` keeps each node's probability.

    `degrees_only` uses nothing but the degree distribution, so a spec is not generated.
    `histogram` names a file of degrees and counts, in place of `graph`.
    """
    if (graph is None) == (histogram is None):
        raise InputError("Give either a graph or --histogram FILE, and not both.")
    grid = load_points(alpha, beta, gamma, eta, points, **read)
    wants_nodes = per_node or nodes is not None or read.get("weight") is not None
    if histogram is not None:
        source: Any = histogram
        degrees: DegreeDistribution | None = _read_histogram(histogram, read)
    else:
        source, degrees = graph, degrees_in_place_of(graph, degrees_only, wants_nodes, read)
    if wants_nodes and (degrees_only or degrees is not None):
        raise InputError(
            "--per-node, --nodes and --weight need a graph, and a degree distribution has no "
            "nodes or edges. Leave them out, or solve the graph itself."
        )
    if degrees is not None:
        name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else str(source)
        return Solution(name, degrees, True, True, list(evaluate(None, degrees, grid)), None)
    network = load_network(source, nodes, **read)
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


def _read_histogram(path: str | os.PathLike[str], read: ReadOptions) -> Histogram:
    return Histogram(*read_degree_histogram(path, read.get("encoding"), read.get("decimal")))


def degrees_in_place_of(
    graph: object,
    degrees_only: bool,
    wants_nodes: bool,
    read: ReadOptions,
    by_symmetry: bool = True,
) -> DegreeDistribution | None:
    """The distribution, if there is no graph to load or nothing to gain by loading it."""
    if isinstance(graph, DegreeDistribution):
        return graph
    if not isinstance(graph, str | os.PathLike):
        return None
    name = os.fsdecode(graph)
    if name == "-" or os.path.exists(name):
        told = any(read.get(key) is not None for key in ("format", "source", "target"))
        sniffed = not told and looks_like_histogram(name, read.get("encoding"))
        return _read_histogram(name, read) if sniffed else None
    spec = parse_spec(name)
    if spec is None or wants_nodes or (degrees := spec_degrees(spec)) is None:
        return None
    count = spec.parameters["n"]
    symmetric = isinstance(degrees, Regular) and (count > MAX_NODES or spec.kind == "complete")
    too_large = count * (1 + degrees.mean / 2) > _MOST_GENERATED
    return degrees if degrees_only or (symmetric and by_symmetry) or too_large else None
