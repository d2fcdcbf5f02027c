"""C over time, with its band and the paper's bounds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpusim.output.plots import canvas
from gpusim.output.plots.canvas import BLUE, GREY, RED
from gpusim.output.plots.law import draw_law
from gpusim.results.simulation import Simulation
from gpusim.theory.bounds import paper_bounds

_MOST_TIMES = 4000


def draw(result: Simulation) -> Figure:
    recording, graph = result.outcome.recording, result.graph
    if not result.replicas or not (recording.series or recording.law):
        from gpusim.output.plots.sweep import draw_point

        return draw_point(result)
    figure, (axes,) = canvas.panels()
    if recording.law and not (recording.series and len(result.times) > 1):
        draw_law(axes, result)
        axes.axvline(result.q * graph.nodes, color=RED, linewidth=1.2, label="mean")
    else:
        _draw_path(axes, result)
    answer = f"q = {result.q:.4g}"
    if result.unmet:
        answer = "q between {:.4g} and {:.4g}, lower lane drawn".format(*result.q_bracket)
    start = result.provenance.initial.replace("nodes", "given")
    return canvas.finish(
        figure,
        f"{canvas.literal(graph.name)}: {answer}{' so far (unfinished)' * (not result.finished)}",
        f"{canvas.rates_text(result.rates._asdict())}; {graph.nodes:,} nodes; "
        f"{result.replicas:,} replica{'s' * (result.replicas != 1)} from a {start} start",
    )


def _draw_path(axes: Axes, result: Simulation) -> None:
    shown = np.unique(np.linspace(0, len(result.times) - 1, _MOST_TIMES).round().astype(int))
    times, mean, nodes = result.times[shown], result.mean[shown], result.graph.nodes
    axes.plot(times, mean, "-" if len(times) > 1 else "o", color=BLUE, label="mean", zorder=3)
    if result.replicas > 1 and result.outcome.recording.quantiles:
        for tail, opacity in ((0.25, 0.35), (0.025, 0.16)):
            low, high = (result.quantile(level)[shown] for level in (tail, 1 - tail))
            label = f"{1 - 2 * tail:.0%} of replicas"
            axes.fill_between(times, low, high, color=BLUE, alpha=opacity, lw=0, label=label)
    elif result.replicas > 1:
        low, high = ((mean + sign * result.std[shown]).clip(0, nodes) for sign in (-1, 1))
        axes.fill_between(times, low, high, color=BLUE, alpha=0.25, lw=0, label="± 1 std")
    if result.graph.mean_degree is not None:
        for bound in paper_bounds(result.rates, result.graph.mean_degree):
            label = "paper's bounds on the steady mean"
            axes.axhline(bound * nodes, color=RED, linestyle="--", linewidth=1, label=label)
    if burn_in := result.outcome.schedule.burn_in:
        axes.axvspan(0, burn_in, color=GREY, alpha=0.12, lw=0, label="burn-in")
    axes.margins(x=0)
    axes.set_ylim(0, min(max(axes.get_ylim()[1], 1), 1.02 * nodes))
    axes.set(xlabel="time", ylabel="compromised nodes, C")
    canvas.whole_ticks(axes.yaxis)
    share = axes.secondary_yaxis(
        "right", (lambda c: np.divide(c, nodes), lambda q: q * np.array(nodes))
    )
    share.set_ylabel("share of all nodes")
    share.tick_params(color=GREY, labelsize=canvas.SMALL)
    share.spines["right"].set_color(GREY)
