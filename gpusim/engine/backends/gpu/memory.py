"""Device memory with an owner: a batch's scratch space, and the tables that outlive it."""

import math
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpusim.engine.backends.gpu.card import Card
from gpusim.engine.uniformized.plan import PlanStruct, UniformizedPlan


class DeviceArray(NamedTuple):
    card: Card
    address: int
    shape: tuple[int, ...]
    dtype: DTypeLike

    @property
    def pointer(self) -> np.uint64:
        """As a kernel's argument."""
        return np.uint64(self.address)

    def read(self) -> NDArray[Any]:
        array = np.empty(self.shape, self.dtype)
        self.card.read(self.address, array)
        return array


class Scratch:
    """Frees all that it has allocated when its `with` block ends."""

    def __init__(self, card: Card) -> None:
        self.card = card
        self._addresses: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.free()

    def free(self) -> None:
        while self._addresses:
            # After a fault every call fails, and the first failure is the one to report.
            with suppress(RuntimeError):
                self.card.free(self._addresses.pop())

    def empty(self, dtype: DTypeLike, *shape: int) -> DeviceArray:
        self._addresses.append(self.card.allocate(math.prod(shape) * np.dtype(dtype).itemsize))
        return DeviceArray(self.card, self._addresses[-1], shape, dtype)

    def zeros(self, dtype: DTypeLike, *shape: int) -> DeviceArray:
        array = self.empty(dtype, *shape)
        self.card.clear(array.address, math.prod(shape) * np.dtype(dtype).itemsize)
        return array

    def copy_of(self, host: NDArray[Any]) -> DeviceArray:
        array = self.empty(host.dtype, *host.shape)
        self.card.write(array.address, np.ascontiguousarray(host))
        return array


def table_arrays(plan: UniformizedPlan) -> dict[int, NDArray[Any]]:
    """Every array that a kernel reads through the plan, by identity."""
    arrays: dict[int, NDArray[Any]] = {}

    def note(array: NDArray[Any]) -> int:
        arrays[id(array)] = array
        return 0

    plan.struct(note)
    return arrays


class _Upload(NamedTuple):
    host: NDArray[Any]  # Held, so that no other array takes its id.
    owner: Scratch
    address: int


class Tables:
    """The latest plan's arrays. Its next batch, its probes and the next pack share most of them."""

    def __init__(self, card: Card) -> None:
        self.card = card
        self._uploads: dict[int, _Upload] = {}

    def place(self, plan: UniformizedPlan) -> PlanStruct:
        arrays = table_arrays(plan)
        for key in self._uploads.keys() - arrays.keys():
            self._uploads.pop(key).owner.free()
        for key in arrays.keys() - self._uploads.keys():
            owner = Scratch(self.card)
            try:
                self._uploads[key] = _Upload(arrays[key], owner, owner.copy_of(arrays[key]).address)
            except BaseException:
                owner.free()
                raise
        return plan.struct(lambda array: self._uploads[id(array)].address)

    def free(self) -> None:
        """From any thread."""
        if self._uploads:
            with suppress(RuntimeError), self.card.current():
                while self._uploads:
                    self._uploads.popitem()[1].owner.free()
