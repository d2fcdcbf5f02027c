"""Section VI-D: raising beta, cutting alpha and cutting gamma."""

import gpusim
from gpusim.output.plots import canvas
from paper.setting import POWER_LAW, Setting, finding, heading

# alpha, beta, gamma and omega for each part of Proposition 4.2.
_CASES = ((0.1, 0.05, 0.1, 0.05), (0.05, 0.3, 0.05, 0.04), (0.1, 0.2, 0.1, 0.05))
_COLOURS = {"raise beta": canvas.BLUE, "cut alpha": canvas.RED, "cut gamma": canvas.GREEN}


def figure_5(setting: Setting) -> None:
    heading("Figure 5: strategies")
    figure, every = canvas.panels(3, size=(3.1, 2.7))
    graph, replicas, seed = gpusim.graph(POWER_LAW), setting.replicas(200), setting.seed
    for part, (axes, (alpha, beta, gamma, omega)) in enumerate(zip(every, _CASES, strict=True)):
        tuned = gpusim.tune(
            graph, omega=omega, alpha=alpha, beta=beta, gamma=gamma, replicas=replicas, seed=seed
        )
        assert tuned.strategies is not None
        verdict, options = tuned.paper[part], {o.name: o.point for o in tuned.strategies.options}
        finding(
            f"({'abc'[part]}) {verdict.better} beats {verdict.worse}",
            tuned.finding(verdict) == "agrees",
            ", ".join(f"{name} {point.q:.4f}" for name, point in options.items()),
        )
        points = [tuned.unchanged.rates, *(options[name].rates for name in _COLOURS)]
        runs = gpusim.sweep(graph, points=points, series=True, replicas=replicas, seed=seed)
        for run, (name, colour) in zip(
            runs, ({"no change": "grey"} | _COLOURS).items(), strict=True
        ):
            axes.plot(run.times, run.mean, color=colour, linewidth=1.1, label=name)
        where = f"alpha {alpha}, beta {beta}, gamma {gamma}"
        axes.set_title(f"({'abc'[part]}) omega {omega}\n{where}", fontsize=9)
        axes.set(xlim=(0, 330), ylim=(0.6 * min(runs.q) * graph.nodes, None))
    canvas.label_edges(every, 3, "time", "mean compromised nodes")
    details = f"{POWER_LAW}; {replicas} runs"
    setting.save(canvas.finish(figure, "Figure 5: the three strategies", details), 5)
