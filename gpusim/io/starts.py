"""What --initial names: a word, some nodes, or a way to draw them."""

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Integral, Real
from os import PathLike, fspath
from os.path import exists
from typing import Any, Literal, cast

import numpy as np

from gpusim.arrays import Indices
from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.io.subsets import load_node_set
from gpusim.io.tables.values import is_frame
from gpusim.model.random_start import RandomStart
from gpusim.wording import counted, shown

_WHAT = "the initial state"
_RANDOM = re.compile(
    r"random\s*:\s*(?:([0-9]{1,18})|([0-9]{0,18}\.?[0-9]{1,18}(?:e-?[0-9]{1,2})?)\s*%)", re.I
)


def load_start(
    graph: Graph, initial: Any, encoding: str | None = None
) -> Literal["secure", "compromised", "steady"] | Indices | RandomStart:
    if isinstance(initial, str) and initial in ("secure", "compromised", "steady"):
        return initial  # type: ignore[return-value]
    if isinstance(initial, Real) and not 0 < float(initial) < 1:
        if isinstance(initial, Integral) or float(initial) not in (0, 1):
            raise InputError(
                f"Cannot take {initial} as {_WHAT}. Give a probability from 0.0 to 1.0, a list "
                "such as [3] for the node of that label, or 'random:3' for that many nodes."
            )
        return "compromised" if initial else "secure"
    if not isinstance(initial, str | PathLike):
        return _by_chance(graph, initial) or load_node_set(graph, initial, _WHAT, encoding)
    if initial == "-" or exists(initial):
        return load_node_set(graph, initial, _WHAT, encoding)
    if isinstance(initial, str) and re.match(r"(?i)\s*random\s*(:|=|$)", initial):
        return RandomStart(graph.nodes, _count(graph, initial.strip()))
    raise InputError(
        f"The initial state {fspath(initial)!r} is no file. "
        "Give secure, compromised, steady, random:K, random:P%, or a file of node labels."
    )


def _count(graph: Graph, text: str) -> int:
    if (found := _RANDOM.fullmatch(text)) is None:
        raise InputError(
            f"Cannot read the initial state {shown(text)}. Give a whole number of nodes, as in "
            "random:5, or a percentage of them, as in random:2.5%."
        )
    size = Fraction(found[1]) if found[1] else Fraction(found[2]) * graph.nodes / 100
    nodes = f"{graph.name} has {counted(graph.nodes, 'node')}"
    if size > graph.nodes:
        raise InputError(f"{text} is too many: {nodes}. Ask for at most that, or 100%.")
    if not (count := math.floor(size + Fraction(1, 2))):
        raise InputError(f"{text} comes to no node: {nodes}. Give random:1, or start secure.")
    return count


def _by_chance(graph: Graph, source: Any) -> RandomStart | None:
    """None unless it holds numbers, of which some are not whole, and they are no labels."""
    values: list[Any]
    if isinstance(source, Real):
        values, keys = [source] * graph.nodes, None
    elif is_frame(source) or not isinstance(source, Iterable):
        return None
    elif isinstance(source, Mapping):
        values, keys = list(source.values()), list(source)
    else:
        values, keys = list(source), cast(Any, source).index if hasattr(source, "iloc") else None
    if not all(issubclass(kind, Real) for kind in set(map(type, values))):
        return None
    if not any(0 < value < 1 for value in values):
        return None
    if not isinstance(source, Real | Mapping) and all(value in graph.labels for value in values):
        return None
    for odd in (value for value in values if not 0 <= float(value) <= 1):
        raise InputError(f"{_WHAT} holds probabilities, so each must be from 0 to 1, not {odd}.")
    chances = np.zeros(graph.nodes)
    if keys is not None:
        nodes = graph.labels.positions(keys, _WHAT)
        if len(np.unique(nodes)) < len(nodes):
            raise InputError(f"{_WHAT} gives some node two probabilities. Keep one.")
        chances[nodes] = values
        return RandomStart(graph.nodes, None, chances)
    remedy = "Give a dict from label to probability."
    if len(values) != graph.nodes:
        raise InputError(
            f"{_WHAT} has {len(values):,} probabilities for {counted(graph.nodes, 'node')}. "
            + remedy
        )
    chances[:], numbers = values, graph.labels.numbers
    if numbers is not None and (np.diff(numbers) < 0).any() and np.ptp(chances):
        raise InputError(
            f"{_WHAT} holds a probability for each node, but the nodes are not in the order of "
            f"their numbers, so either order could be meant. {remedy}"
        )
    return RandomStart(graph.nodes, None, chances)
