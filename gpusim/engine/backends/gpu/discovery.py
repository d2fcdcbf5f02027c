"""Find the cards that work, and say what to do about whatever does not."""

import atexit
import logging
import os
import shutil
import sys
import tempfile
import threading
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from gpusim.engine.backends.gpu.card import FORK_REMEDY, Card, OutOfDeviceMemory
from gpusim.engine.backends.gpu.first_use import check_on_first_use
from gpusim.engine.backends.gpu.layout import Layout
from gpusim.engine.backends.gpu.source import SUPPORT, Variant
from gpusim.errors import BackendError
from gpusim.resources import format_bytes

_NOT_INITIALISED, _INSUFFICIENT_DRIVER, _NO_DEVICE = 3, 35, 100
_LEAST_DRIVERS = {12: 525, 13: 580}
_LOCK = threading.Lock()
_cards: dict[int, Card] = {}  # Kept, with their compiled kernels, for the life of the process.


class CardCheck(NamedTuple):
    description: str
    card: Card | None  # None where the description says why it cannot be used.


def _install(major: int) -> str:
    return f'pip install ".[cuda{major}]" in the source folder'


def _take_cuda_12(major: int) -> str:
    """CuPy may load the newest NVRTC that it finds, so that has to go too."""
    newer = f"cupy-cuda{major}x nvidia-cuda-nvrtc nvidia-cuda-runtime"
    return f"pip uninstall {newer} and then {_install(12)}"


def _first_line(error: BaseException) -> str:
    """CuPy wraps the cause of a failed import in a page of advice."""
    return str(error.__cause__ or error).strip().partition("\n")[0].rstrip(".")


def _find_a_cache_folder() -> None:
    """CuPy makes its folder for compiled kernels as it is imported, and fails if it cannot."""
    chosen = os.environ.get("CUPY_CACHE_DIR")
    folder = Path(os.path.expanduser("~/.cupy/kernel_cache") if chosen is None else chosen)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if chosen is None:  # A chosen one may be read-only on purpose, and hold every kernel.
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        problem = f"CuPy cannot keep compiled kernels in {str(folder)!r} ({error.strerror})."
        remedy = "Point CUPY_CACHE_DIR at a folder that you can write to."
        try:
            spare = tempfile.mkdtemp(prefix="gpusim-kernels-")
        except OSError:
            raise BackendError(f"{problem} {remedy}") from None
        atexit.register(shutil.rmtree, spare, ignore_errors=True)
        os.environ["CUPY_CACHE_DIR"] = spare
        logging.getLogger("gpusim").info(f"{problem} Each run will compile them anew. {remedy}")


