"""The report of `simulate`."""

import math

from gpusim.output.text.blocks import Report, Table, count, number, standard_error
from gpusim.output.text.sampling import footer
from gpusim.results.simulation import Simulation

_TIME_ROWS = 12


def _shown_samples(result: Simulation) -> list[int]:
    last, rows = len(result.times) - 1, range(_TIME_ROWS + 1)
    if last <= _TIME_ROWS:
        return list(range(last + 1))
    if (phases := result.outcome.phases) is None:
        # Rows crowd toward the start, where C changes.
        return sorted({math.ceil(last * (row / _TIME_ROWS) ** 2) for row in rows})
    changes = result.times.searchsorted(phases.in_force(result.times[-1])[0]).tolist()
    even = {round(last * row / _TIME_ROWS) for row in rows}
    return sorted(even.union(changes if len(changes) <= _TIME_ROWS else ()))


def _tell_times(result: Simulation) -> Report:
    shown = _shown_samples(result)
    table = {
        "time": [f"{time:g}" for time in result.times[shown]],
        "mean C": list(map(count, result.mean[shown])),
        "std": list(map(count, result.std[shown])),
    }
    for heading, level in (("2.5%", 0.025), ("median", 0.5), ("97.5%", 0.975)):
        table[heading] = [f"{value:,}" for value in result.quantile(level)[shown]]
    if dies := result.dies_out:
        table["survival"] = [number(share, 4) for share in result.survival[shown]]
        table["mean C if so"] = list(map(count, result.mean_given_survival[shown]))
    yield Table(list(table), zip(*table.values(), strict=True))
    if dies:
        yield "Survival is the share of replicas in which any node is compromised."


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
        before = " before the first phase" * (result.outcome.phases is not None)
        yield f"Each replica starts from an exact draw of the steady state{before}."
    yield ""
    yield from _tell_times(result)
    if result.outcome.recording.per_node:
        yield ""
        yield from node_table(result)
    yield ""
    yield from footer(result.summary())
