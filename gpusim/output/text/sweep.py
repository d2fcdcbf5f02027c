"""The report of `sweep`."""

import math

from gpusim.model.rates import Rates
from gpusim.output.text.blocks import Report, Table, count, number, standard_error
from gpusim.output.text.sampling import footer, rates_text
from gpusim.output.text.simulation import node_table
from gpusim.results.sweep import NO_THEORY, Sweep

THEORY_HEADINGS = {
    "q_exact": "exact",
    "q_pair": "pair",
    "q_mean_field": "mean field",
    "q_renewal": "paper",
    "lower_bound": "lower",
    "upper_bound": "upper",
}


def report(result: Sweep) -> Report:
    columns, recording = result.columns, result.outcomes[0].recording
    sizes = [graph.nodes for graph in result.graphs for _ in result.grid]
    table = {"graph": list(columns["graph"])} if len(result.graphs) > 1 else {}
    table |= {name: [f"{rate:g}" for rate in columns[name]] for name in Rates._fields}
    table["q"] = list(map(number, result.q))
    table["std error"] = list(map(standard_error, result.q_se))
    table["mean C"] = [count(q * nodes) for q, nodes in zip(result.q, sizes, strict=True)]
    if recording.susceptibility:
        table["susceptibility"] = list(map(count, columns["susceptibility"]))
        table["its error"] = list(map(standard_error, columns["susceptibility_se"]))
    if recording.series and any(point.dies_out for point in result):
        ends = [point.survival_columns() for point in result]
        table["survival at end"] = [number(x["survival"][-1] if x else None, 4) for x in ends]
        table["mean C if so"] = [count(x["mean_given_survival"][-1]) if x else "-" for x in ends]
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
    yield Table(list(table), zip(*table.values(), strict=True), text_columns=int("graph" in table))
    for point in result if recording.per_node else ():
        if point.replicas:
            yield ""
            yield f"{point.graph.name} at {rates_text(point.rates)}:"
            yield from node_table(point)
    yield ""
    if result.theory and result.outcomes[0].phases:
        yield NO_THEORY
    elif result.theory:
        yield "Theory is for the long run from a secure start; `gpusim solve` explains its columns."
    yield from footer(result.summary(), most_replicas)
