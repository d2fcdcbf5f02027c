"""Turn whatever the user calls a graph into a Graph."""

import logging
import os
from os import PathLike
from typing import Any, cast

from gpusim.errors import InputError, warn
from gpusim.graphs.generators import generate
from gpusim.graphs.graph import Graph
from gpusim.graphs.specs import EXAMPLES, parse_spec
from gpusim.io.readers.listing import ReadRequest
from gpusim.io.readers.objects import list_object
from gpusim.options.reading import AS_DETECTED, Reading
from gpusim.options.types import FilePath
from gpusim.wording import counted


def load_graph(graph: Any, reading: Reading = AS_DETECTED, out: FilePath | None = None) -> Graph:
    """Read or generate a graph, and save it to `out` if that is given."""
    if out is not None:
        from gpusim.io.writers import format_for, save

        format_for(out)
        sources = graph if isinstance(graph, list | tuple) else [graph]
        paths = (os.path.realpath(one) for one in sources if isinstance(one, str | PathLike))
        if os.path.realpath(out) in paths:
            raise InputError(
                f"Saving to {os.fspath(out)} would replace the file being read, and lose whatever "
                "else it holds. Give --out another name."
            )
    if isinstance(graph, Graph):
        result = graph.redirected(reading.directed)
    else:
        result = _load(graph, reading)
        logging.getLogger("gpusim").info("%s", _report(result))
    if out is not None:
        save(result, out)
        if result.node_columns or result.patchable is not None:
            warn(
                f"{os.fspath(out)} holds the links and weights only, and not which nodes are "
                "exposed, count or can be patched. For those, give commands the original."
            )
    return result


def _load(source: Any, reading: Reading) -> Graph:
    request = _request(reading)
    paths = source if isinstance(source, list | tuple) else [source]
    if not paths or not all(isinstance(path, str | PathLike) for path in paths):
        listing, name = list_object(source, request)
        request.warn_of_unused(name, listing.export)
        return listing.to_graph(name, reading.directed)
    names = [os.fsdecode(path) for path in paths]
    if len(names) == 1 and not os.path.exists(name := names[0]):
        if (spec := parse_spec(name)) is not None:
            if request.weight is not None:
                warn(f"{name} has no weights, so --weight does not apply to it.")
            request.warn_of_unused(name)
            return generate(spec, name).redirected(reading.directed)
        if name in EXAMPLES:
            raise InputError(f"{name} needs its parameters, as in {EXAMPLES[name]}.")
    from gpusim.io.readers.detect import read_files

    return read_files(names, request, reading.encoding)


def _request(reading: Reading) -> ReadRequest:
    columns = (reading.weight, reading.source, reading.target)
    weight, source, target = (None if column is None else str(column) for column in columns)
    # The options' checks have made tuples of these.
    keep, ports, subnets = cast(Any, (reading.keep, reading.ports, reading.subnets))
    return ReadRequest(
        *(weight, source, target, reading.format, reading.directed, reading.decimal),
        keep=keep or (),
        ports=ports,
        subnets=subnets,
        exposure=reading.exposure,
        high_value=reading.high_value,
        kind_weights=reading.kind_weights,
    )


def _report(graph: Graph) -> str:
    name = "standard input" if graph.name == "-" else graph.name
    verb = f"Generated {name}" if graph.format == "generator" else f"Read {name} ({graph.format})"
    parts = [f"{verb}: {graph.describe()}"]
    if graph.self_loops_dropped:
        parts.append(f"{counted(graph.self_loops_dropped, 'self-loop')} dropped")
    if graph.duplicates_merged:
        parts.append(f"{counted(graph.duplicates_merged, 'repeated edge')} merged")
    return "; ".join([*parts, *graph.notes]) + "."
