"""What the back end assumes of the real CuPy and NVRTC. None of it needs a driver."""

import inspect
import os
import subprocess
import sys
from functools import partial
from importlib import import_module

import numpy as np
import pytest

from gpu.shim.machine import Machine, Runtime
from gpu.tools import CHECKER, missing
from gpusim.engine.backends.gpu.source import OPTIONS, by_value, source
from gpusim.engine.uniformized.plan import PlanStruct

VARIANTS = CHECKER["SAMPLE"]


@pytest.fixture(scope="module")
def cupy():
    try:
        cupy = import_module("cupy")
        cupy.cuda.nvrtc.getVersion()
    except (ImportError, OSError, RuntimeError):
        missing("CuPy and NVRTC")
    return cupy


def public(thing):
    return [name for name in vars(thing) if not name.startswith("_")]


def test_the_stand_in_offers_only_what_cupy_does(cupy):
    emulated = Machine([]).cuda
    for part in public(emulated):
        assert set(public(getattr(emulated, part))) <= set(dir(getattr(cupy.cuda, part)))
    for name in public(Runtime):
        mine, real = getattr(Runtime, name), getattr(cupy.cuda.runtime, name)
        if inspect.isfunction(mine):
            listed = real.__doc__.partition("(")[2].partition(")")[0].split(", ")
            assert list(inspect.signature(mine).parameters)[1:] == [
                each.split()[-1] for each in listed if each
            ]
        elif not inspect.isclass(mine):
            assert mine == real
    assert hasattr(cupy.cuda.Stream.null, "__enter__")
    assert hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")


def test_cupy_takes_each_kind_of_argument(cupy):
    """CuPy converts the arguments first, and only then finds that it has no kernel to launch."""
    function = cupy.cuda.function.Function.__new__(cupy.cuda.function.Function)
    launch = partial(function, (1,), (1,), stream=cupy.cuda.Stream.null)
    plan = by_value(PlanStruct(seed=5))
    with pytest.raises((cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError)):
        launch((plan, np.int32(1), np.uint32(1), np.int64(-1), np.uint64(2**63)))
    with pytest.raises(TypeError):
        launch((np.repeat(plan, 2),))


def test_errors_carry_the_statuses_that_are_looked_for(cupy):
    for status, name in [(2, "MemoryAllocation"), (35, "InsufficientDriver"), (100, "NoDevice")]:
        error = cupy.cuda.runtime.CUDARuntimeError(status)
        assert error.status == status
        assert f"cudaError{name}" in str(error)
    assert issubclass(cupy.cuda.driver.CUDADriverError, RuntimeError)


def test_cupy_compiles_a_module_with_the_options_that_the_checker_uses(cupy, monkeypatch, tmp_path):
    """CuPy's own path, from its options to the binary that it would hand to the driver."""
    compiler, loaded, seen = cupy.cuda.compiler, [], []
    real = compiler._NVRTCProgram.compile

    def spy(program, options=(), *more):
        seen.append(options)
        return real(program, options, *more)

    class Module:
        load = loaded.append
        _set_mapping = staticmethod(lambda _: None)

    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "1")
    monkeypatch.setattr(compiler._NVRTCProgram, "compile", spy)
    monkeypatch.setattr(compiler.function, "Module", Module)
    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", lambda _: ("-arch=sm_86", "cubin")
    )
    options = cupy._core.core.assemble_cupy_compiler_options(OPTIONS)
    compiler._compile_module_with_cache(source(VARIANTS[0]), options, arch="86")
    assert loaded[0].startswith(b"\x7fELF")
    assert b"\0advance\0" in loaded[0]
    given = {option for option in seen[-1] if not option.startswith(("-I", "-arch"))}
    assert given == {*OPTIONS, *CHECKER["CUPY_OPTIONS"]}


def test_cupy_loads_in_a_home_where_it_cannot_make_its_cache(cupy, tmp_path):
    (home := tmp_path / "home").touch()  # Even root can make no folder in a file.
    settings = os.environ | {"HOME": str(home), "USERPROFILE": str(home), "TMPDIR": str(tmp_path)}
    settings.pop("CUPY_CACHE_DIR", None)
    code = (
        "import logging; logging.basicConfig(level='INFO');"
        "from gpusim.engine.backends.gpu.discovery import _import_cupy; _import_cupy()"
    )
    done = subprocess.run(
        [sys.executable, "-Pc", code], env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Point CUPY_CACHE_DIR at a folder" in done.stderr
    assert list(tmp_path.iterdir()) == [home]


def test_instructions_are_counted_on_the_shortest_way_round_the_loop():
    lines = [
        "MOV R0, RZ",
        "IMAD.WIDE.U32 R2, R2, -0x2daee0ad, RZ",  # The loop begins.
        "@P0 BRA P1, `(.common)",
        *["IADD3 R3, R3, 0x1, RZ"] * 5,
        *["STS [R4], R5"] * 8,
        "@P2 EXIT",
        "BRA `(.loop)",
    ]
    labels = {1: ".loop:\n", 8: ".common:\n"}
    text = "".join(f"{labels.get(at, '')} /*{at:04x}*/ {it} ;\n" for at, it in enumerate(lines))
    assert CHECKER["Listing"](text).step_instructions("solo") == 12 / 4


def test_no_source_depends_on_a_file_that_cupys_cache_would_not_see():
    for variant in VARIANTS:
        assert "#include" not in source(variant)
        assert "PHILOX_ROUNDS" in source(variant)
        assert source(variant).isascii()  # CuPy writes it out in the locale's encoding.


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("*p = 1;", None),
        ("int unused = 0;", "warning"),
        ("*p = missing;", "missing"),
        ("int a[99]; for (int i = 0; i < *p; ++i) a[p[i]] = i; *p = a[*p];", "local memory"),
    ],
)
def test_the_checker_fails_on_warnings_errors_and_local_memory(cupy, body, fault):
    report = CHECKER["compile_for"](f'extern "C" __global__ void k(int* p) {{ {body} }}', 75)
    if fault:
        assert fault in "".join(report.faults)
    else:
        assert report.faults == []
        assert report.usage["k"].registers > 0
