"""The table of graphs, and Section VI-C: the effect of topology."""

from functools import cache
from itertools import pairwise

import gpusim
from gpusim.output.plots import canvas
from paper.setting import POWER_LAW, Setting, finding, heading

_REGULAR = {float(degree): f"regular:n=2000,degree={degree}" for degree in (2, 3, 4, 5)}
_RANDOM = {p: f"random:n=2000,p={p}" for p in (0.001, 0.002, 0.003)}
# The mean degrees in the paper's table.
_RANDOM_DEGREES, _BRITE_DEGREE = (2.235, 3.957, 6.017), 3.997
_PLOD_DEGREES = {1.421: 3.373, 1.424: 3.356, 1.429: 3.330}


def _mean_degree(spec: str) -> float:
    return float(gpusim.graph(spec).in_degrees.mean())


@cache
def _plod() -> dict[float, str]:
    """PLOD leaves some credits unspent, so take the graph nearest to the paper's mean degree."""
    chosen = {}
    for exponent, degree in _PLOD_DEGREES.items():
        specs = (f"plod:n=2000,exponent={exponent},degree={d / 100}" for d in range(360, 390))
        chosen[exponent] = min((abs(_mean_degree(spec) - degree), spec) for spec in specs)[1]
    return chosen


def figure_2() -> None:
    heading("Figure 2: the graphs")
    print(f"  {'graph':42}mean degree  the paper's")
    specs = (*_REGULAR.values(), *_RANDOM.values(), POWER_LAW, *_plod().values())
    published = (*_REGULAR, *_RANDOM_DEGREES, _BRITE_DEGREE, *_PLOD_DEGREES.values())
    for spec, degree in zip(specs, published, strict=True):
        print(f"  {spec:42}{_mean_degree(spec):11.3f}{degree:13.3f}")


def figure_4(setting: Setting) -> None:
    heading("Figure 4: topology")
    theorem = {nu: f"power-law:n=2000,min-degree=2,exponent={nu}" for nu in (1.5, 2.0, 3.0)}
    parts = (
        ("(a) regular", "degree", "lower", _REGULAR, 200),
        ("(b) random", "p", "lower", _RANDOM, 200),
        ("(c) PLOD", "exponent", "lower", _plod(), 2000),
        ("(d) power law, as in Theorem 3.2", "exponent", "higher", theorem, 200),
    )
    figure, every = canvas.panels(4, 2, (4.4, 2.7))
    for axes, (title, parameter, safer, specs, replicas) in zip(every, parts, strict=True):
        replicas = setting.replicas(replicas)
        runs = [
            gpusim.simulate(spec, replicas=replicas, seed=setting.seed + place)
            for place, spec in enumerate(specs.values())
        ]
        for value, run, colour in zip(specs, runs, canvas.shades(len(runs)), strict=True):
            axes.plot(run.times, run.mean, color=colour, lw=1.1, label=f"{parameter} {value:g}")
        axes.set_title(f"{title}, {replicas:,} runs", fontsize=10)
        axes.margins(x=0)
        canvas.whole_ticks(axes.yaxis)
        if title.endswith("PLOD"):
            # They differ by a few nodes, which the whole range would hide.
            levels = [run.q * run.graph.nodes for run in runs]
            axes.set_ylim(min(levels) - 14, max(levels) + 6)
        axes.legend(loc="lower right", fontsize=canvas.SMALL, ncols=2, edgecolor="none")
        rising = runs if safer == "lower" else runs[::-1]
        finding(
            f"{title}, a {safer} {parameter} is more secure",
            all(a.q_interval[1] < b.q_interval[0] for a, b in pairwise(rising)),
            "q = " + ", ".join(f"{run.q:.4f}" for run in runs),
        )
    canvas.label_edges(every, 2, "time", "mean compromised nodes")
    details = "alpha 0.05, beta 0.2, gamma 0.1; 2,000 nodes"
    setting.save(canvas.finish(figure, "Figure 4: the effect of topology", details), 4)
