"""Compromise against budget, for our picks and for the simple rules."""

from itertools import accumulate

from matplotlib.figure import Figure

from gpusim.output.plots import canvas
from gpusim.results.hardening import RULE_NAMES, Hardening
from gpusim.wording import brief_rates

_MOST_MARKERS = 40
_LOOKS = {
    "degree": (canvas.RED, "s--"),
    "pagerank": (canvas.GREEN, "^:"),
    "random": (canvas.GREY, "x-."),
    "adaptive_degree": (canvas.ORANGE, "d--"),
    "collective_influence": (canvas.PINK, "v:"),
}


def draw(result: Hardening) -> Figure:
    figure, (axes,) = canvas.panels()
    as_q = not result.by_value and result.to is None
    per, what = result.graph.nodes if as_q else 1, "value" if result.by_value else "hosts"

    def heights(levels: list[float]) -> list[float]:
        return [level / per for level in (result.objective_before, *levels)]

    ours = heights([pick.objective for pick in result.picks])
    style = "o-" if len(ours) <= _MOST_MARKERS else "-"
    spent = [0, *accumulate(pick.cost for pick in result.picks)]
    axes.plot(spent, ours, style, color=canvas.BLUE, markersize=4, label="these picks", zorder=3)
    for rule in result.baselines:
        colour, style = _LOOKS[rule.rule]
        line = [0, *rule.budgets], heights(rule.objective), style
        axes.plot(*line, color=colour, markersize=4, linewidth=1.1, label=RULE_NAMES[rule.rule])
    among = " among the targets" * (result.to is not None)
    axes.set_ylabel(canvas.Q_LABEL if as_q else f"expected {what} compromised{among}")
    if result.spent is None:
        axes.set_xlabel("links cut" if result.links else "hosts patched")
        canvas.whole_ticks(axes.xaxis)
    else:
        axes.set_xlabel("cost of the hosts patched")
    return canvas.finish(
        figure,
        f"{canvas.file_title(result.graph.name)}: {'q' if as_q else 'the objective'} falls from "
        f"{ours[0]:.3g} to {ours[-1]:.3g}",
        f"{brief_rates(result.rates._asdict())}; {result.graph.nodes:,} nodes; "
        f"{result.sampling.replicas:,} replicas",
    )
