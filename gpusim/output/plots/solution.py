"""What theory says over a grid."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from gpusim.arrays import Floats
from gpusim.output.plots import canvas
from gpusim.output.plots.grid import GridPlot, Layer
from gpusim.output.plots.grid_figure import draw_grid
from gpusim.theory.point import COLUMNS

if TYPE_CHECKING:
    from gpusim.results.solution import Solution

_METHODS = {"q_exact": "exact", "q_pair": "pair approximation", "q_mean_field": "mean field"}


def theory_layers(columns: Mapping[str, Floats], crowded: bool) -> dict[str, Layer]:
    """The methods that gave answers, best first. A crowded picture gets the best and the paper."""
    known = [key for key in _METHODS if key in columns and np.isfinite(columns[key]).any()]
    # A method with answers at a few points only, such as alpha = 0, must not lead.
    known.sort(key=lambda key: bool(np.isnan(columns[key]).mean() >= 0.5))
    layers = {_METHODS[key]: Layer(columns[key]) for key in known[: 1 if crowded else None]}
    if "q_renewal" in columns and np.isfinite(columns["q_renewal"]).any():
        layers["paper's equation"] = Layer(columns["q_renewal"])
    return layers


def draw(result: "Solution") -> Figure:
    points = np.array([point.rates for point in result.points])
    columns = {
        name: np.array([[getattr(point, name) for point in result.points]], float)
        for name in COLUMNS
    }
    crowded = (np.ptp(points, axis=0) > 0).sum() > 1
    lower, upper = np.array([[point.certain_bounds for point in result.points]]).transpose(2, 0, 1)
    layers = theory_layers(columns, bool(crowded)) or {"upper bound": Layer(upper)}
    first = next(iter(layers))
    if not crowded:
        layers[first] = Layer(layers[first].q, (lower, upper), "rigorous bounds")
    notes = [first] if len(layers) == 1 else []
    if rare := sum(point.may_die_out for point in result.points):
        where = f" at {rare:,} of {len(points):,} points" * (len(points) > 1)
        notes.append(f"outbreaks are rare{where}: the approximations hold only while one lasts")
    return draw_grid(GridPlot([canvas.file_title(result.graph)], points, layers, notes), "Theory")
