"""The map of a network, as a picture."""

from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, RegularPolygon
from matplotlib.patheffects import withStroke

from gpusim.arrays import Floats
from gpusim.engine.job import Job
from gpusim.engine.local import LocalExecutor
from gpusim.engine.plan import Recording
from gpusim.engine.running import run_jobs
from gpusim.engine.starts import Start
from gpusim.model.rates import Points
from gpusim.output import network_map
from gpusim.output.network_map import HEIGHT, INK, LINK_COLOUR, PATH_COLOUR, WIDTH, NetworkMap
from gpusim.output.plots import canvas
from gpusim.output.text.report import headline
from gpusim.results.census import census
from gpusim.results.explanation import Explanation
from gpusim.results.outcome import Outcome
from gpusim.results.report import host_probabilities
from gpusim.results.simulation import Simulation
from gpusim.wording import brief_rates

_INCHES = 9.6
_POINTS = 72 * _INCHES / WIDTH  # For each unit of the sheet.
_HOLLOW = {"linestyle": "", "markerfacecolor": "white", "color": INK, "markeredgewidth": 1.6}
_MARKS = {
    "target": _HOLLOW | {"marker": "D", "markersize": 8},
    "choke point": _HOLLOW | {"marker": "o", "markersize": 10},
    "likeliest paths": {"color": PATH_COLOUR, "linewidth": 2},
}


def draw(result: Explanation) -> Figure:
    return draw_map(result, probabilities_for(result))


def probabilities_for(found: Explanation) -> Floats | None:
    """`explain` has no use for each host's probability, so a map must simulate it, as `report`
    does. None for a start from chosen hosts, which the result does not keep."""
    settings, sampling = found.sampling.outcomes[0], found.sampling
    if settings.start not in ("steady", "secure", "compromised"):
        return None

    def run(job: Job, replicas: int) -> Outcome:
        return Outcome.of(job, run_jobs([job], replicas, LocalExecutor())[0])

    points, start = Points.of([found.rates]), cast(Start, settings.start)
    job = Job(found.network, points, settings.schedule, start, Recording(), found.seed, "auto")
    job = replace(job, together=True, max_look_back=sampling.look_back if sampling.unmet else None)
    return host_probabilities(found, Simulation(run(*census(job, run)), sampling.provenance))


def draw_map(found: Explanation, probabilities: Floats | None) -> Figure:
    drawn = network_map.map_of(found, probabilities)
    figure = Figure((_INCHES, _INCHES * HEIGHT / WIDTH + 1.1), layout="constrained")
    axes, key = figure.subplots(2, height_ratios=(HEIGHT, 36))
    axes.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0), aspect="equal")
    axes.set_axis_off()
    key.set_axis_off()
    _draw_network(axes, drawn)
    _draw_key(key, drawn)
    rates = brief_rates(found.rates._asdict())
    details = f"{canvas.file_title(found.graph.name)}; {rates}. {drawn.extent}"
    details += " gpusim report also colours the hosts, from this start." * (probabilities is None)
    return canvas.finish(figure, canvas.literal(headline(found), 200), details)


def _draw_network(axes: Axes, drawn: NetworkMap) -> None:
    for on_path, colour, width in ((False, LINK_COLOUR, 0.7), (True, PATH_COLOUR, 1.8)):
        links = [link for link in drawn.links if link.on_path == on_path]
        lines, heads = [(x.start, x.end) for x in links], [x.head for x in links if x.head]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=1))
        axes.add_collection(PolyCollection(heads, facecolors=colour, zorder=1))
    for host in reversed(drawn.hosts):
        marked, place = host.target or host.choke_point, (host.x, host.y)
        shape = (
            RegularPolygon(place, 4, radius=1.25 * host.radius)
            if host.target
            else Circle(place, host.radius)
        )
        shape.set(fc=host.colour, ec=INK if marked else "#7b8490", lw=1.8 if marked else 0.5)
        axes.add_artist(shape).set_zorder(2)
    for name in drawn.names:
        axes.text(
            *(name.x, name.y, canvas.literal(name.text)),
            ha="center",
            va="center",
            color=INK,
            in_layout=False,
            size=network_map.FONT * _POINTS,
            weight="bold" if name.bold else "normal",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )


def _draw_key(axes: Axes, drawn: NetworkMap) -> None:
    marks: list[Artist] = [Line2D([], [], **_MARKS[mark]) for mark in drawn.marks]  # type: ignore[arg-type]
    if marks:
        axes.legend(
            marks, drawn.marks, loc="center right", ncols=3, frameon=False, fontsize=canvas.SMALL
        )
    if drawn.scale is not None:
        bar = axes.inset_axes((0.19, 0.35, 0.26, 0.3))
        colours = [[to_rgb(network_map.shade(place)) for place in np.linspace(0, 1, 64)]]
        bar.imshow(colours, aspect="auto", extent=(0, 1, 0, 1))
        bar.set_xticks(np.linspace(0, 1, len(drawn.scale.ticks)), drawn.scale.ticks)
        bar.set_yticks([0.5], ["time spent compromised"])
        bar.tick_params(length=0, labelsize=canvas.SMALL)
        bar.spines[:].set_visible(False)
