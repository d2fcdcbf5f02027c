"""Mark a run's phases on a time axis."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpusim.output.plots import canvas
from gpusim.results.provenance import PhaseInfo

_COLOURS = (canvas.ORANGE, canvas.GREEN, canvas.PINK, canvas.RED, canvas.COLOURS[5])
_MOST_SHADED = 400


def _caption(differences: dict[str, Any]) -> str:
    def words(name: str, value: Any) -> str:
        if name == "graph":
            return canvas.file_title(value, 24)
        return (
            "other node table"
            if name == "nodes"
            else f"{name.removesuffix('_scale')} × {value:.3g}"
        )

    return ", ".join(words(*pair) for pair in differences.items())


def mark_phases(axes: Axes, phases: PhaseInfo | None, t_end: float) -> None:
    """A shade for each phase that changes anything, or one for all if they are many."""
    if phases is None or not t_end:
        return
    starts, held = phases.in_force(t_end)
    if len(starts) > _MOST_SHADED:  # They would be thinner than a line.
        return
    captions, widths = np.array(list(map(_caption, held))), np.diff(starts, append=t_end)
    kinds = {caption: captions == caption for caption in dict.fromkeys(captions) if caption}
    if len(kinds) > len(_COLOURS):
        kinds = {"in a phase": captions != ""}
    height = axes.get_xaxis_transform()
    for (caption, own), colour in zip(kinds.items(), _COLOURS, strict=False):
        spans = list(zip(starts[own], widths[own], strict=True))
        style: dict[str, Any] = {"facecolor": (colour, 0.14), "edgecolor": (colour, 0.6), "lw": 0.5}
        axes.broken_barh(spans, (-1, 3), transform=height, label=caption, zorder=0.6, **style)


def phases_note(phases: PhaseInfo | None) -> list[str]:
    """For the line under a title."""
    if phases is None:
        return []
    again = f", repeated every {phases.period:g}" if phases.period else ""
    return [f"{len(phases.rows):,} phase{'s' * (len(phases.rows) != 1)}{again}"]
