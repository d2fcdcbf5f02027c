"""A stand-in for the `cupy` module on a machine with the given cards."""

import ctypes
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from importlib.machinery import ModuleSpec
from types import SimpleNamespace

from gpu.shim import build
from gpu.shim.kernels import LaunchError, RawModule
from gpusim.engine.backends.gpu.layout import Limits

# By architecture, for a typical card of each.
LIMITS = {
    75: Limits(40, 1024, 16, 64 * 1024, 64 * 1024, 4 << 20),
    80: Limits(108, 2048, 32, 164 * 1024, 163 * 1024, 40 << 20),
    86: Limits(82, 1536, 16, 100 * 1024, 99 * 1024, 6 << 20),
    90: Limits(132, 2048, 32, 228 * 1024, 227 * 1024, 50 << 20),
}


class CudaError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


class CompileException(Exception):
    pass


@dataclass
class Device:
    architecture: int = 86
    limits: Limits = LIMITS[86]
    memory: int = 8 * 10**9
    taken: int = 0  # By another program, after the free memory was measured.
    allocations: dict = field(default_factory=dict)
    uploaded: int = 0
    refusals: int = 0
    full: bool = False  # Without room even for a context.
    launches: list = field(default_factory=list)
    barriers: int = 0  # That whole blocks have passed.
    on_advance: Callable = lambda blocks, threads, shared_bytes: None  # May pass some time.

    @property
    def free(self):
        return self.memory - sum(self.allocations.values())


class Runtime:
    CUDARuntimeError = CudaError
    is_hip = False
    memcpyHostToDevice, memcpyDeviceToHost = 1, 2
    cudaDevAttrMultiProcessorCount = 16
    cudaDevAttrMaxThreadsPerMultiProcessor = 39
    cudaDevAttrMaxBlocksPerMultiprocessor = 106
    cudaDevAttrMaxSharedMemoryPerMultiprocessor = 81
    cudaDevAttrMaxSharedMemoryPerBlockOptin = 97
    cudaDevAttrL2CacheSize = 38

    def __init__(self, machine):
        self._machine = machine

    def driverGetVersion(self):
        return self._machine.driver

    def getDeviceCount(self):
        if self._machine.driver // 1000 < self._machine.cuda_major:
            raise CudaError(35)
        if not self._machine.devices:
            raise CudaError(100)
        return len(self._machine.devices)

    def getDevice(self):
        return self._machine.thread.index or 0

    def setDevice(self, device):
        if self._machine.devices[device].full:
            raise CudaError(2)
        self._machine.thread.index = device

    def getDeviceProperties(self, device):
        found = self._machine.devices[device]
        major, minor = divmod(found.architecture, 10)
        return {"name": b"Emulated", "major": major, "minor": minor, "totalGlobalMem": found.memory}

    def deviceGetAttribute(self, attrib, device):
        return self._machine.devices[device].limits[(16, 39, 106, 81, 97, 38).index(attrib)]

    def memGetInfo(self):
        return self._machine.device.free, self._machine.device.memory

    def malloc(self, size):
        device = self._machine.device
        if size > device.free - device.taken:
            device.refusals += 1
            raise CudaError(2)
        address = build.scheduler().shim_allocate(size)
        device.allocations[address] = size
        return address

    def free(self, ptr):
        del self._machine.device.allocations[ptr]
        build.scheduler().shim_free(ptr)

    def _check(self, address, size):
        if not 0 < size <= self._machine.device.allocations.get(address, 0):
            raise LaunchError(f"{size} bytes at {address:#x} are not on the current device")

    def memset(self, ptr, value, size):
        self._check(ptr, size)
        ctypes.memset(ptr, value, size)

    def memcpy(self, dst, src, size, kind):
        self._check(dst if kind == self.memcpyHostToDevice else src, size)
        self._machine.device.uploaded += size * (kind == self.memcpyHostToDevice)
        ctypes.memmove(dst, src, size)


class _Thread(threading.local):
    index = None  # Of its current device.


class Machine:
    """Put it in sys.modules as "cupy". `edit` may break a kernel's source on purpose.

    A variant's numbers are variables, which spares most compiling, unless `constants` is set.
    """

    __version__ = "emulated"
    __spec__ = ModuleSpec("cupy", None)

    def __init__(self, devices, cuda_major=13, driver=13000, edit=str, constants=False):
        self.constants, self.compiled = constants, 0
        self.devices, self.cuda_major, self.driver, self.edit = devices, cuda_major, driver, edit
        self.thread = _Thread()
        self.RawModule = partial(RawModule, self)
        self.cuda = SimpleNamespace(
            Stream=SimpleNamespace(null=nullcontext()),
            runtime=Runtime(self),
            driver=SimpleNamespace(
                CUDADriverError=CudaError,
                get_build_version=lambda: 1000 * cuda_major,
                ctxGetCurrent=lambda: int(self.thread.index is not None),
            ),
            nvrtc=SimpleNamespace(
                getVersion=lambda: (cuda_major, 0),
                getSupportedArchs=lambda: (50 if cuda_major == 12 else 75, 86, 90, 120),
            ),
            compiler=SimpleNamespace(CompileException=CompileException),
        )

    @property
    def device(self):
        """Stricter than CUDA, which would quietly use device 0."""
        if self.thread.index is None:
            raise LaunchError("this thread has chosen no device")
        return self.devices[self.thread.index]
