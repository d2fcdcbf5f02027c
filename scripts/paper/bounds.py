"""Section VI-E: how tight the bounds are."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import gpusim
from gpusim.arrays import Floats
from gpusim.model.rates import Rates
from gpusim.output.plots import canvas
from gpusim.theory.bounds import paper_bounds
from paper.setting import DEFAULT_GRAPHS, NODES, Setting, finding, heading

# The paper simulates 5 values a side and interpolates to 17. Here all 17 are simulated.
_VALUES = np.linspace(0.1, 0.5, 17).round(3)
_PLANES = (("alpha", "beta"), ("alpha", "gamma"), ("gamma", "beta"))
_BASE = Rates(0.1, 0.1, 0.1)


def figures_6_to_8(setting: Setting) -> None:
    points = [
        _BASE._replace(**dict(zip(plane, values, strict=True)))
        for plane in _PLANES
        for values in product(_VALUES.tolist(), repeat=2)
    ]
    replicas = setting.replicas(100)
    for number, (name, spec) in enumerate(DEFAULT_GRAPHS.items(), 6):
        heading(f"Figure {number}: the bounds on the {name} graph")
        graph = gpusim.graph(spec)
        q = gpusim.sweep(graph, points=points, replicas=replicas, seed=setting.seed).q
        degree = float(graph.in_degrees.mean())
        lower, upper = np.array([paper_bounds(point, degree) for point in points]).T
        inside = (lower <= q) & (q <= upper)
        finding(
            "q lies between the bounds", bool(inside.all()), f"{inside.sum()} of {len(q)} points"
        )
        over, under = upper - q, q - lower
        finding(
            "the upper bound is mostly the tighter",
            bool((over < under).mean() > 0.5),
            f"at {(over < under).mean():.0%} of points; median gaps {np.median(over):.3f} and "
            f"{np.median(under):.3f}; the upper's largest {over.max():.3f}",
        )
        surfaces = NODES * np.array([lower, q, upper]).reshape(3, len(_PLANES), len(_VALUES), -1)
        title = f"Figure {number}: mean compromised nodes and the bounds, {name} graph"
        details = f"{spec}; {replicas} runs at each of 17 × 17 points a panel"
        setting.save(_draw(surfaces, title, details), number)


def _draw(surfaces: Floats, title: str, details: str) -> Figure:
    figure = Figure((9.9, 4), layout="constrained")
    x, y = np.meshgrid(_VALUES, _VALUES, indexing="ij")
    for place, plane in enumerate(_PLANES):
        axes: Any = figure.add_subplot(1, 3, place + 1, projection="3d", computed_zorder=False)
        lower, simulated, upper = surfaces[:, place]
        axes.plot_wireframe(x, y, lower, rstride=2, cstride=2, color=canvas.GREEN, linewidth=0.7)
        axes.plot_surface(x, y, simulated, color=canvas.COLOURS[5], alpha=0.85, shade=False, lw=0)
        axes.plot_wireframe(x, y, upper, rstride=2, cstride=2, color=canvas.RED, linewidth=0.7)
        (fixed,) = {"alpha", "beta", "gamma"} - set(plane)
        axes.set_title(f"({'abc'[place]}) {fixed} 0.1", fontsize=10, y=0.98)
        ticks = _VALUES[::8]
        axes.set(xlabel=plane[0], ylabel=plane[1], xticks=ticks, yticks=ticks, zlim=(0, NODES))
        axes.set_zticks(range(0, NODES + 1, 500))
        axes.tick_params(labelsize=8, pad=0)
        axes.tick_params("z", pad=3)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color("white")
        axes.view_init(16, 125 if plane[1] == "beta" else -125)
        axes.set_box_aspect((1, 1, 0.95), zoom=0.9)
    legend = [
        (Line2D([], [], color=canvas.RED), "upper bound"),
        (Patch(color=canvas.COLOURS[5]), "simulated"),
        (Line2D([], [], color=canvas.GREEN), "lower bound"),
    ]
    return canvas.finish(figure, title, details, legend)
