"""The emulation catches what it is there to catch, and the kernels pass under its sanitizers."""

import ctypes
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gpu.shim import build
from gpu.shim.kernels import LaunchError
from gpu.shim.machine import Device
from gpu.tools import Forced, missing
from gpusim import BackendError
from gpusim.engine.backends.choice import open_backend
from gpusim.engine.backends.gpu.layout import Layout
from gpusim.engine.backends.gpu.memory import Scratch
from gpusim.engine.backends.gpu.source import (
    CURSOR_BYTES,
    OPTIONS,
    SUPPORT,
    CountsStruct,
    Variant,
    WorkStruct,
    by_value,
    source,
)
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.uniformized.plan import PlanStruct
from support.engine import assert_same_bits, make_job, random_network, random_points, run

TEAM = Variant("team", 128, threads=128)
BARRIERS = [line.strip() for line in source(TEAM).splitlines() if "__syncthreads();" in line]
# Not the one beside a vote: the emulation has no reordering of memory for it to prevent.
BARRIERS += re.findall(r"__syncwarp\(\);  // the .*", source(TEAM))


def run_a_team():
    job = make_job(random_network(70, 160), random_points(100), (0.2, 0.01, 0), "compromised")
    backend = Forced(open_backend("gpu", None).cards, lambda it: it.variant == TEAM)
    assert_same_bits(run(job, 3, backend), run(job, 3, NumpyBackend()))


def test_the_team_kernel_is_right_as_it_stands(install):
    install(Device())
    run_a_team()
    assert len(set(BARRIERS)) == 10


@pytest.mark.parametrize("barrier", BARRIERS)
def test_a_missing_barrier_is_caught(install, barrier):
    # Poison read as a place or a node would crash the tests, so here it gives a harmless event.
    guard = "if (at >= block_steps() || events_[at] == 0xA5A5A5A5u) return {};"
    drawn = "return {events_[at], "

    def edit(code):
        return code.replace(barrier, "").replace(drawn, f"{guard} {drawn}")

    install(Device(), edit=edit)
    with pytest.raises((BackendError, AssertionError), match=r"wrong|not equal|watchdog|wait at"):
        run_a_team()


def test_a_barrier_that_only_some_threads_reach_is_caught(install):
    install(
        Device(),
        edit=lambda code: code.replace(
            "__syncthreads();  // the claims", "if (waiting) __syncthreads();  //"
        ),
    )
    with pytest.raises(LaunchError, match="wait at different places"):
        run_a_team()


@pytest.fixture
def card(install):
    install(Device())
    card = open_backend("gpu", None).cards[0]
    with card.current():
        yield card


def test_wrong_arguments_are_caught(card):
    with Scratch(card) as scratch:
        values, figures = scratch.copy_of(np.array([7], np.uint32)), scratch.zeros(np.int64, 3)
        counts = by_value(CountsStruct(values.address, 1, 1, 1, 1, 0, 1))
        card.launch(SUPPORT, "add_figures", 1, counts, np.int64(5), figures.pointer)
        assert figures.read().tolist() == [7, 0, 1]
        for arguments, complaint in [
            ((counts, 5, figures.pointer), "argument 1 of add_figures must be long long"),
            ((counts, np.int32(5), figures.pointer), "argument 1"),
            ((by_value(WorkStruct()), np.int64(5), figures.pointer), "must be gpusim::Counts"),
            ((counts, np.int64(5), np.uint64(counts.ctypes.data)), "points off the device"),
            ((by_value(CountsStruct(8)), np.int64(5), figures.pointer), "points off the device"),
            ((counts, np.int64(5)), "takes a tuple of 3"),
        ]:
            with pytest.raises(LaunchError, match=complaint):
                card.launch(SUPPORT, "add_figures", 1, *arguments)


@pytest.mark.parametrize(
    ("threads", "block", "shared_bytes"),
    [(0, 32, 0), (1024, 1024, 0), (2**36, 32, 0), (32, 32, 100 * 1024)],
)
def test_launch_limits_are_enforced(card, threads, block, shared_bytes):
    with pytest.raises(LaunchError, match=r"cannot run as|not opted in"):
        card.launch(TEAM._replace(threads=block), "advance", threads, shared_bytes=shared_bytes)


def test_fresh_memory_is_poisoned(card):
    with Scratch(card) as scratch:
        assert (scratch.empty(np.uint8, 99).read() == 0xA5).all()


def test_python_lays_the_structures_out_as_the_compiler_does(card):
    checks = [f"static_assert(sizeof(gpusim::Cursor) == {CURSOR_BYTES});"]
    for struct in (PlanStruct, WorkStruct, CountsStruct):
        name = f"gpusim::{struct.__name__.removesuffix('Struct')}"
        checks.append(f"static_assert(sizeof({name}) == {ctypes.sizeof(struct)});")
        for member, _ in struct._fields_:
            offset = getattr(struct, member).offset
            checks.append(f"static_assert(__builtin_offsetof({name}, {member}) == {offset});")
    assert build.module("\n".join([source(SUPPORT), *checks]), OPTIONS)


def sanitized(*arguments):
    library = build.COMPILER and subprocess.getoutput(
        f"{build.COMPILER} -print-file-name=libasan.so"
    )
    if not library or not Path(library).is_absolute():
        missing("g++ with AddressSanitizer")
    settings = {
        "LD_PRELOAD": library,
        "ASAN_OPTIONS": "detect_leaks=0",
        "GPUSIM_SHIM_SANITIZE": "1",
    }
    command = [sys.executable, "-P", "-m", "pytest", "-qxs", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)


def test_every_variant_passes_under_the_sanitizers():
    tests = Path(__file__).with_name("test_same_bits.py")
    done = sanitized(tests, "-k", "emulated and not chosen and not any_layout and not no_lane")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.skipif(not build.SANITIZED, reason="the next test runs it, under the sanitizers")
def test_overrun(install, monkeypatch):
    install(Device())
    enough = Layout.shared_bytes
    monkeypatch.setattr(Layout, "shared_bytes", lambda *arguments: enough(*arguments) - 4)
    run_a_team()


def test_the_sanitizer_sees_an_overrun_of_shared_memory():
    assert "heap-buffer-overflow" in sanitized(f"{__file__}::test_overrun").stderr
