"""Simulated q over a grid."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from gpusim.output.plots import canvas, curves
from gpusim.output.plots.grid import GridPlot, Layer
from gpusim.output.plots.grid_figure import draw_grid
from gpusim.output.plots.phases import phases_note
from gpusim.output.plots.solution import theory_layers
from gpusim.results.intervals import critical_value
from gpusim.results.simulation import Simulation
from gpusim.results.sweep import Sweep
from gpusim.wording import brief_rates


def _grid(result: Sweep) -> GridPlot:
    outcomes, shape = result.outcomes, (len(result.outcomes), len(result.grid))
    replicas = np.array([outcome.replicas for outcome in outcomes])
    counts, q = np.unique(replicas), np.array([outcome.q.mean for outcome in outcomes])
    low, high = np.stack([outcome.q_interval for outcome in outcomes], 1)
    layers = {"simulated": Layer(q, (low, high) if counts[-1] > 1 else None, "95% interval")}
    theory = {key: np.asarray(c, float).reshape(shape) for key, c in result.theory.items()}
    layers |= theory_layers(theory, crowded=bool((np.ptp(result.grid, axis=0) > 0).sum() > 1))

    done = np.unique(counts[counts > 0])
    sizes = " to ".join(f"{count:,}" for count in dict.fromkeys([*done[:1], *done[-1:]]))
    notes = [f"{sizes} replica{'s' * (sizes != '1')}"] if sizes else []
    notes += phases_note(outcomes[0].phases)
    if waiting := int((replicas == 0).sum()):
        notes.append(f"{waiting:,} of {q.size:,} points unfinished")
    if unmet := sum(int((outcome.unmet > 0).sum()) for outcome in outcomes):
        notes.append(f"q is a lower bound at {unmet:,} points, short of the steady state")
    most = 60 if len(outcomes) == 1 else 38
    names = [graph.name for graph in result.graphs]
    return GridPlot([canvas.file_title(x, most, names) for x in names], result.grid, layers, notes)


def _subject(finished: bool) -> str:
    return "Simulated compromise" + " so far (unfinished)" * (not finished)


def draw(result: Sweep) -> Figure:
    grid, subject = _grid(result), _subject(result.finished)
    if "susceptibility" not in result.columns or len(grid.varying) != 1:
        return draw_grid(grid, subject)
    value, error = np.stack([outcome.susceptibility for outcome in result.outcomes], 1)
    reach = error * critical_value([outcome.replicas for outcome in result.outcomes])
    layer = Layer(value, (np.maximum(value - reach, 0), value + reach), "95% interval")
    grids = {
        canvas.Q_LABEL: grid,
        "susceptibility": replace(grid, layers={"simulated": layer}),
    }
    figure, legend = curves.stacked(grids)
    names = grid.graphs[0] if len(grid.graphs) == 1 else f"{len(grid.graphs)} graphs"
    details = "; ".join([brief_rates(grid.fixed), *grid.notes])
    return canvas.finish(figure, f"{subject} on {names}", details, legend)


def draw_point(result: Simulation) -> Figure:
    """For a point of a sweep that kept nothing but q."""
    grid, only = _grid(Sweep([result.outcome], result.provenance)), [result.point]
    q, band, label = grid.layers["simulated"]
    layer = Layer(q[:, only], band and (band[0][:, only], band[1][:, only]), label)
    point = replace(grid, points=grid.points[only], layers={"simulated": layer}, notes=[])
    return draw_grid(point, _subject(result.finished))
