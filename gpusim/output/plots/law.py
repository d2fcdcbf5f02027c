"""The law of C, as a histogram."""

import math

import numpy as np
from matplotlib.axes import Axes

from gpusim.output.plots import canvas
from gpusim.results.simulation import Simulation

_MOST_BARS = 120


def draw_law(axes: Axes, result: Simulation, limit: int | None = None) -> None:
    """Bars above `limit` take another colour, and no bar straddles it."""
    counts, shares = result.count_law
    samples = result.replicas * result.outcome.schedule.kept
    width = math.ceil((counts[-1] - counts[0] + 1) / min(_MOST_BARS, 1.5 * math.sqrt(samples)))
    origin = counts[0] if limit is None else limit + 1
    bars = (counts - origin) // width
    heights = np.bincount(bars - bars[0], shares) / width
    edges = origin - 0.5 + width * np.arange(bars[0], bars[-1] + 2)
    split = len(heights) if limit is None else int(np.clip(-bars[0], 0, len(heights)))
    parts = (
        (heights[:split], edges[: split + 1], canvas.BLUE, "simulated"),
        (heights[split:], edges[split:], canvas.RED, "above the threshold"),
    )
    for values, ends, colour, label in parts:
        if len(values):
            axes.stairs(values, ends, fill=True, color=colour, alpha=0.65, lw=0, label=label)
    axes.set(xlabel="compromised nodes, C", ylabel="probability")
    canvas.whole_ticks(axes.xaxis)
