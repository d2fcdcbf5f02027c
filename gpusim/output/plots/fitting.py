"""Which pairs of alpha and gamma fit a log, and how long its incidents last."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gpusim.output.plots import canvas
from gpusim.output.text.fitting import extent, headline, p_text
from gpusim.results.fitting import Fit

# The fall in the log-likelihood at the edge of a 95% region for two rates.
_JOINT_DROP = -np.log(0.05)
_GRID = 300


def draw(result: Fit) -> Figure:
    figure, (left, right) = canvas.panels(2, 2, (4.2, 3.4))
    _draw_origins(left, result)
    _draw_dwell(right, result)
    names = f"{canvas.file_title(result.log)} on {canvas.file_title(result.graph.name)}"
    return canvas.finish(figure, headline(result), f"{names}; {extent(result)}")


def _say(axes: Axes, heading: str, well: bool) -> None:
    axes.set_title(heading, fontsize=10, color=canvas.INK if well else canvas.RED)


def _draw_origins(axes: Axes, result: Fit) -> None:
    """From the origin, so that a region which reaches an axis shows it."""
    alpha, gamma, per = result.rates["alpha"], result.rates["gamma"], f"per {result.unit[:-1]}"
    axes.set(xlabel=f"alpha, {per}", ylabel=f"gamma, {per}")
    if not (alpha.exposure and gamma.exposure):
        axes.set(xticks=[], yticks=[])
        _say(axes, f"The log says nothing of {'gamma' if alpha.exposure else 'alpha'}", False)
        return
    across, up = (
        np.linspace(max(1.6 * low - 0.6 * high, 1e-9 * high), 1.6 * high - 0.6 * low, _GRID)
        for low, high in (alpha.interval, gamma.interval)
    )
    drops = result.estimate.origins.drops(across * alpha.exposure, up[:, None] * gamma.exposure)
    edge = _JOINT_DROP * result.estimate.share_widening
    axes.contourf(across, up, drops, [-1, edge], colors=[canvas.BLUE], alpha=0.3)
    axes.fill([], [], color=canvas.BLUE, alpha=0.3, linewidth=0, label="95% region for the pair")
    axes.plot(alpha.interval, [gamma.value] * 2, color=canvas.INK, linewidth=1)
    axes.plot([alpha.value] * 2, gamma.interval, color=canvas.INK, linewidth=1)
    label = "estimate, with 95% intervals"
    axes.plot(alpha.value, gamma.value, "o-", color=canvas.INK, ms=4, clip_on=False, label=label)
    axes.set(xlim=(0, across[-1]), ylim=(0, up[-1]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(canvas.tick_text))
    heading = f"The log {'tells' if result.separable else 'cannot tell'} alpha from gamma"
    _say(axes, heading, result.separable)


def _draw_dwell(axes: Axes, result: Fit) -> None:
    dwell, beta = result.estimate.dwell, result.rates["beta"].value
    scaled = ", times recovery_scale" * dwell.scaled
    axes.set(xlabel=f"{result.unit} since the compromise{scaled}", ylabel="share not yet cleaned")
    if not beta > 0:
        axes.set(xticks=[], yticks=[])
        _say(axes, "No incident was cleaned", False)
        return
    ages = np.linspace(0, dwell.ages[-1] or 1 / beta, 100)
    axes.step(
        dwell.ages, dwell.surviving, where="post", color=canvas.BLUE, label="dwell times seen"
    )
    axes.plot(
        ages, np.exp(-beta * ages), "--", color=canvas.GREY, label="exponential, at this beta"
    )
    canvas.log_scale(axes, "y")
    lowest = min(dwell.surviving[dwell.surviving > 0].min(), 0.2)
    axes.set(xlim=(0, None), ylim=(lowest / 2, 1.1))
    if dwell.p_value is None:
        _say(axes, "Too few clean-ups to test dwell times", True)
    else:
        verdict = "may be" if result.exponential else "are not"
        heading = f"Dwell times {verdict} exponential ({p_text(dwell.p_value)})"
        _say(axes, heading, bool(result.exponential))
