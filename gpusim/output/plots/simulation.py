"""C over time, with its band and the paper's bounds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpusim.arrays import Ints
from gpusim.output.plots import canvas
from gpusim.output.plots.canvas import BLUE, GREY, INK, RED
from gpusim.output.plots.law import draw_law
from gpusim.output.plots.phases import mark_phases, phases_note
from gpusim.results.provenance import start_text
from gpusim.results.simulation import Simulation
from gpusim.theory.bounds import paper_bounds
from gpusim.wording import brief_rates

_MOST_TIMES = 4000


def draw(result: Simulation) -> Figure:
    recording, graph = result.outcome.recording, result.graph
    if not result.replicas or not (recording.series or recording.law):
        from gpusim.output.plots.sweep import draw_point

        return draw_point(result)
    survival = result.dies_out and len(result.times) > 1
    figure, (axes, *below) = canvas.panels(1 + survival, 1, (6.4, 2.6 if survival else 3.6))
    if recording.law and not (recording.series and len(result.times) > 1):
        draw_law(axes, result)
        axes.axvline(result.q * graph.nodes, color=RED, linewidth=1.2, label="mean")
    else:
        _draw_path(axes, result, *below)
    answer = f"q = {result.q:.4g}"
    if result.unmet:
        answer = "q between {:.4g} and {:.4g}, drawn from the secure start".format(
            *result.q_bracket
        )
    start = start_text(result.outcome.start.replace("nodes", "given"))
    details = [
        brief_rates(result.rates._asdict()),
        f"{graph.nodes:,} nodes",
        f"{result.replicas:,} replica{'s' * (result.replicas != 1)} from {start}",
        *phases_note(result.outcome.phases),
    ]
    return canvas.finish(
        figure,
        f"{canvas.file_title(graph.name)}: {answer}"
        + " so far (unfinished)" * (not result.finished),
        "; ".join(details),
    )


def _draw_survival(axes: Axes, result: Simulation, shown: Ints) -> None:
    times, (low, high) = result.times[shown], result.survival_interval
    axes.plot(times, result.survival[shown], color=INK, zorder=3)
    if result.replicas > 1:
        style: dict[str, Any] = {"color": INK, "alpha": 0.18, "lw": 0, "label": "95% interval"}
        axes.fill_between(times, low[shown], high[shown], **style)
    mark_phases(axes, result.outcome.phases, times[-1])
    axes.margins(x=0)
    axes.set(
        xlabel="time", ylabel="survival: share of replicas\nwith any compromise", ylim=(0, 1.02)
    )


def _draw_path(axes: Axes, result: Simulation, below: Axes | None = None) -> None:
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
    if below is not None:
        given = result.mean_given_survival[shown]
        axes.plot(times, given, color=INK, linestyle=":", label="mean given survival", zorder=3)
        _draw_survival(below, result, shown)
    mark_phases(axes, result.outcome.phases, times[-1])
    if result.graph.mean_degree is not None and result.outcome.phases is None:
        for bound in paper_bounds(result.rates, result.graph.mean_degree):
            label = "paper's bounds on the steady mean"
            axes.axhline(bound * nodes, color=RED, linestyle="--", linewidth=1, label=label)
    if burn_in := result.outcome.schedule.burn_in:
        axes.axvspan(0, burn_in, color=GREY, alpha=0.12, lw=0, label="burn-in")
    axes.margins(x=0)
    axes.set_ylim(0, min(max(axes.get_ylim()[1], 1), 1.02 * nodes))
    axes.set(xlabel="time" * (below is None), ylabel="compromised nodes, C")
    canvas.whole_ticks(axes.yaxis)
    share = axes.secondary_yaxis(
        "right", (lambda c: np.divide(c, nodes), lambda q: q * np.array(nodes))
    )
    share.set_ylabel("share of all nodes")
    share.tick_params(color=GREY, labelsize=canvas.SMALL)
    share.spines["right"].set_color(GREY)
