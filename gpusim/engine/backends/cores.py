"""Find and load the compiled core: one library for each instruction set."""

import ctypes
import os
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

import numpy as np

from gpusim.engine.philox import Stream, step_words
from gpusim.errors import BackendError

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
GET_THE_CORE = (
    "Install a C++17 compiler (g++, clang++, or Xcode's command-line tools) and install gpusim "
    "again from its source folder: pip install --no-cache-dir -e ."
)


def _library(instruction_set: str) -> Path | None:
    # GPUSIM_CORES points at another build, such as one with sanitizers.
    if override := os.environ.get("GPUSIM_CORES"):
        folders = [Path(override)]
    else:
        folders = [Path(__file__).parents[2] / "cores"]
        # An editable install keeps its built files apart from the sources.
        with suppress(PackageNotFoundError):
            folders.append(Path(str(distribution("gpusim").locate_file("gpusim/cores"))))
    paths = (
        folder / f"{instruction_set}.{end}" for folder in folders for end in ("so", "dll", "dylib")
    )
    return next(filter(Path.exists, paths), None)


def _check(core: ctypes.CDLL, path: Path) -> None:
    """Refuse a build whose vector code the compiler got wrong."""
    seed, first = 0x9E3779B97F4A7C15, 2**64 - 256
    words = np.zeros(256, np.uint32)
    core.gpusim_random_words(
        ctypes.c_uint64(seed), 7, Stream.CODE, ctypes.c_uint64(first), len(words), words.ctypes
    )
    expected = step_words(
        seed, np.array([7], np.uint64), Stream.CODE, np.array([first]), len(words)
    )
    if (words != expected[:, 0]).any():
        raise BackendError(
            f"{path} draws wrong random numbers. Please report this, and set GPUSIM_ISA=portable."
        )


@cache
def load_core(instruction_set: str) -> ctypes.CDLL:
    if (path := _library(instruction_set)) is None:
        raise BackendError(f"The compiled core is not installed. {GET_THE_CORE}")
    try:
        core = ctypes.CDLL(str(path))
    except OSError as error:
        raise BackendError(f"The compiled core does not load ({error}). {GET_THE_CORE}") from None
    _check(core, path)
    return core


@cache
def usable_instruction_sets() -> tuple[str, ...]:
    """Those that are built and that this processor runs, slowest first."""
    level = load_core("portable").gpusim_instruction_level()
    return tuple(name for name in INSTRUCTION_SETS[: level + 1] if _library(name))


def choose_instruction_set(wanted: str | None = None) -> str:
    usable = usable_instruction_sets()
    wanted = wanted or os.environ.get("GPUSIM_ISA") or usable[-1]
    if wanted not in usable:
        raise BackendError(
            f"{wanted!r} cannot run here. Set GPUSIM_ISA to one of {', '.join(usable)}."
        )
    return wanted
