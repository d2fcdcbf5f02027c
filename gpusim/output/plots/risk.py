"""The law of C against the threshold, and how the risk moves with each rate."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpusim.output.plots import canvas
from gpusim.output.plots.canvas import BLUE, GREEN, GREY, INK, RED
from gpusim.output.plots.grid import is_logarithmic, row_length
from gpusim.output.plots.law import draw_law
from gpusim.results.sampling import within_period
from gpusim.theory.degrees import Binomial
from gpusim.wording import brief_rates

if TYPE_CHECKING:
    from gpusim.results.risk import Limit, Risk


def draw(result: "Risk") -> Figure:
    point, limit = result.simulation, result.conditions.limit
    searched = {name: found for name, found in result.limits.items() if found.curve}
    count = 2 + len(searched)
    figure, every = canvas.panels(count, row_length(count), (3.7, 3.0))
    draw_law(every[0], point, limit)
    _draw_tail(every[1], result)
    for axes in every[:2]:
        axes.axvline(limit + 0.5, color=INK, linewidth=1, label=f"threshold, {limit:,} nodes")
    every[1].set_xlim(every[0].get_xlim())
    for axes, (name, found) in zip(every[2:], searched.items(), strict=True):
        _draw_search(axes, name, found)
    for axes in every[1:]:
        axes.axhline(result.epsilon, color=RED, ls="--", lw=1, label=f"epsilon, {result.epsilon:g}")
        canvas.log_scale(axes, "y")
    low, high = result.interval
    details = (
        f"{canvas.file_title(point.graph.name)}; {brief_rates(point.rates._asdict())}; "
        f"{point.replicas:,} replicas{'; the law is from a secure start' * bool(point.unmet)}"
    )
    title = f"Target {result.verdict}: P(C ≤ {limit:,}) is {low:.4g} to {high:.4g} (95% interval)"
    return canvas.finish(figure, within_period(title, result.sampling), details)


def _draw_tail(axes: Axes, result: "Risk") -> None:
    point = result.simulation
    counts, shares = point.count_law
    above = np.cumsum(shares[::-1])[::-1]
    # From one short of the least count seen, where the tail is 1.
    axes.step(np.append(counts[0] - 1, counts), np.append(above, np.nan), where="post", color=BLUE)
    spread = np.unique(np.linspace(counts[0] - 1, counts[-1], 400).round())
    floor = min(above[-1], result.epsilon) / 3
    binomial = np.maximum(Binomial(point.graph.nodes + 1, point.q).tail(spread), floor / 10)
    label = "binomial of the same mean"
    axes.plot(spread, binomial, color=GREY, linestyle=":", label=label)
    axes.set(xlabel="compromised nodes, k", ylabel="P(C > k)", ylim=(floor, 1.5))
    canvas.whole_ticks(axes.xaxis)


def _draw_search(axes: Axes, name: str, found: "Limit") -> None:
    assert found.curve is not None
    values, risks = (part[found.curve[1] > 0] for part in found.curve)
    axes.plot(values, risks, color=BLUE)
    if found.value and math.isfinite(found.value):
        axes.axvline(found.value, color=GREEN, linewidth=1.2, label="shown to meet the target")
        axes.set_title(f"{name} {'≥' if name == 'beta' else '≤'} {found.value:g}", fontsize=10)
    if is_logarithmic(np.sort(values)):
        canvas.log_scale(axes, "x")
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel=name, ylabel="P(C above the threshold)")
