"""The graph command: what was read or generated?"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gpusim.wording import printable

from . import options
from .terminal import note, print_json

if TYPE_CHECKING:
    from gpusim.graphs.summary import Summary

_OUT_HELP = (
    "Save the graph as .csv, .tsv, .txt, .xlsx, .graphml, .gexf, .gml, .net, .dot, .json, .mtx "
    "or .npz; add .gz to compress."
)


def graph(
    graph: options.GraphArgument,
    directed: options.Directed = None,
    weight: options.Weight = None,
    format: options.Format = None,
    source: options.Source = None,
    target: options.Target = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT_HELP)] = None,
    json: options.Json = False,
) -> None:
    """Show what was read or generated, and save it in another format."""
    from gpusim.graphs.summary import summarise
    from gpusim.io import sources

    read = options.reading(directed, weight, format, source, target, encoding, decimal)
    summary = summarise(sources.graph(graph, out=out, **read))
    if out is not None:
        note(f"Saved {out}." + " Read it with --weight weight." * summary.weighted)
    if json:
        print_json(asdict(summary))
    else:
        _print_summary(summary)


def _print_summary(summary: "Summary") -> None:
    degree = "in-degree" if summary.directed else "degree"
    largest = f" (the largest has {summary.largest_component:,} of the nodes)"
    facts = {
        "graph": summary.graph,
        "format": summary.format,
        "nodes": f"{summary.nodes:,}",
        "edges": f"{summary.edges:,}",
        "direction": "directed" if summary.directed else "undirected",
        "weighted": "yes" if summary.weighted else "no",
        "self-loops dropped": f"{summary.self_loops_dropped:,}",
        "repeats merged": f"{summary.duplicates_merged:,}",
        "isolated nodes": f"{summary.isolated_nodes:,}",
        "components": f"{summary.components:,}{largest * (summary.components > 1)}",
        degree: f"mean {summary.mean_degree:,.2f}, "
        f"from {summary.min_degree:,} to {summary.max_degree:,}",
    }
    if summary.max_degree > summary.min_degree:
        hubs = (f"{label} ({count:,})" for label, count in summary.hubs.items())
        facts[f"highest {degree}"] = ", ".join(hubs)
    facts["fingerprint"] = summary.fingerprint[:16]
    for name, value in facts.items():
        print(f"{name:<20}{printable(value)}")
