"""RawModule and RawKernel, with the checks that a real launch makes and those that it omits."""

import ctypes
import re
import threading

import numpy as np

from gpu.shim import build

_SCALARS = {
    "int": np.int32,
    "unsigned int": np.uint32,
    "long long int": np.int64,
    "long long unsigned int": np.uint64,
}
_DEFAULT_SHARED_BYTES = 48 * 1024
_LAUNCHING = threading.Lock()  # All cards share the modules, and so their variables.


class LaunchError(AssertionError):
    """A mistake that would fail, hang or give garbage on a card."""


def _export(library, name, result):
    function = getattr(library, name)
    function.restype = result
    return function()


def _pointers(record):
    """The members of a structure that are pointers, at any depth."""
    for name in record.dtype.names:
        if record.dtype[name].names:
            yield from _pointers(record[name])
        elif name not in ("seed", "least", "state_words") and record.dtype[name] == np.uint64:
            yield int(record[name][0])


class RawKernel:
    def __init__(self, machine, code, options, name):
        self._machine, self._name, self._device = machine, name, machine.device
        general, self.numbers = build.with_variables(code)
        self._variables = {} if machine.constants else self.numbers
        self._library = build.module(code if machine.constants else general, options)
        self._synchronises = bool(re.search(r"__syncthreads|_sync\(", code))
        signature = _export(self._library, f"signature_of_{name}", ctypes.c_char_p).decode()
        self._types = re.search(r"Parameters = \{(.*)\}", signature)[1].split(", ")
        self._sizes = _export(self._library, f"sizes_of_{name}", ctypes.POINTER(ctypes.c_ulong))
        self._bound = _export(self._library, f"bound_of_{name}", ctypes.c_int)
        self._shared_limit = _DEFAULT_SHARED_BYTES

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._shared_limit

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        if size > self._device.limits.block_shared_bytes:
            raise LaunchError(f"the card has no {size} bytes of shared memory for a block")
        self._shared_limit = size

    def _argument(self, position, value):
        kind = self._types[position]
        if kind.startswith("gpusim::"):
            fits = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.names
        else:
            fits = type(value) is (np.uint64 if kind.endswith("*") else _SCALARS[kind])
        if not fits or value.nbytes != self._sizes[position]:
            raise LaunchError(f"argument {position} of {self._name} must be {kind}, not {value!r}")
        addresses = [int(value)] if kind.endswith("*") else []
        for address in filter(None, _pointers(value) if value.dtype.names else addresses):
            if address not in self._device.allocations:
                raise LaunchError(f"argument {position} of {self._name} points off the device")
        return np.array(value)

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,) = grid, block
        if self._machine.device is not self._device:
            raise LaunchError("the kernel was loaded on another device")
        if not (0 < blocks < 2**31 and 0 < threads <= self._bound and threads % 32 == 0):
            raise LaunchError(f"{self._name} cannot run as {blocks} blocks of {threads}")
        if threads != self.numbers["GPUSIM_THREADS"]:
            raise LaunchError(f"{self._name} was compiled for another size of block")
        if shared_mem > self._shared_limit:
            raise LaunchError(f"{self._name} has not opted in to {shared_mem} shared bytes")
        if not isinstance(args, tuple) or len(args) != len(self._types):
            raise LaunchError(f"{self._name} takes a tuple of {len(self._types)} arguments")
        values = [self._argument(*each) for each in enumerate(args)]
        self._device.launches.append(self._name)
        if self._name == "advance":
            self._device.on_advance(blocks, threads, shared_mem)
        with _LAUNCHING:
            barriers = ctypes.c_ulong.in_dll(build.scheduler(), "shim_barriers")
            barriers.value = 0
            for name, number in self._variables.items():
                ctypes.c_uint.in_dll(self._library, name).value = number
            self._launch(values, blocks, threads, shared_mem)
            self._device.barriers += barriers.value

    def _launch(self, values, blocks, threads, shared_mem):
        fault = build.scheduler().shim_launch(
            getattr(self._library, f"call_{self._name}"),
            (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values)),
            blocks,
            threads,
            ctypes.byref(ctypes.c_void_p.in_dll(self._library, "shim_shared_memory")),
            ctypes.c_size_t(shared_mem),
            ctypes.c_bool(self._synchronises),
            ctypes.c_uint64(len(self._device.launches) * 0x9E3779B97F4A7C15),
        )
        if fault:
            raise LaunchError(f"{self._name}: {fault.decode()}")


class RawModule:
    def __init__(self, machine, *, code, options):
        self._machine, self._code, self._options = machine, machine.edit(code), options
        machine.compiled += 1

    def get_function(self, name):
        return RawKernel(self._machine, self._code, self._options, name)
