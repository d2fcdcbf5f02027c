"""q against one rate, or at a single point."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from gpusim.arrays import Flags
from gpusim.output.plots import canvas
from gpusim.output.plots.grid import GridPlot, is_logarithmic, row_length, spans_decades

Legend: TypeAlias = list[tuple[Artist, str]]

_DASHES = ("-", (0, (4, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1)))
_MARKERS = "osD^v"
_MOST_MARKED = 30


def _colour(index: int) -> str:
    return canvas.COLOURS[index % len(canvas.COLOURS)]


def _trace(
    axes: Axes,
    grid: GridPlot,
    graph: int,
    members: Flags,
    rate: str,
    colour: Any,
    joined: bool = True,
) -> Legend:
    """Every layer over these points. With no colour given, each layer has its own."""
    order = np.flatnonzero(members)[np.argsort(grid.rate(rate)[members], kind="stable")]
    x, legend = grid.rate(rate)[order], Legend()
    for index, (name, layer) in enumerate(grid.layers.items()):
        q = layer.q[graph, order]
        shade, key = (_colour(index),) * 2 if colour is None else (colour, canvas.GREY)
        # Without markers, a point between two unfinished ones would not show.
        marked = not joined or (index == 0 and (len(x) <= _MOST_MARKED or np.isnan(q).any()))
        style: dict[str, Any] = {
            "linestyle": _DASHES[index] if joined else "none",
            "linewidth": 1.2 if index else 1.6,
            "marker": _MARKERS[index] if marked else "none",
            "markersize": 3.5,
        }
        axes.plot(x, q, color=shade, zorder=3, **style)
        if len(grid.layers) > 1:
            legend.append((Line2D([], [], color=key, **style), name))
        if layer.band is not None:
            low, high = (edge[graph, order] for edge in layer.band)
            if joined:
                axes.fill_between(x, low, high, color=shade, alpha=0.15, lw=0)
            else:
                axes.vlines(x, low, high, color=shade, alpha=0.3)
            legend.append((Patch(color=key, alpha=0.15, lw=0), layer.band_label))
    return legend


def _scale(axes: Axes, grid: GridPlot, rate: str) -> None:
    if is_logarithmic(grid.values[rate]):
        canvas.log_scale(axes, "x")
    else:
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    if spans_decades(next(iter(grid.layers.values())).q):
        canvas.log_scale(axes, "y")


def _size(panels: int) -> tuple[float, float]:
    return (6.4, 3.6) if panels == 1 else (3.3, 2.7) if panels <= 6 else (2.5, 2.1)


def curves(grid: GridPlot) -> tuple[Figure, Legend]:
    """Along the rate with most values. Colour tells the next rate's values apart, or graphs."""
    rate, *others = grid.varying
    legend, keys = Legend(), Legend()
    if not others and len(grid.layers) == 1 and 1 < len(grid.graphs) <= len(canvas.COLOURS):
        figure, every = canvas.panels()
        columns, everything = 1, np.ones(len(grid.points), bool)
        for graph, name in enumerate(grid.graphs):
            keys = _trace(every[0], grid, graph, everything, rate, _colour(graph))
            legend.append((Line2D([], [], color=_colour(graph)), name))
    else:
        family: list[tuple[Flags, Any]] = [(np.ones(len(grid.points), bool), None)]
        if others:
            values, family = grid.values[others[0]], []
            for value, shade in zip(values, canvas.shades(len(values)), strict=True):
                family.append((grid.rate(others[0]) == value, shade))
                legend.append((Line2D([], [], color=shade), f"{others[0]} {value:.4g}"))
        facets, columns = grid.facets(others[:0:-1])
        figure, every = canvas.panels(len(facets), columns, _size(len(facets)), shared=True)
        for axes, panel in zip(every, facets, strict=True):
            axes.set_title(panel.title, fontsize=canvas.SMALL)
            for members, shade in family:
                keys = _trace(axes, grid, panel.graph, panel.members & members, rate, shade)
    _scale(every[0], grid, rate)
    canvas.label_edges(every, columns, rate, canvas.Q_LABEL)
    return figure, legend + keys


def stacked(grids: dict[str, GridPlot]) -> tuple[Figure, Legend]:
    """Several quantities, by their labels, one under another along the one rate that varies."""
    figure, every = canvas.panels(len(grids), 1, (6.4, 2.5))
    legend, keys = Legend(), Legend()
    for axes, (label, grid) in zip(every, grids.items(), strict=True):
        (rate,), everything = grid.varying, np.ones(len(grid.points), bool)
        for graph, name in enumerate(grid.graphs):
            colour = _colour(graph) if len(grid.graphs) > 1 else None
            legend += [(Line2D([], [], color=colour), name)] * bool(colour)
            keys += _trace(axes, grid, graph, everything, rate, colour)
        _scale(axes, grid, rate)
        axes.set(xlabel=rate * (axes is every[-1]), ylabel=label)
    return figure, legend + keys


def is_path(grid: GridPlot) -> bool:
    """Whether the rates move together, so that the points lie along one curve."""
    steps = np.diff(grid.points[np.argsort(grid.rate(grid.varying[0]))], axis=0)
    distinct = len(grid.values[grid.varying[0]]) == len(grid.points)
    return distinct and bool(((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).all())


def against_each_rate(grid: GridPlot) -> tuple[Figure, Legend]:
    """For points that form no grid: all of them, seen from each rate in turn."""
    count, several = len(grid.varying), len(grid.graphs) > 1
    figure, every = canvas.panels(count, row_length(count), _size(count))
    everything, keys = np.ones(len(grid.points), bool), Legend()
    for axes, rate in zip(every, grid.varying, strict=True):
        for graph in range(len(grid.graphs)):
            colour = _colour(graph) if several else None
            keys = _trace(axes, grid, graph, everything, rate, colour, is_path(grid))
        _scale(axes, grid, rate)
        axes.set_xlabel(rate)
    for axes in every[:: row_length(count)]:
        axes.set_ylabel(canvas.Q_LABEL)
    names: Legend = [(Patch(color=_colour(i)), name) for i, name in enumerate(grid.graphs)]
    return figure, names * several + keys


def dots(grid: GridPlot) -> Figure:
    """At one point: a row for each graph, or for each method where there is one graph."""
    by_graph = len(grid.graphs) > 1
    rows = list(grid.graphs if by_graph else grid.layers)
    figure, (axes,) = canvas.panels(size=(6.4, 0.6 + 0.35 * len(rows)))
    for index, (name, layer) in enumerate(grid.layers.items()):
        y = np.arange(len(rows)) if by_graph else np.array([index])
        label = name if by_graph and len(grid.layers) > 1 else None
        style: dict[str, Any] = {"color": _colour(index), "label": label, "zorder": 3}
        axes.plot(layer.q[:, 0], y, _MARKERS[index], fillstyle="none" if index else "full", **style)
        if layer.band is not None:
            low, high = (edge[:, 0] for edge in layer.band)
            axes.hlines(y, low, high, _colour(index), alpha=0.25, lw=6, label=layer.band_label)
        for q, row in zip(layer.q[:, 0], y.tolist(), strict=True):
            if np.isfinite(q) and not (index and by_graph):
                canvas.value_label(axes, f"{q:.4g}", q, row)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(ylim=(len(rows) - 0.5, -0.8), xlabel=canvas.Q_LABEL)
    axes.margins(x=0.08)
    return figure
