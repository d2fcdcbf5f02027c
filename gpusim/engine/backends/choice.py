"""Which back ends work here, and which one a run takes."""

import logging
import math
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec

from gpusim.engine.backends.base import Backend
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.errors import BackendError, ResourceError, warn
from gpusim.options.shared import BACKENDS, EVENT_DRIVEN
from gpusim.resources import usable_cores

# The CPU time from which a GPU can gain: it must first load CuPy and its kernels, once.
_COLD_NANOSECONDS, _WARM_NANOSECONDS = 4e9, 1e8
NUMPY_CORES = 1 / 40  # The compiled cores that numpy is worth.
_opened: set[str] = set()


class TooLargeForCard(ResourceError):
    """Not even one replica fits."""

    cause = ""  # The message without its remedy.


class CardBackend(Backend):
    """Its slots share a few cards, each of which wants its batches as large as they can be."""

    card_count: int
    fallback: Backend | None = None  # Takes what is too large for a card, where `auto` chose.


@dataclass(frozen=True)
class Device:
    """A back end, with what it runs on or else why it cannot run."""

    backend: str
    available: bool
    detail: str
    cards: tuple[str, ...] = ()  # A line on each visible GPU, with any reason not to use it.


@cache
def note(message: str) -> None:
    """Once only, since an analysis may choose a back end for each of many runs."""
    logging.getLogger("gpusim").info(message)


def _open_gpu(most_cards: int | None) -> CardBackend:
    from gpusim.engine.backends.gpu.backend import GpuBackend
    from gpusim.engine.backends.gpu.discovery import survey

    try:
        findings = survey(most_cards=most_cards)
    except BackendError as error:
        raise BackendError(f"No GPU can be used. {error}") from None
    problems = " ".join(found.description for found in findings if found.card is None)
    if not (cards := [found.card for found in findings if found.card]):
        raise BackendError(f"No GPU can be used. {problems}")
    if problems:
        warn(f"Leaving out {problems}")
    _opened.add("gpu")
    return GpuBackend(cards)


def open_backend(name: str, threads: int | None, most_cards: int | None = None) -> Backend:
    if name == "gpu":
        return _open_gpu(most_cards)
    return NumpyBackend() if name == "numpy" else CpuBackend(threads or usable_cores())


def _gpu_if_it_gains(
    cores: float, nanoseconds: float, replicas: float, most_cards: int | None
) -> CardBackend | None:
    """A replica runs on one multiprocessor, which is taken to be worth one core."""
    least = _WARM_NANOSECONDS if "gpu" in _opened else _COLD_NANOSECONDS
    if nanoseconds / cores < least or replicas <= cores or find_spec("cupy") is None:
        return None
    try:
        gpu = _open_gpu(most_cards)
    except BackendError as error:
        note(f"Running on the CPU. {error}")
        return None
    if gpu.card_count * gpu.least_batch <= cores:
        note(f"Running on the CPU, whose {cores:g} threads should outrun the GPU ({gpu.detail}).")
        return None
    note(f"Running on the GPU ({gpu.detail}).")
    return gpu


def choose_backend(
    name: str,
    threads: int | None,
    method: str,
    nanoseconds: float,
    replicas: float = math.inf,
    *,
    most_cards: int | None = None,
) -> Backend:
    """The back end for work that one core would do by `method` in about `nanoseconds`.

    `replicas` is how many a pack has, since a card runs one pack at a time. With
    `most_cards`, only the first so many of the visible cards are touched.
    """
    if name == "gpu" and method == EVENT_DRIVEN:
        note("The event-driven points run on the CPU: a GPU runs the uniformized method only.")
    elif name != "auto":
        return open_backend(name, threads, most_cards)
    try:
        host, missing = open_backend("cpu", threads), None
    except BackendError as error:
        host, missing = NumpyBackend(), error
    cores = NUMPY_CORES if missing else host.slots
    if method != EVENT_DRIVEN and (
        gpu := _gpu_if_it_gains(cores, nanoseconds, replicas, most_cards)
    ):
        gpu.fallback = host
        return gpu
    if missing:
        warn(f"Running on numpy, which is far slower. {missing}")
    return host


def _gpu_device() -> Device:
    from gpusim.engine.backends.gpu.discovery import survey

    findings = survey(try_out=True)
    usable = sum(found.card is not None for found in findings)
    detail = f"{usable} of {len(findings)} visible {'card' if len(findings) == 1 else 'cards'}"
    cards = tuple(found.description for found in findings)
    return Device("gpu", usable > 0, f"{detail} passed a test run.", cards)


def _host_device(name: str) -> Device:
    backend = open_backend(name, None)
    threads = f"{backend.slots} {'thread' if backend.slots == 1 else 'threads'}"
    return Device(name, True, f"{threads}, {backend.detail}.")


def devices() -> list[Device]:
    """Which back ends work here, and why the others do not."""
    found = []
    for name in BACKENDS[1:]:
        try:
            found.append(_gpu_device() if name == "gpu" else _host_device(name))
        except BackendError as error:
            found.append(Device(name, False, str(error)))
    return found
