"""q as colour, over two rates."""

from typing import cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from gpusim.arrays import Floats
from gpusim.output.plots import canvas
from gpusim.output.plots.grid import GridPlot, Panel, is_logarithmic, spans_decades

_MOST_LABELLED = 8  # Cells along a side.
_MOST_SHAPES = 2500  # More cells than this are stored as pixels, in SVG and PDF too.


def _layout(grid: GridPlot) -> tuple[Figure, list[tuple[Axes, Panel, Floats]], ScalarMappable]:
    """Each panel with its q by point. Other methods get panels too, where there is room."""
    facets, columns = grid.facets(grid.varying[:1:-1])
    layers = list(grid.layers.items())
    if len(layers) > 1 and (len(grid.varying) > 2 or len(facets) > 4):
        grid.notes.append(f"{layers[0][0]} values only")
        layers = layers[:1]
    shown = [
        (panel._replace(title=f"{panel.title}\n{name * (len(layers) > 1)}".strip()), layer.q)
        for panel in facets
        for name, layer in layers
    ]
    count, columns = len(shown), len(layers) if len(layers) > 1 else columns
    size = (5.6, 4.2) if count == 1 else (3.2, 2.9) if count <= 6 else (2.4, 2.2)
    figure, every = canvas.panels(count, columns, size, shared=True)
    values = np.array([layer.q for _, layer in layers])
    seen = values[np.isfinite(values)] if np.isfinite(values).any() else np.array([0, 1.0])
    norm = (LogNorm if spans_decades(seen) else Normalize)(seen.min(), seen.max())
    if seen.min() == seen.max():
        norm = Normalize(0, 1)
    colours = ScalarMappable(norm, colormaps["viridis"].with_extremes(bad=canvas.PALE))
    bar = figure.colorbar(colours, ax=every, label=canvas.Q_LABEL, aspect=30, pad=0.02)
    bar.ax.yaxis.set_major_formatter(FuncFormatter(canvas.tick_text))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    bar.ax.tick_params(labelsize=canvas.SMALL)
    canvas.label_edges(every, columns, *grid.varying[:2])
    for axes, (panel, _) in zip(every, shown, strict=True):
        axes.set_title(panel.title, fontsize=canvas.SMALL)
    drawn = [(axes, panel, q[panel.graph]) for axes, (panel, q) in zip(every, shown, strict=True)]
    return figure, drawn, colours


def _cell_ticks(axis: Axis, values: Floats, room: int) -> None:
    """Each value has a cell of the same size, however the values are spaced."""
    labels = [canvas.tick_text(float(f"{value:.3g}")) for value in values]
    width = max(map(len, labels)) + 2 if isinstance(axis, XAxis) else 4
    step = -(-len(values) * width // room)
    axis.set_ticks(np.arange(len(values))[::step] + 0.5, labels[::step])


def heat_maps(grid: GridPlot) -> Figure:
    figure, drawn, colours = _layout(grid)
    norm = cast(Normalize, colours.norm)
    across, up = (grid.values[name] for name in grid.varying[:2])
    column, row = (np.searchsorted(grid.values[n], grid.rate(n)) for n in grid.varying[:2])
    for axes, panel, q in drawn:
        cells = np.full((len(up), len(across)), np.nan)
        cells[row[panel.members], column[panel.members]] = q[panel.members]
        many = cells.size > _MOST_SHAPES
        axes.pcolormesh(cells, cmap=colours.cmap, norm=norm, rasterized=many)
        axes.grid(False)
        axes.spines[["left", "bottom"]].set_visible(False)
        if len(across) <= (_MOST_LABELLED if len(drawn) == 1 else 5 * (len(drawn) <= 6)):
            for y, x in np.argwhere(np.isfinite(cells)).tolist():
                ink = "black" if norm(float(cells[y, x])) > 0.6 else "white"
                text = f"{cells[y, x]:.2f}" if cells[y, x] >= 0.095 else f"{cells[y, x]:.2g}"
                axes.text(x + 0.5, y + 0.5, text, color=ink, size=7.5, ha="center", va="center")
    room = 64 if len(drawn) == 1 else 38 if len(drawn) <= 6 else 28
    _cell_ticks(drawn[0][0].xaxis, across, room)
    _cell_ticks(drawn[0][0].yaxis, up, room)
    return figure


def scattered(grid: GridPlot) -> Figure:
    """For points that form no grid."""
    figure, drawn, colours = _layout(grid)
    x, y = map(grid.rate, grid.varying)
    for axes, _, q in drawn:
        size = float(np.clip(4000 / len(x), 4, 50))
        axes.scatter(x, y, size, colours.to_rgba(q), lw=0, rasterized=len(x) > _MOST_SHAPES)
    for which, name in zip("xy", grid.varying, strict=True):
        if is_logarithmic(grid.values[name]):
            canvas.log_scale(drawn[0][0], which)
    return figure
