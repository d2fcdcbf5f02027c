"""What a command prints on stdout: strict JSON, or its report."""

import json
import math
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from gpusim.wording import printable

if TYPE_CHECKING:
    from gpusim.engine.backends.choice import Device
    from gpusim.graphs.summary import Summary


def lines_of(command: str, result: Any, as_json: bool) -> Iterable[str]:
    if command == "devices":
        return [_json({"backends": list(map(asdict, result))})] if as_json else _devices(result)
    if command == "graph":
        from gpusim.graphs.summary import summarise

        summary = summarise(result)
        return [_json(asdict(summary))] if as_json else _summary(summary)
    from gpusim.output.views import printed_lines

    return [_json(result.to_dict())] if as_json else printed_lines(result)


def _strict(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return value


def _json(document: Mapping[str, object]) -> str:
    """A number that is not finite becomes null."""
    return json.dumps(_strict(document), allow_nan=False)


def _devices(found: "list[Device]") -> Iterator[str]:
    width = max(60, min(shutil.get_terminal_size((100, 24)).columns, 100))
    for device in found:
        label = f"{device.backend:7}{'ready' if device.available else 'not available':15}"
        margin = " " * len(label)
        wrapper = textwrap.TextWrapper(
            width, label, margin, break_long_words=False, break_on_hyphens=False
        )
        for paragraph in (device.detail, *device.cards):
            yield wrapper.fill(printable(paragraph))
            wrapper.initial_indent = margin


def _summary(summary: "Summary") -> Iterator[str]:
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
        yield f"{name:<20}{printable(value)}"