def _import_cupy() -> Any:
    if sys.platform == "darwin":
        raise BackendError("CUDA does not run on macOS. Use the cpu back end.")
    if "cupy" not in sys.modules and find_spec("cupy"):
        _find_a_cache_folder()
    try:
        with warnings.catch_warnings():
            # Where CUDA comes from pip there is no toolkit to find, and none is needed.
            warnings.filterwarnings("ignore", "CUDA path could not be detected")
            cupy = import_module("cupy")
    except (ImportError, OSError, RuntimeError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise BackendError(
                f"CuPy is not installed. With an NVIDIA card, run {_install(13)}, or take cuda12 "
                f"if nvidia-smi shows a driver older than {_LEAST_DRIVERS[13]}."
            ) from None
        raise BackendError(
            f"CuPy does not load ({_first_line(error)}). Uninstall every cupy package, then run "
            f"{_install(13)} or its cuda12 twin."
        ) from None
    if cupy.cuda.runtime.is_hip:
        raise BackendError("This CuPy is for AMD's ROCm, and the kernels need an NVIDIA card.")
    return cupy


def _count_devices(runtime: Any, major: int) -> int:
    try:
        count, status, cause = int(runtime.getDeviceCount()), _NO_DEVICE, ""
    except runtime.CUDARuntimeError as error:
        count, status, cause = 0, error.status, str(error)
    if count:
        return count
    if status == _NO_DEVICE:
        if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
            raise BackendError(
                f"No card is visible, with CUDA_VISIBLE_DEVICES set to {visible!r}. Unset it, or "
                "name a card that nvidia-smi -L lists."
            )
        raise BackendError(
            "The NVIDIA driver finds no card. Check that nvidia-smi lists one; under a job "
            "scheduler, ask for a GPU."
        )
    if status == _NOT_INITIALISED:
        raise BackendError(
            f"CUDA does not start ({cause}), as happens in a process forked from one that had used "
            f"it. {FORK_REMEDY} Otherwise, check that nvidia-smi works."
        )
    if status != _INSUFFICIENT_DRIVER:
        raise BackendError(
            f"The NVIDIA driver does not start ({cause}). Check that nvidia-smi works; after a "
            "driver update, reboot."
        )
    wanted = (
        f"version {_LEAST_DRIVERS[major]} or later" if major in _LEAST_DRIVERS else "the latest"
    )
    if not (driver := runtime.driverGetVersion()):
        raise BackendError(
            f"No NVIDIA driver was found. With an NVIDIA card, install its driver ({wanted}); "
            "start a container with --gpus all."
        )
    other = f", or run {_take_cuda_12(major)}" if major > 12 <= driver // 1000 else ""
    raise BackendError(
        f"The NVIDIA driver is too old: it runs CUDA {driver // 1000}.{driver % 1000 // 10}, and "
        f"this CuPy needs CUDA {major}. Update the driver ({wanted}){other}."
    )


def _architectures(nvrtc: Any, major: int) -> tuple[int, ...]:
    try:
        return tuple(nvrtc.getSupportedArchs())
    except (ImportError, OSError, RuntimeError) as error:
        raise BackendError(
            f"NVRTC, which compiles the kernels, does not load ({_first_line(error)}). "
            f"Run {_install(major)}."
        ) from None


def _obstacle(card: Card, architectures: tuple[int, ...], major: int, try_out: bool) -> str | None:
    """Loads one module, which takes a context, NVRTC, CUDA's headers and the driver together."""
    if card.architecture < min(architectures):
        remedy = f" Run {_take_cuda_12(major)}." if major > 12 and card.architecture >= 50 else ""
        return f"CUDA {major} no longer supports this card.{remedy}"
    try:
        with card.current():
            card.kernel(SUPPORT, "start")
        if try_out:
            check_on_first_use(card, Layout(Variant("team", levels=False, threads=64), 128), 1)
    except OutOfDeviceMemory:
        return "Its memory is full. Close other programs that use it."
    except BackendError as error:
        if card.architecture > max(architectures):
            return "It is newer than this NVRTC. Upgrade CuPy and cuda-toolkit with pip."
        return str(error)
    except RuntimeError as error:
        return f"CuPy cannot compile ({_first_line(error)}). Run {_install(major)}."
    return None


def survey(*, try_out: bool = False, most_cards: int | None = None) -> list[CardCheck]:
    """Every card that CUDA_VISIBLE_DEVICES shows. Raises BackendError if there is none.

    With `try_out`, a card must also get a test case right. Cards after the first `most_cards` are
    left untouched, since opening one takes some of its memory.
    """
    for card in list(_cards.values()):
        card.check_process()  # Before the lock, which a fork copies as it stands.
    with _LOCK:
        cupy = _import_cupy()
        runtime = cupy.cuda.runtime
        major = cupy.cuda.driver.get_build_version() // 1000
        count = _count_devices(runtime, major)
        architectures = _architectures(cupy.cuda.nvrtc, major)
        compiler = cupy.cuda.nvrtc.getVersion()[0]
        if compiler > runtime.driverGetVersion() // 1000:
            raise BackendError(
                f"CuPy found NVRTC {compiler}, whose kernels this driver is too old to load. "
                f"Update the driver, or run {_take_cuda_12(compiler)}."
            )
        findings = []
        for index in range(count)[:most_cards]:
            try:
                card = _cards[index] = _cards.get(index) or Card(cupy, index)
            except runtime.CUDARuntimeError as error:
                problem = f"GPU {index} does not answer ({error}). Check it with nvidia-smi."
                findings.append(CardCheck(problem, None))
                continue
            description = (
                f"GPU {index}: {card.name}, {format_bytes(card.total_bytes)}, "
                f"{card.limits.multiprocessors} multiprocessors, sm_{card.architecture}."
            )
            if obstacle := _obstacle(card, architectures, compiler, try_out):
                findings.append(CardCheck(f"{description} {obstacle}", None))
            else:
                findings.append(CardCheck(" ".join([description, *card.tuner.verdicts]), card))
        return findings
