import os

import pytest

from gpusim import BackendError
from gpusim.engine.backends.choice import open_backend
from gpusim.engine.backends.cpu import CpuBackend

_REQUIRED_BY = {"cpu": "GPUSIM_REQUIRE_CORE", "gpu": "GPUSIM_REQUIRE_GPU"}


def open_or_skip(wanted):
    """A back end such as `gpu` or `cpu-avx2`. A variable of _REQUIRED_BY forbids the skip."""
    name, _, instruction_set = wanted.partition("-")
    try:
        return CpuBackend(2, instruction_set) if instruction_set else open_backend(name, 2)
    except BackendError as error:
        if os.environ.get(_REQUIRED_BY.get(wanted, "")) == "1":
            raise
        pytest.skip(str(error))
