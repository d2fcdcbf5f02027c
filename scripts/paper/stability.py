"""Section VI-B: how much each node's probability varies from one window to the next."""

import numpy as np

import gpusim
from gpusim.output.plots import canvas
from paper.setting import DEFAULT_GRAPHS, Setting, finding, heading


def figure_3(setting: Setting) -> None:
    heading("Figure 3: stability of each node's probability")
    names = list(reversed(DEFAULT_GRAPHS))
    # Exactly the paper's 100 runs: more would shrink the deviations.
    replicas = setting.replicas(100)
    graphs = [DEFAULT_GRAPHS[name] for name in names]
    runs = gpusim.sweep(graphs, window=20, burn_in=30, replicas=replicas, seed=setting.seed)
    deviations = [100 * run.window_node_q.std(axis=0, ddof=1) for run in runs]
    figure, every = canvas.panels(3, size=(3.1, 2.4), shared=True)
    bins = np.linspace(0, max(3.5, np.max(deviations)), 50).tolist()
    for axes, name, each in zip(every, names, deviations, strict=True):
        axes.hist(each, bins, color=canvas.BLUE)
        axes.axvline(3, color=canvas.RED, linestyle="--", linewidth=1, label="3%")
        axes.set_title(name, fontsize=10)
        under = float((each < 3).mean())
        finding(f"{name}, most deviations under 3%", under > 0.5, f"{under:.1%} of nodes")
    means = [float(each.mean()) for each in deviations]
    finding(
        "power-law varies most, then random, then regular",
        means == sorted(means, reverse=True),
        "mean deviations " + ", ".join(f"{mean:.2f}%" for mean in means),
    )
    canvas.label_edges(every, 3, "standard deviation, %", "nodes")
    details = f"Over 15 windows of length 20, each averaged over {replicas} runs"
    setting.save(canvas.finish(figure, "Figure 3: stability of each node", details), 3)
