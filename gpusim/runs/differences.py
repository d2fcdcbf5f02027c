"""Say in the user's terms how a command differs from the run in its directory."""

from collections.abc import Iterator
from typing import Any

from gpusim.model.phases import SCALES
from gpusim.runs.manifest import RATES, Manifest

_SETTINGS = ("seed", "t_end", "dt", "burn_in", "initial", "max_look_back", "window")
_MOST_SHOWN = 6


def _shown(value: Any) -> str:
    if isinstance(value, list):
        more = f" and {len(value) - _MOST_SHOWN:,} more" * (len(value) > _MOST_SHOWN)
        return ",".join(map(_shown, value[:_MOST_SHOWN])) + more
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not set" if value is None else str(value).removesuffix(".0")


def _contrast(name: str, there: Any, here: Any) -> Iterator[str]:
    if there != here:
        yield f"{name} is {_shown(there)} there and {_shown(here)} here"


def _of_points(stored: Manifest, asked: Manifest) -> Iterator[str]:
    if stored["points_sha256"] == asked["points_sha256"]:
        return
    told = [
        text
        for name in RATES
        if stored["rates"][name] and asked["rates"][name]
        if _shown(stored["rates"][name]) != _shown(asked["rates"][name])
        for text in _contrast(name, stored["rates"][name], asked["rates"][name])
    ]
    yield from told or ["the parameter points differ, or their order does"]


def _of_graphs(stored: Manifest, asked: Manifest) -> Iterator[str]:
    if len(stored["graphs"]) != len(asked["graphs"]):
        yield from _contrast("the number of graphs", len(stored["graphs"]), len(asked["graphs"]))
        return
    for name, there, here in zip(
        stored["graph_names"], stored["graphs"], asked["graphs"], strict=True
    ):
        if there["fingerprint"] != here["fingerprint"]:
            yield (
                f"the graph there, {name} ({there['nodes']:,} nodes, {there['edges']:,} edges), "
                "has other nodes, edges, directions or weights"
            )
        elif there["network_fingerprint"] != here["network_fingerprint"]:
            yield f"the node multipliers of {name} differ"
        elif stored["initial"] == asked["initial"] and (
            there["initial_sha256"] != here["initial_sha256"]
        ):
            if asked["initial"] == "random":
                yield f"the nodes of {name} have other probabilities of starting compromised"
            else:
                yield f"other nodes of {name} start compromised"
        elif stored["initial"] == asked["initial"] and "initial" in there.keys() & here.keys():
            yield from _contrast(f"initial on {name}", there["initial"], here["initial"])


def _of_phases(stored: Manifest, asked: Manifest) -> Iterator[str]:
    """Only the first difference, since the graphs of a sweep share one table."""
    for graphs in zip(stored["graphs"], asked["graphs"], strict=False):
        there, here = (graph.get("phases") for graph in graphs)
        if there is None or here is None:
            yield from _contrast("phases", there is not None, here is not None)
            return
        if there["fingerprint"] == here["fingerprint"]:
            continue
        told = [*_contrast("period", there["period"], here["period"])]
        told += _contrast("the number of phases", len(there["rows"]), len(here["rows"]))
        for number, (old, new) in enumerate(zip(there["rows"], here["rows"], strict=False), 1):
            for name in ("time", *SCALES):
                told += _contrast(f"the {name} of phase {number}", old[name], new[name])
        yield told[0] if told else "a graph or a node table of the phases differs"
        return


def differences(stored: Manifest, asked: Manifest, method: str) -> Iterator[str]:
    """`asked` is from describe_inputs. The method 'auto' accepts whatever the run began with."""
    if stored["command"] != asked["command"]:
        yield f"it was made by {stored['command']}, not {asked['command']}"
        return
    yield from _of_graphs(stored, asked)
    yield from _of_points(stored, asked)
    yield from _of_phases(stored, asked)
    for name in _SETTINGS:
        yield from _contrast(name.replace("_", "-"), stored[name], asked[name])
    for name in stored["keep"] | asked["keep"]:
        kept = (each["keep"].get(name, False) for each in (stored, asked))
        yield from _contrast(name.replace("_", "-"), *kept)
    if method != "auto":
        methods = {pack["method"] for graph in stored["graphs"] for pack in graph["packs"]}
        yield from _contrast("method", "+".join(sorted(methods)), method)
