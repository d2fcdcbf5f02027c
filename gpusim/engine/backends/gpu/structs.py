"""The structures in kernels/gpu, and how one becomes a kernel's argument."""

from ctypes import Structure, c_uint32, c_uint64, c_void_p
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.engine.abi import fields

CURSOR_BYTES = 24


class WorkStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "replicas look_backs cursors states counts node_counts progress"),
        ("state_words", c_uint64),
        *fields(c_uint32, "size slices cell_shift claims record_nodes record_cost value_digits"),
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
