"""Compromise against budget, for our picks and for the simple rules."""

from matplotlib.figure import Figure

from gpusim.output.plots import canvas
from gpusim.results.hardening import RULE_NAMES, Hardening

_MOST_MARKERS = 40


def draw(result: Hardening) -> Figure:
    figure, (axes,) = canvas.panels()
    per = 1 if result.by_value else result.graph.nodes

    def heights(levels: list[float]) -> list[float]:
        return [level / per for level in (result.objective_before, *levels)]

    ours = heights([pick.objective for pick in result.picks])
    style = "o-" if len(ours) <= _MOST_MARKERS else "-"
    axes.plot(ours, style, color=canvas.BLUE, markersize=4, label="these picks", zorder=3)
    looks = zip((canvas.RED, canvas.GREEN, canvas.GREY), ("s--", "^:", "x-."), strict=True)
    for rule, (colour, style) in zip(result.baselines, looks, strict=True):
        line = [0, *rule.budgets], heights(rule.objective), style
        axes.plot(*line, color=colour, markersize=4, linewidth=1.1, label=RULE_NAMES[rule.rule])
    axes.set_xlabel("links cut" if result.links else "hosts patched")
    axes.set_ylabel("expected value compromised" if result.by_value else canvas.Q_LABEL)
    canvas.whole_ticks(axes.xaxis)
    return canvas.finish(
        figure,
        f"{canvas.literal(result.graph.name)}: {'value' if result.by_value else 'q'} falls from "
        f"{ours[0]:.3g} to {ours[-1]:.3g}",
        f"{canvas.rates_text(result.rates._asdict())}; {result.graph.nodes:,} nodes; "
        f"{result.sampling.replicas:,} replicas",
    )
