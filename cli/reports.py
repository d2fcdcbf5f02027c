"""The tables that `simulate` and `sweep` print."""

import math
from typing import TYPE_CHECKING, Any

from .terminal import number, print_table, say

if TYPE_CHECKING:
    from gpusim.results.simulation import Simulation
    from gpusim.results.sweep import Sweep

_TIME_ROWS = 12
_RATES = ("alpha", "beta", "gamma", "eta")
THEORY_HEADINGS = {
    "q_exact": "exact",
    "q_pair": "pair",
    "q_mean_field": "mean field",
    "q_renewal": "paper",
    "lower_bound": "lower",
    "upper_bound": "upper",
}


def standard_error(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.1e}" if value else "0"


def count(value: float) -> str:
    """A mean number of nodes."""
    return "-" if math.isnan(value) else f"{value:,.1f}" if value >= 10 else f"{value:.3g}"


def print_footer(summary: dict[str, Any], most_replicas: int = 0) -> None:
    start = {"nodes": "the given nodes"}.get(summary["initial"], f"a {summary['initial']} start")
    averaged = (
        f"{summary['burn_in']:g} < t <= {summary['t_end']:g}" if summary["t_end"] else "t = 0"
    )
    fewest = summary["replicas"]
    most = max(fewest, most_replicas)
    replicas = f"{fewest:,} to " * (fewest < most) + f"{most:,} replica{'s' * (most != 1)}"
    so_far = "" if summary.get("finished", True) else " so far (unfinished)"
    say(f"{replicas}{so_far} from {start}, averaged over {averaged}.")
    if target := summary.get("target_se"):
        cap = summary["max_replicas"]
        say(f"Target: a standard error under {target:g}, with at most {cap:,} replicas.")
    say(f"Seed {summary['seed']}, back end {summary['backend']}, method {summary['method']}.")


def _print_times(result: "Simulation") -> None:
    last = len(result.times) - 1
    # Rows crowd toward the start, where C changes.
    shown = sorted({math.ceil(last * (row / _TIME_ROWS) ** 2) for row in range(_TIME_ROWS + 1)})
    bands = [result.quantile(level) for level in (0.025, 0.5, 0.975)]
    print_table(
        ["time", "mean C", "std", "2.5%", "median", "97.5%"],
        (
            [f"{result.times[i]:g}", count(result.mean[i]), count(result.std[i])]
            + [f"{band[i]:,}" for band in bands]
            for i in (range(last + 1) if last <= _TIME_ROWS else shown)
        ),
    )


def _print_nodes(result: "Simulation") -> None:
    windowed = result.outcome.recording.window is not None
    ends = [f"to t={end:g}" for end in result.window_ends] if windowed else []
    probabilities, labels = result.node_probabilities, result.labels
    print_table(
        ["node", "probability", *ends],
        (
            [labels.caption(node), number(probabilities[node], 4)]
            + [number(result.window_node_q[window, node], 4) for window in range(len(ends))]
            for node in (-probabilities).argsort(kind="stable").tolist()
        ),
        text_columns=1,
    )


def print_simulation(result: "Simulation") -> None:
    nodes = result.graph.nodes
    if not result.replicas:
        print_footer(result.summary())
        return
    if result.unmet:
        say("q lies between {} and {}.".format(*map(number, result.q_bracket)))
    else:
        mean = count(result.q * nodes)
        say(f"q = {number(result.q)}: on average {mean} of {nodes:,} nodes are compromised.")
    if result.replicas > 1:
        low, high = map(number, result.q_interval)
        say(f"Standard error {standard_error(result.q_se)}; 95% interval {low} to {high}.")
    if result.outcome.steady and not result.unmet:
        say(f"Each start is an exact steady-state draw. Longest look-back: {result.look_back:.4g}.")
    say()
    _print_times(result)
    if result.outcome.recording.per_node:
        say()
        _print_nodes(result)
    say()
    print_footer(result.summary())


def print_sweep(result: "Sweep") -> None:
    columns, recording = result.columns, result.outcomes[0].recording
    sizes = [graph.nodes for graph in result.graphs for _ in result.grid]
    table = {"graph": list(columns["graph"])} if len(result.graphs) > 1 else {}
    table |= {name: [f"{rate:g}" for rate in columns[name]] for name in _RATES}
    table["q"] = list(map(number, result.q))
    table["std error"] = list(map(standard_error, result.q_se))
    table["mean C"] = [count(q * nodes) for q, nodes in zip(result.q, sizes, strict=True)]
    for name, heading in THEORY_HEADINGS.items():
        if not all(map(math.isnan, result.theory.get(name, ()))):
            table[heading] = list(map(number, result.theory[name]))
    if (most_replicas := int(columns["replicas"].max())) > result.replicas:
        table["replicas"] = [f"{replicas:,}" for replicas in columns["replicas"]]
    if "look_back" in columns:
        table["look-back"] = [f"{t:.4g}" if t >= 0 else "-" for t in columns["look_back"]]
        if columns["unmet"].any():
            table["unmet"] = [f"{unmet:,}" for unmet in columns["unmet"]]
            table["q at most"] = list(map(number, columns["q_upper"]))
    if "+" in result.method:
        table["method"] = list(columns["method"])
    print_table(list(table), zip(*table.values(), strict=True), text_columns=int("graph" in table))
    for point in result if recording.per_node else ():
        if point.replicas:
            rates = ", ".join(f"{name} {rate:g}" for name, rate in point.rates._asdict().items())
            say()
            say(f"{point.graph.name} at {rates}:")
            _print_nodes(point)
    say()
    if result.theory:
        say("Theory is for the long run from a secure start; `gpusim solve` explains its columns.")
    print_footer(result.summary(), most_replicas)
