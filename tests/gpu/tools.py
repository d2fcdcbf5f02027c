"""What the GPU tests share."""

import os
import runpy
from functools import cache
from pathlib import Path

import pytest

from gpusim.engine.backends.gpu.backend import GpuBackend
from gpusim.engine.backends.numpy_backend import NumpyBackend
from support.cases import CASES
from support.engine import run

CHECKER = runpy.run_path(Path(__file__).parents[2] / "scripts" / "check_kernels.py")
UNIFORMIZED_CASES = [name for name in CASES if not name.startswith("event-driven")]


def missing(what):
    """GPUSIM_REQUIRE_GPU_TOOLS=1 forbids skipping for want of CuPy, NVRTC or g++."""
    demanded = os.environ.get("GPUSIM_REQUIRE_GPU_TOOLS") == "1"
    (pytest.fail if demanded else pytest.skip)(f"needs {what}")


@cache
def by_numpy(name):
    job, replicas = CASES[name]()
    return job, replicas, run(job, replicas, NumpyBackend())


def in_block_rounds_only(code):
    """An `edit` for the emulated machine, after which no conflict is left to one warp."""
    rule = "while (left > WARP && before - left >= WARP)"
    assert rule in code or "class Team" not in code
    return code.replace(rule, "while (left && before)")


class Forced(GpuBackend):
    """Runs only the layouts that `wanted` accepts."""

    def __init__(self, cards, wanted, pace=None):
        super().__init__(cards)
        self._wanted, self.pace = wanted, pace

    def layouts(self, plan, card):
        return list(filter(self._wanted, super().layouts(plan, card)))
