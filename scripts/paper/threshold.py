"""Section VI-F: the sufficient condition for staying under a threshold."""

from typing import Any

from matplotlib.lines import Line2D

import gpusim
from gpusim.output.plots import canvas
from gpusim.wording import brief_rates
from paper.setting import NODES, REGULAR, Setting, finding, heading

_THRESHOLD, _EPSILON, _RUNS = 0.5, 0.159, 10
_CASES: dict[str, dict[str, Any]] = {
    "the rates as stated": {"alpha": 0.25, "beta": 0.002, "gamma": 0.1},
    "alpha and beta exchanged": {"alpha": 0.002, "beta": 0.25, "gamma": 0.1},
    "the premise barely met": {"alpha": 0.05, "beta": 1.66, "gamma": 0.1},
}


def figure_9(setting: Setting) -> None:
    heading("Figure 9: the sufficient condition")
    figure, every = canvas.panels(3, size=(3.1, 2.7), shared=True)
    for axes, (name, rates) in zip(every, _CASES.items(), strict=True):
        result = gpusim.risk(
            REGULAR,
            threshold=_THRESHOLD,
            epsilon=_EPSILON,
            replicas=setting.replicas(200),
            seed=setting.seed,
            **rates,
        )
        finding(
            f"with {name}, C is over half of the nodes under {_EPSILON:.1%} of the time",
            result.verdict == "met",
            f"{1 - result.probability:.2%} of the time; q = {result.simulation.q:.4f}; the "
            f"premise of Proposition 5.4 is {'met' if result.paper_sufficient else 'not met'}",
        )
        runs = gpusim.simulate(
            REGULAR, replicas=_RUNS, trajectories=True, seed=setting.seed, **rates
        )
        paths = runs.trajectories
        axes.plot(runs.times, paths.T, ".", ms=1, color=canvas.COLOURS[5])
        axes.plot(runs.times, paths[0], color=canvas.INK, linewidth=0.7, label="one run")
        axes.axhline(_THRESHOLD * NODES, color=canvas.RED, ls="--", lw=1, label="threshold")
        axes.set_title(f"{name}\n{brief_rates(rates)}", fontsize=9)
        axes.margins(x=0)
    canvas.label_edges(every, 3, "time", "compromised nodes")
    details = f"{REGULAR}; c = {_THRESHOLD}, epsilon = {_EPSILON}"
    legend = [(Line2D([], [], ls="none", marker=".", color=canvas.COLOURS[5]), f"{_RUNS} runs")]
    setting.save(canvas.finish(figure, "Figure 9: C against the threshold", details, legend), 9)
