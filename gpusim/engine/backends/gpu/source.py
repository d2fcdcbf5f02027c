"""The kernels as the host sees them: their variants, the text that CuPy gets, their structures."""

import re
from ctypes import Structure, c_uint32, c_uint64, c_void_p
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusim.engine.abi import fields

OPTIONS = ("--std=c++17",)
CURSOR_BYTES = 24
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_WORDS = {32: "u32", 64: "u64", 128: "Quad"}


class Variant(NamedTuple):
    """One module to compile. Rates, times and a graph's size are arguments, and no part of it."""

    kernel: str  # "solo", "team" or "support".
    cell_bits: int = 1  # Under the plan's lane_bits where the lanes are sliced.
    in_shared: bool = True
    levels: bool = True  # False where every lane has the same rates.
    threads: int = 256  # In a block.
    two_way: bool = True
    row_shift: int = 0

    @property
    def word_bits(self) -> int:
        """What a thread handles at once."""
        return min(max(self.cell_bits, 32), 128)

    @property
    def family(self) -> str:
        """Variants of one family differ in numbers alone, and not in code."""
        parts = [self.kernel]
        if self.kernel == "team":
            parts += [str(self.word_bits), "shared" if self.in_shared else "global"]
        return "-".join(parts if self.levels else [*parts, "plain"])


SUPPORT = Variant("support")


def _with_headers(path: Path, seen: set[Path]) -> str:
    if (path := path.resolve()) in seen:
        return ""
    seen.add(path)
    text = path.read_text("utf-8").replace("#pragma once\n", "")
    return _INCLUDE.sub(lambda found: _with_headers(path.parent / found[1], seen), text)


@cache
def _text(kernel: str) -> str:
    """Headers are pasted in, because CuPy's cache would not notice a change in an included one."""
    folder = Path(str(import_module("gpusim.kernels").__file__)).parent / "gpu"
    seen: set[Path] = set()
    files = ("states", "reduce") if kernel == SUPPORT.kernel else (kernel,)
    return "".join(_with_headers(folder / f"{name}.cu", seen) for name in files)


def source(variant: Variant) -> str:
    constants = {
        "SOLO": int(variant.kernel == "solo"),
        "WORD": _WORDS[variant.word_bits],
        "IN_SHARED": int(variant.in_shared),
        "LEVELS": int(variant.levels),
        "CELL_SHIFT": f"{variant.cell_bits.bit_length() - 1}u",
        "THREADS": f"{variant.threads}u",
        "TWO_WAY": f"{variant.two_way:d}u",
        "ROW_SHIFT": f"{variant.row_shift}u",
    }
    lines = (f"#define GPUSIM_{name} {value}\n" for name, value in constants.items())
    return "".join(lines) + _text(variant.kernel)


class WorkStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "replicas look_backs cursors states counts node_counts progress"),
        ("own_states", c_void_p),
        ("state_words", c_uint64),
        *fields(c_uint32, "size slices cell_shift claims record_nodes record_cost"),
    )


class CountsStruct(Structure):
    _fields_ = (
        ("values", c_void_p),
        *fields(c_uint32, "samples replicas lanes points first_kept stripes"),
    )


@cache
def _dtype(kind: type[Structure]) -> np.dtype[Any]:
    return np.dtype(kind)


def by_value(struct: Structure) -> NDArray[Any]:
    """CuPy copies the bytes of a host array of one element into the kernel's parameters."""
    return np.frombuffer(bytearray(struct), _dtype(type(struct)))
