"""The law of C, as a histogram."""

import math

import numpy as np
from matplotlib.axes import Axes

from gpusim.arrays import Floats, Ints
from gpusim.output.plots import canvas

_MOST_BARS = 120


def draw_law(axes: Axes, counts: Ints, shares: Floats, limit: int | None = None) -> None:
    """Bars above `limit` take another colour, and no bar straddles it."""
    width = math.ceil((counts[-1] - counts[0] + 1) / _MOST_BARS)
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
