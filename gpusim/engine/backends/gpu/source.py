"""The kernel variants, and the very text that CuPy is given for each."""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

OPTIONS = ("--std=c++17",)
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_WORDS = {32: "u32", 64: "u64", 128: "Quad"}


class Variant(NamedTuple):
    """One module to compile."""

    kernel: str  # "solo", "team" or "support".
    word_bits: int = 32
    in_shared: bool = True
    levels: bool = True  # False where every lane has the same rates.

    @property
    def name(self) -> str:
        parts = [self.kernel]
        if self.kernel == "team":
            parts += [str(self.word_bits), "shared" if self.in_shared else "global"]
        return "-".join(parts if self.levels else [*parts, "plain"])


SUPPORT = Variant("support")
VARIANTS = (
    *(Variant("solo", levels=levels) for levels in (False, True)),
    *(Variant("team", 32, in_shared, False) for in_shared in (True, False)),
    *(Variant("team", bits, in_shared) for bits in _WORDS for in_shared in (True, False)),
    SUPPORT,
)


def _with_headers(path: Path, seen: set[Path]) -> str:
    if (path := path.resolve()) in seen:
        return ""
    seen.add(path)
    text = path.read_text("utf-8").replace("#pragma once\n", "")
    return _INCLUDE.sub(lambda found: _with_headers(path.parent / found[1], seen), text)


@cache
def source(variant: Variant) -> str:
    """Headers are pasted in, because CuPy's cache would not notice a change in an included one."""
    folder = Path(str(import_module("gpusim.kernels").__file__)).parent / "gpu"
    seen: set[Path] = set()
    files = ("start", "reduce") if variant == SUPPORT else (variant.kernel,)
    return (
        f"#define GPUSIM_WORD {_WORDS[variant.word_bits]}\n"
        f"#define GPUSIM_IN_SHARED {str(variant.in_shared).lower()}\n"
        f"#define GPUSIM_LEVELS {str(variant.levels).lower()}\n"
    ) + "".join(_with_headers(folder / f"{name}.cu", seen) for name in files)
