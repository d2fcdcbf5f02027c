"""The report of `simulate`."""

import math

from gpusim.output.text.blocks import Report, Table, count, number, standard_error
from gpusim.output.text.sampling import footer
from gpusim.results.simulation import Simulation

_TIME_ROWS = 12


def _tell_times(result: Simulation) -> Report:
    last = len(result.times) - 1
    # Rows crowd toward the start, where C changes.
    shown = sorted({math.ceil(last * (row / _TIME_ROWS) ** 2) for row in range(_TIME_ROWS + 1)})
    bands = [result.quantile(level) for level in (0.025, 0.5, 0.975)]
    yield Table(
        ["time", "mean C", "std", "2.5%", "median", "97.5%"],
        (
            [f"{result.times[i]:g}", count(result.mean[i]), count(result.std[i])]
            + [f"{band[i]:,}" for band in bands]
            for i in (range(last + 1) if last <= _TIME_ROWS else shown)
        ),
    )


def node_table(result: Simulation) -> Report:
    windowed = result.outcome.recording.window is not None
    ends = [f"to t={end:g}" for end in result.window_ends] if windowed else []
    probabilities, labels = result.node_probabilities, result.labels
    yield Table(
        ["node", "probability", *ends],
        (
            [labels.caption(node), number(probabilities[node], 4)]
            + [number(result.window_node_q[window, node], 4) for window in range(len(ends))]
            for node in (-probabilities).argsort(kind="stable").tolist()
        ),
        text_columns=1,
        nodes=len(labels),
    )


def report(result: Simulation) -> Report:
    nodes = result.graph.nodes
    if not result.replicas:
        yield from footer(result.summary())
        return
    if result.unmet:
        yield "q lies between {} and {}.".format(*map(number, result.q_bracket))
    else:
        mean = count(result.q * nodes)
        yield f"q = {number(result.q)}: on average {mean} of {nodes:,} nodes are compromised."
    if result.replicas > 1:
        low, high = map(number, result.q_interval)
        yield f"Standard error {standard_error(result.q_se)}; 95% interval {low} to {high}."
    if result.outcome.steady and not result.unmet:
        yield "Each replica starts from an exact draw of the steady state."
    yield ""
    yield from _tell_times(result)
    if result.outcome.recording.per_node:
        yield ""
        yield from node_table(result)
    yield ""
    yield from footer(result.summary())
