"""The result of `solve`."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpusim.errors import InputError
from gpusim.graphs.labels import Labels
from gpusim.model.rates import Rates
from gpusim.results.base import Result
from gpusim.results.provenance import display_names, keyed_by_node
from gpusim.theory.degrees import DegreeDistribution
from gpusim.theory.point import BEST_FIRST, COLUMNS, Point

if TYPE_CHECKING:
    import pandas
else:
    from gpusim.lazy import pandas

_SCALARS = ("q", "method", *COLUMNS, "renewal_roots", "paper_disagrees", "may_die_out", "converged")


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """What theory says: one `Point` for each parameter point."""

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

    @property
    def seed(self) -> None:
        return None

    def _kept_labels(self) -> Labels:
        if self.labels is None:
            raise InputError("No per-node values were kept. Call solve with per_node=True.")
        return self.labels

    def by_node(self, point: int = 0) -> dict[Hashable, float]:
        """Each node's probability at one point, keyed by the caller's own nodes."""
        labels, q = self._kept_labels(), self.points[point].node_q
        if q is None:
            raise InputError("No method gave per-node values at this point. Simulate it instead.")
        return keyed_by_node(labels, q)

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
            **({} if self.labels is None else display_names(self.labels)),
        }

    def _node_maps(self, point: Point) -> dict[str, dict[str, float] | None]:
        if self.labels is None:
            return {}
        return {
            f"node_{name}": None if q is None else dict(zip(self.labels, q.tolist(), strict=True))
            for name, q in _node_columns(point).items()
        }

    def to_pandas(self, *, per_node: bool = False) -> "pandas.DataFrame":
        """A row for each point; or, with `per_node`, for each point and node."""
        if not per_node:
            table = pandas.DataFrame(map(_row, self.points))
        else:
            node = {"node": list(self._kept_labels())}
            blocks = (point.rates._asdict() | node | _node_columns(point) for point in self.points)
            table = pandas.concat(map(pandas.DataFrame, blocks), ignore_index=True)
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
