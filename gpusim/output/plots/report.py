"""The picture of a report, which is its map, and the charts on its page."""

import textwrap
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gpusim.output.network_map import PATH_COLOUR as BLUE
from gpusim.output.plots import canvas
from gpusim.output.plots.canvas import GREY, INK, RED, SMALL
from gpusim.output.plots.explanation import draw_map
from gpusim.output.text.report import RATE_NAMES, Measure, duration
from gpusim.results.breach import Breach
from gpusim.results.hardening import Hardening
from gpusim.results.report import Report, Variation
from gpusim.results.simulation import Simulation

_MOST_BARS, _UNDRAWN_TAIL = 60, 1e-3
_PERCENT = FuncFormatter(lambda share, _: f"{100 * share:.3g}%")


def draw(result: Report) -> Figure:
    return draw_map(result.explanation, result.probabilities)


def _chart() -> tuple[Figure, Axes]:
    """Small enough to be read on a phone. The page gives it its heading."""
    figure, (axes,) = canvas.panels()
    figure.set_size_inches(4.5, 2.75)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(size=9, color=INK)
    return figure, axes


def _legend(axes: Axes) -> None:
    axes.legend(loc=(0, 1.01), frameon=False, fontsize=SMALL, ncols=2, columnspacing=1.2)


def _note(axes: Axes, text: str, x: float, y: float, left: bool, up: float = 0) -> None:
    side, shift = ("right", -5) if left else ("left", 5)
    axes.annotate(
        text, (x, y), (shift, up), textcoords="offset points", ha=side, va="center", size=SMALL
    )


def gain_chart(hardening: Hardening) -> Figure:
    figure, axes = _chart()
    before = hardening.objective_before
    spent = [0, *accumulate(pick.cost for pick in hardening.picks)]
    saved = [0, *(1 - pick.objective / before for pick in hardening.picks)]
    style = "o-" if len(spent) < 30 else "-"
    axes.plot(spent, saved, style, color=BLUE, ms=4.5, label="these fixes", zorder=3, clip_on=False)
    for rule in (rule for rule in hardening.baselines if rule.rule == "degree"):
        theirs = [0, *(1 - left / before for left in rule.objective)]
        axes.plot([0, *rule.budgets], theirs, "--", color=GREY, label="best connected first")
    if hardening.spent is None:
        canvas.whole_ticks(axes.xaxis)
    counted = "links cut" if hardening.links else "hosts patched"
    axes.set(xlabel=counted if hardening.spent is None else "spent", ylabel="compromise prevented")
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(_PERCENT)
    _legend(axes)
    return figure


def days_chart(simulation: Simulation, bad_day: int) -> Figure:
    figure, axes = _chart()
    counts, shares = simulation.count_law
    drawn = np.cumsum(shares) - shares < 1 - _UNDRAWN_TAIL
    counts, shares = counts[drawn], shares[drawn]
    width = int(np.ptp(counts)) // _MOST_BARS + 1
    bins = (counts - bad_day) // width  # So that no bar straddles the bad day.
    heights = np.bincount(bins - bins.min(), shares)
    lows = bad_day + width * np.arange(bins.min(), bins.max() + 1)
    bad = lows >= max(bad_day, 1)
    for chosen, colour, label in ((~bad, "#9db8d2", "other days"), (bad, RED, "bad days")):
        if chosen.any():
            middles = lows[chosen] + (width - 1) / 2
            axes.bar(middles, heights[chosen], 0.88 * width, color=colour, label=label)
    axes.set(xlabel="hosts compromised at once", ylabel="share of the time")
    axes.grid(False, axis="x")
    canvas.whole_ticks(axes.xaxis)
    axes.yaxis.set_major_formatter(_PERCENT)
    _legend(axes)
    return figure


def variations_chart(variations: Sequence[Variation], now: float, measure: Measure) -> Figure:
    """A bar whose steady state was not reached is hatched, and runs to its far bound."""
    figure, axes = _chart()
    rows = list(dict.fromkeys(each.rate for each in variations))
    for place, (rate, factor, objective, settled) in enumerate(variations):
        row = rows.index(rate) + (0.19 if factor > 1 else -0.19)
        low, high = sorted([now, objective.mean]) if settled else objective.interval
        high = min(high, measure.whole)
        axes.barh(
            *(row, high - low, 0.34, low),
            color="#16436b" if factor > 1 else "#9db8d2",
            hatch=None if settled else "////",
            edgecolor="white",
            label=("doubled" if factor > 1 else "halved") if place < 2 else None,
        )
        text = measure.figure(objective.mean) if settled else "unsettled"
        less = settled and objective.mean < now
        _note(axes, text, low if less else high, row, left=less)
    axes.axvline(now, color=INK, linewidth=1)
    most = max(axes.dataLim.x1, now) or 1
    per = measure.whole if measure.as_share else 1
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, most / per)
    axes.set_xticks([tick * per for tick in ticks if tick * per <= measure.whole])
    axes.set_yticks(range(len(rows)), [textwrap.fill(RATE_NAMES[rate], 13) for rate in rows])
    left = min(0, axes.dataLim.x0 - 0.26 * most)
    axes.set(xlim=(left, 1.3 * most), ylim=(len(rows) - 0.5, -0.5), xlabel=measure.name)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: measure.figure(x)))
    axes.grid(False, axis="y")
    _legend(axes)
    return figure


def breach_chart(breach: Breach, unit: str) -> Figure:
    figure, axes = _chart()
    median, last = breach.median_time, breach.times[-1]
    times = np.linspace(0, min(last, 5 * median) if median else last, 120)
    chances, _, low, high = breach.between_samples(times).T
    axes.plot(times, chances, color=RED)
    axes.fill_between(times, low, high, color=RED, alpha=0.18, linewidth=0)
    if median:
        axes.plot(median, 0.5, "o", color=INK, ms=4.5)
        late = bool(median > 0.55 * times[-1])
        _note(axes, f"even odds by {duration(median, unit)}", median, 0.5, late, 8 if late else -8)
    axes.set(xlabel=unit, ylabel="chance of a breach by then", xlim=(0, times[-1] or 1))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.tick_text))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(_PERCENT)
    return figure
