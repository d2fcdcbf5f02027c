"""What it takes to mirror the kernels' structures in ctypes, and kernels/cpu/api.h's own."""

from collections.abc import Callable
from ctypes import Structure, c_uint32, c_void_p
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Place: TypeAlias = Callable[[NDArray[Any]], int]
"""Gives the address at which a kernel finds an array, and keeps it there."""


class HostArrays(list[NDArray[Any]]):
    def place(self, array: NDArray[Any]) -> int:
        self.append(np.ascontiguousarray(array))
        return self[-1].ctypes.data


def fields(kind: type, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class BatchStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "replicas look_backs counts node_counts stop"),
        ("size", c_uint32),
        *fields(c_void_p, "states start_bounds start_nodes start_lanes"),
    )


def addresses(place: Place, *arrays: NDArray[Any] | None) -> list[int | None]:
    return [None if array is None else place(array) for array in arrays]
