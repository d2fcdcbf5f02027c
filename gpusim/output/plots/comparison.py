"""Two degree tails, and the two simulated values of q."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpusim.output.plots import canvas
from gpusim.results.sampling import within_period
from gpusim.wording import brief_rates

if TYPE_CHECKING:
    from gpusim.results.comparison import Comparison

_LEAST_TAIL = 1e-6


def draw(result: "Comparison") -> Figure:
    simulated = result.sampling is not None
    figure, every = canvas.panels(1 + simulated, size=(3.9, 3.2) if simulated else (6.4, 3.6))
    _draw_tails(every[0], result)
    sides = {"first": result.first, "second": result.second}
    for place, (side, colour) in enumerate(zip(sides.values(), canvas.COLOURS, strict=False)):
        if side.point is not None:
            canvas.bar(every[1], place, side.point.q, side.point.q_interval, colour)
    details = brief_rates(result.rates._asdict())
    if result.sampling:
        canvas.name_bars(every[1], list(sides), f"{canvas.Q_LABEL}, with 95% interval")
        details += f"; {result.sampling.replicas:,} replicas"
    winner = sides.get(result.more_secure or "")
    name = _name(result, winner.name) if winner else "neither"
    title = f"More secure: {name}" if simulated else f"The degrees favour {name}"
    if result.sampling and not winner:
        title = "Undecided: the steady state was not reached" if result.sampling.unmet else "A tie"
    return canvas.finish(
        figure, within_period(title, result.sampling), details if simulated else ""
    )


def _name(result: "Comparison", name: str, most: int = 60) -> str:
    return canvas.file_title(name, most, among=[result.first.name, result.second.name])


def _draw_tails(axes: Axes, result: "Comparison") -> None:
    laws = result.first.degrees, result.second.degrees
    marks = np.union1d(*(law.landmarks() for law in laws))
    marks = np.union1d(marks, np.maximum(marks - 1, 0))
    tails = np.array([law.tail(marks) for law in laws])
    first = max(int(np.argmax(tails.min(axis=0) < 1 - 1e-4)) - 1, 0)
    last = int(np.argmax(tails.max(axis=0) < _LEAST_TAIL))
    shown = [*range(first, last + 1), last]
    degrees, tails = np.append(marks[shown[:-1]], marks[last] + 1), tails[:, shown]
    wide = degrees[-1] > 30 * max(degrees[0], 1)
    sides = (("first", result.first, "-"), ("second", result.second, (0, (4, 1.5))))
    for (place, side, dashes), tail, colour in zip(sides, tails, canvas.COLOURS, strict=False):
        label, kept = f"{place}: {_name(result, side.name, 44)}", degrees >= wide
        axes.step(degrees[kept], tail[kept], where="post", color=colour, ls=dashes, label=label)
    crossing = result.order.crossing
    if crossing is not None and degrees[0] <= crossing <= degrees[-1]:
        label = f"the tails cross at d = {crossing:,}"
        axes.axvline(crossing, color=canvas.GREY, linestyle=":", linewidth=1, label=label)
    if wide:
        canvas.log_scale(axes, "x")
        canvas.log_scale(axes, "y")
        axes.set_ylim(max(tails[tails > 0].min(), _LEAST_TAIL) / 2, 1.5)
    else:
        canvas.whole_ticks(axes.xaxis)
    axes.set(xlabel="degree, d", ylabel="P(D > d)")
