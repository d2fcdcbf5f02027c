"""One device. Every CuPy call that a run makes is in this file."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from gpusim.engine.backends.gpu.layout import Limits
from gpusim.engine.backends.gpu.source import OPTIONS, Variant, source
from gpusim.engine.backends.gpu.tuning import Tuner
from gpusim.errors import BackendError

_OUT_OF_MEMORY = 2  # The same status in the runtime and in the driver.
FORK_REMEDY = (
    'Start processes with multiprocessing.get_context("spawn"), or fork before the GPU is first '
    "used."
)


class OutOfDeviceMemory(Exception):
    """The card is still usable, and a smaller batch may fit."""


_ATTRIBUTES = (
    "cudaDevAttrMultiProcessorCount",
    "cudaDevAttrMaxThreadsPerMultiProcessor",
    "cudaDevAttrMaxBlocksPerMultiprocessor",
    "cudaDevAttrMaxSharedMemoryPerMultiprocessor",
    "cudaDevAttrMaxSharedMemoryPerBlockOptin",
    "cudaDevAttrL2CacheSize",
)


class Card:
    """The methods that touch the device must be called inside `with card.current()`."""

    def __init__(self, cupy: Any, index: int) -> None:
        self._cupy, self._runtime, self.index = cupy, cupy.cuda.runtime, index
        properties = self._runtime.getDeviceProperties(index)
        self.name: str = properties["name"].decode(errors="replace")
        self.architecture: int = 10 * properties["major"] + properties["minor"]
        self.total_bytes: int = properties["totalGlobalMem"]
        self.limits = Limits(
            *(
                self._runtime.deviceGetAttribute(getattr(self._runtime, a), index)
                for a in _ATTRIBUTES
            )
        )
        self.checked: set[object] = set()  # What has passed the first-use check.
        self.tuner = Tuner(index)
        self.turn = threading.Lock()  # Held for a batch: several back ends may share a card.
        self._process = os.getpid()
        self._held: dict[int, int] = {}
        self._modules: dict[Variant, Any] = {}
        self._kernels: dict[tuple[Variant, str], Any] = {}

    @property
    def versions(self) -> str:
        major, minor = self._cupy.cuda.nvrtc.getVersion()
        return (
            f"{self.name}, sm_{self.architecture}, driver {self._runtime.driverGetVersion()}, "
            f"NVRTC {major}.{minor}, CuPy {self._cupy.__version__}"
        )

    def check_process(self) -> None:
        if os.getpid() != self._process:
            raise BackendError(
                "This process was forked from one that had opened the GPU, and CUDA does not work "
                f"after that. {FORK_REMEDY}"
            )

    @contextmanager
    def current(self) -> Iterator[None]:
        """The current device and stream belong to the thread, and are put back afterwards."""
        self.check_process()
        cuda = self._cupy.cuda
        try:
            # Not cuda.Device, whose exit would start device 0 in a new thread, full or not.
            before = self._runtime.getDevice() if cuda.driver.ctxGetCurrent() else self.index
            self._runtime.setDevice(self.index)
            try:
                with cuda.Stream.null:  # Copies always use this stream, so launches must too.
                    yield
            finally:
                if before != self.index:
                    self._runtime.setDevice(before)
        except (self._runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            if error.status == _OUT_OF_MEMORY:
                raise OutOfDeviceMemory(str(error)) from None
            raise BackendError(
                f"GPU {self.index} failed: {error} ({self.versions}). Check the card with "
                "nvidia-smi, hide it with CUDA_VISIBLE_DEVICES, or use --backend cpu."
            ) from error

    def usable_bytes(self) -> int:
        """Counts what this process holds, since one batch frees it before the next one starts."""
        return int(self._runtime.memGetInfo()[0]) + sum(self._held.copy().values())

    def allocate(self, size: int) -> int:
        """Outside CuPy's pool, so that what is freed goes back to other programs at once."""
        address = int(self._runtime.malloc(max(size, 1)))
        self._held[address] = size
        return address

    def free(self, address: int) -> None:
        del self._held[address]
        self._runtime.free(address)

    def clear(self, address: int, size: int) -> None:
        if size:
            self._runtime.memset(address, 0, size)

    def write(self, address: int, array: NDArray[Any]) -> None:
        if array.size:
            kind = self._runtime.memcpyHostToDevice
            self._runtime.memcpy(address, array.ctypes.data, array.nbytes, kind)

    def read(self, address: int, array: NDArray[Any]) -> None:
        """Waits for the launches before it."""
        if array.size:
            kind = self._runtime.memcpyDeviceToHost
            self._runtime.memcpy(array.ctypes.data, address, array.nbytes, kind)

    def kernel(self, variant: Variant, name: str) -> Any:
        """Compiles on first use. CuPy keeps the binary on disk for later runs."""
        if (variant, name) not in self._kernels:
            if variant not in self._modules:
                self._modules[variant] = self._cupy.RawModule(code=source(variant), options=OPTIONS)
            try:
                kernel = self._modules[variant].get_function(name)
            except self._cupy.cuda.compiler.CompileException as error:
                raise BackendError(
                    f"The kernel {variant} does not compile ({self.versions}). Please report "
                    f"this, and use --backend cpu meanwhile.\n{error}"
                ) from None
            except OSError as error:
                raise BackendError(
                    f"CuPy cannot store a compiled kernel ({error}). Point CUPY_CACHE_DIR at a "
                    "folder that you can write to, or set CUPY_CACHE_IN_MEMORY=1."
                ) from None
            if name == "advance":  # Without this a block gets 48 kB at most.
                kernel.max_dynamic_shared_size_bytes = self.limits.block_shared_bytes
            self._kernels[variant, name] = kernel
        return self._kernels[variant, name]

    def launch(
        self,
        variant: Variant,
        name: str,
        threads: int,
        *arguments: object,
        shared_bytes: int = 0,
    ) -> None:
        """Scalars must be numpy's, since CuPy passes any Python int as 64 bits."""
        block = variant.threads
        grid = -(-threads // block)
        self.kernel(variant, name)((grid,), (block,), arguments, shared_mem=shared_bytes)
