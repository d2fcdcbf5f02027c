"""Check and resolve the arguments that every simulating command shares."""

import hashlib
import numbers
import secrets
from collections.abc import Iterable
from os import PathLike, fspath
from pathlib import Path
from typing import TypeAlias

from gpusim.engine.job import EVENT_DRIVEN, METHODS, UNIFORMIZED
from gpusim.engine.starts import Start
from gpusim.engine.units import MAX_REPLICAS
from gpusim.errors import InputError
from gpusim.graphs.graph import Graph
from gpusim.io.subsets import load_node_set
from gpusim.model.schedule import Schedule, check_time

Initial: TypeAlias = str | PathLike[str] | Iterable[object]
"""'secure', 'compromised', 'steady', a file of node labels, or the labels themselves."""


def check_whole(name: str, value: object, least: int, most: int) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not least <= (number := int(value)) <= most:  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(number)


def check_replicas(replicas: object) -> int:
    return check_whole("replicas", replicas, 1, MAX_REPLICAS)


def resolve_seed(seed: int | None) -> int:
    # A drawn seed has 53 bits, which every JSON reader keeps exactly.
    return secrets.randbits(53) if seed is None else check_whole("The seed", seed, 0, 2**64 - 1)


def derived_seed(seed: int, *purpose: int) -> int:
    """A seed for one stage of an analysis, independent of every other stage's."""
    digest = hashlib.sha256(" ".join(map(str, (seed, *purpose))).encode()).digest()
    return int.from_bytes(digest[:8], "little")


def is_steady(initial: Initial) -> bool:
    return isinstance(initial, str) and initial == "steady"


def resolve_start(graph: Graph, initial: Initial, encoding: str | None = None) -> Start:
    if isinstance(initial, str) and initial in ("secure", "compromised", "steady"):
        return initial  # type: ignore[return-value]
    if isinstance(initial, str | PathLike) and initial != "-" and not Path(initial).exists():
        raise InputError(
            f"The initial state {fspath(initial)!r} is no file. "
            "Give secure, compromised, steady, or a file of node labels."
        )
    return load_node_set(graph, initial, "the initial state", encoding)


def start_name(start: Start) -> str:
    return start if isinstance(start, str) else "nodes"


def resolve_method(method: str, backend: str, steady: bool) -> str:
    """'auto' stays only where both methods could run."""
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    if method == EVENT_DRIVEN and (steady or backend == "gpu"):
        raise InputError(
            f"{'A steady start' if steady else 'The GPU'} needs the uniformized method. "
            "Leave the method at auto."
        )
    return UNIFORMIZED if steady or backend == "gpu" else method


def check_window(window: float | None, schedule: Schedule) -> float | None:
    if window is not None and (window := check_time("window", window)) < schedule.dt:
        raise InputError(f"A window of {window:g} is shorter than dt = {schedule.dt:g}. Widen it.")
    return window


def check_look_back(max_look_back: float | None) -> float | None:
    return (
        None if max_look_back is None else check_time("max-look-back", max_look_back, positive=True)
    )
