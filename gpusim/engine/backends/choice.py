"""Which back ends work here, and which one a run takes."""

from dataclasses import dataclass

from gpusim.engine.backends.base import Backend
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.errors import BackendError, InputError, warn
from gpusim.resources import usable_cores

BACKENDS = ("auto", "gpu", "cpu", "numpy")


@dataclass(frozen=True)
class Device:
    """A back end, with what it runs on or else why it cannot run."""

    backend: str
    available: bool
    detail: str


def check_backend(name: str) -> None:
    if name not in BACKENDS:
        raise InputError(f"Unknown back end {name!r}. Choose from {', '.join(BACKENDS)}.")


def open_backend(name: str, threads: int | None) -> Backend:
    if name == "gpu":
        raise BackendError("This build has no GPU back end.")
    return NumpyBackend() if name == "numpy" else CpuBackend(threads or usable_cores())


def choose_backend(name: str, threads: int | None, method: str, nanoseconds: float) -> Backend:
    """The back end for work that one core would do by `method` in about `nanoseconds`."""
    if name != "auto":
        return open_backend(name, threads)
    try:
        return open_backend("cpu", threads)
    except BackendError as error:
        warn(f"Running on numpy, which is far slower. {error}")
        return NumpyBackend()


def devices() -> list[Device]:
    """Which back ends work here, and why the others do not."""
    found = []
    for name in BACKENDS[1:]:
        try:
            found.append(Device(name, True, open_backend(name, None).detail))
        except BackendError as error:
            found.append(Device(name, False, str(error)))
    return found
