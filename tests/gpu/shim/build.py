"""Compile kernel sources for the host. GPUSIM_SHIM_SANITIZE=1 adds the sanitizers."""

import atexit
import ctypes
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
COMPILER = shutil.which("g++") if sys.platform == "linux" else None
SANITIZED = os.environ.get("GPUSIM_SHIM_SANITIZE") == "1"
KERNEL = re.compile(r"__global__ void\s+(?:__launch_bounds__\((\w+), \w+\)\s+)?(\w+)\(")
NUMBER = re.compile(r"#define (GPUSIM_\w+) (\d+)u\n")
# The fibers' stacks are unknown to the sanitizer; arrays on them get bounds checks instead.
_SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all --param=asan-stack=0"
_FLAGS = "-O1 -shared -fPIC -fno-strict-aliasing -fno-gnu-unique -Wall -Wextra -Wno-unknown-pragmas"


@cache
def _folder():
    folder = tempfile.mkdtemp(prefix="gpusim-shim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _compile(text, *flags):
    path = Path(tempfile.mkdtemp(dir=_folder())) / "module.so"
    command = [COMPILER, *_FLAGS.split(), f"-I{HERE}", "-xc++", "-", "-xnone", *flags, "-o", path]
    done = subprocess.run(command, input=text, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return path


@cache
def scheduler():
    """A PyDLL holds the GIL, so that the launches of two emulated cards take turns."""
    flags = ["-fcf-protection=none"] * (os.uname().machine == "x86_64")
    library = ctypes.PyDLL(_compile((HERE / "scheduler.cpp").read_text(), *flags))
    library.shim_allocate.restype = ctypes.c_void_p
    library.shim_allocate.argtypes = [ctypes.c_size_t]
    library.shim_free.argtypes = [ctypes.c_void_p]
    library.shim_launch.restype = ctypes.c_char_p
    return library


def with_variables(code):
    """The code with a variable for each NUMBER, so a family compiles once; and their values."""
    numbers = {name: int(value) for name, value in NUMBER.findall(code)}
    return NUMBER.sub(r'extern "C" { unsigned \1; }', code), numbers


@cache
def module(code, options):
    """`code` and `options` are what CuPy would be given."""
    lines = [
        '#include "cuda.h"',
        code,
        '#include "entry.h"',
        "gpusim::Quad (*shim_shared_memory)[];",
    ]
    for bound, name in KERNEL.findall(code):
        lines.append(f"SHIM_ENTRY({name})")
        lines.append(
            f'namespace gpusim {{ extern "C" int bound_of_{name}() {{ return {bound or 1024}; }} }}'
        )
    flags = (*options, "-Wl,-Bsymbolic", *_SANITIZERS.split() * SANITIZED, scheduler()._name)
    return ctypes.PyDLL(_compile("\n".join(lines), *flags))
