"""The probability of a breach against time, with its interval and the median."""

import numpy as np
from matplotlib.figure import Figure

from gpusim.output.plots import canvas
from gpusim.output.plots.phases import mark_phases
from gpusim.output.text.breach import start_text, whom
from gpusim.results.breach import Breach
from gpusim.wording import brief_rates, counted

_TIMES = 200


def draw(result: Breach) -> Figure:
    figure, (axes,) = canvas.panels()
    t_end = result.schedule.t_end
    # Once every replica has been breached, the rest is a flat line.
    end = min(1.1 * (result.tally.time_of(result.replicas) or t_end), t_end)
    times = np.linspace(0, end, _TIMES if end else 1)
    mean, _, low, high = result.between_samples(times).T
    style = "-" if end else "o"
    axes.plot(times, mean, style, color=canvas.BLUE, label="probability", zorder=3, clip_on=False)
    if result.replicas:
        axes.fill_between(
            times, low, high, color=canvas.BLUE, alpha=0.2, lw=0, label="95% interval"
        )
    if median := result.median_time:
        corner = [0, median, median], [0.5, 0.5, 0]
        axes.plot(*corner, "--", color=canvas.RED, linewidth=1, label=f"median time, {median:.4g}")
    mark_phases(axes, result.phases, end)
    axes.margins(x=0)
    axes.set_ylim(0, min(1.08 * high.max(), 1) or 1)
    axes.set(xlabel="time", ylabel="probability of a breach by then")
    answer = f"probability {result.probability[-1]:.3g} by t = {t_end:g}"
    if result.replicas and not result.tally.hits[-1]:
        answer = f"probability under {high[-1]:.2g} by t = {t_end:g}"
    runs = f"{counted(result.replicas, 'replica')} from" if result.replicas else "certain, from"
    return canvas.finish(
        figure,
        f"Breach of {canvas.literal(whom(result))}: {answer}",
        f"{canvas.file_title(result.graph.name)}; {brief_rates(result.rates._asdict())}; "
        f"{result.graph.nodes:,} nodes; {runs} {start_text(result)}",
    )
