"""The core built in other ways: under sanitizers, for ARM, and with AVX-512 emulated by SIMDe.

A build whose tools are missing is skipped, unless GPUSIM_REQUIRE_BUILDS is 1.
"""

import os
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gpusim.engine import abi
from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.event_driven.plan import EventPlan
from gpusim.engine.reduction import reduce_counts
from support.cases import CASES
from support.engine import assert_same_bits, run
from support.shared import ROOT
from support.states import STATE_CASES, batch_with_states

SANITIZED = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
EMULATED = "-DGPUSIM_EMULATED_INTRINSICS -DSIMDE_ENABLE_NATIVE_ALIASES -include simde/x86/avx512.h"
BUILDS = {
    "this processor, sanitized": (f"g++ {SANITIZED} -march=native", ""),
    "no vectors, sanitized": (f"g++ {SANITIZED} -DGPUSIM_VECTOR_BYTES=8 -U__SIZEOF_INT128__", ""),
    "avx512, emulated": (f"g++ -DGPUSIM_VECTOR_BYTES=64 {EMULATED} -Wno-psabi", ""),
    "arm": ("aarch64-linux-gnu-g++ -static", "qemu-aarch64"),
}
TAG = 0xB0FFE2 << 40


class Replay(NumpyBackend):
    def __init__(self, command):
        self.command = command

    def run(self, plan, batch, slot, watch):
        buffers = []

        def place(array):
            buffers.append(np.ascontiguousarray(array).tobytes())
            return TAG + len(buffers) - 1

        counts = np.full((len(batch.replicas), plan.schedule.samples, plan.lanes), 77, np.uint32)
        node_counts = np.zeros(plan.node_counts_shape, np.int64)
        outputs = place(counts), place(node_counts)
        (states,) = abi.addresses(place, batch.states)
        inputs = place(batch.replicas), place(batch.look_backs)
        arguments = abi.BatchStruct(*inputs, *outputs, place(np.int32(0)), len(counts), states)
        events = isinstance(plan, EventPlan)
        tables = plan.struct(place)
        sent = b"".join(
            len(data).to_bytes(8, "little") + data
            for data in (*buffers, bytes(tables), bytes(arguments))
        )
        done = subprocess.run(
            [*self.command, "event-driven" if events else "uniformized"],
            input=sent,
            capture_output=True,
        )
        assert done.returncode == 0, done.stderr.decode()
        counts = np.frombuffer(done.stdout, np.uint32, counts.size).reshape(counts.shape)
        node_counts.flat = np.frombuffer(done.stdout, np.int64, node_counts.size, counts.nbytes)
        if states:
            offset = counts.nbytes + node_counts.nbytes
            batch.states.flat = np.frombuffer(done.stdout, np.uint32, batch.states.size, offset)
        return reduce_counts(plan, counts, node_counts)


def build(name, folder):
    compiler, emulator = (words.split() for words in BUILDS[name])
    compiler += ["-std=c++17", "-Og", "-ffp-contract=off", "-o", folder / "program"]
    command = [*emulator, folder / "program"]
    (folder / "trial.cpp").write_text("int main() {}")
    try:
        subprocess.run([*compiler, folder / "trial.cpp"], check=True, capture_output=True)
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        if os.environ.get("GPUSIM_REQUIRE_BUILDS") == "1":
            raise
        pytest.skip(f"cannot build and run with: {' '.join(BUILDS[name])}")
    sources = [*(ROOT / "kernels/cpu").glob("*.cpp"), Path(__file__).with_name("replay.cpp")]
    if "sanitized" in name:  # Slow to compile, and of no use for code that is not replayed.
        sources = [x for x in sources if x.stem in ("uniformized", "event_driven", "replay")]
    subprocess.run([*compiler, "-Wall", "-Wextra", "-Werror", *sources], check=True)
    return Replay(command)


@pytest.mark.parametrize("name", BUILDS)
def test_the_build_is_clean_and_gives_the_same_bits(core, name, tmp_path):
    if "emulated" in name and core.detail == "avx512":
        pytest.skip("this processor runs the real instructions")
    replay = build(name, tmp_path)
    for make in CASES.values():
        job, replicas = make()
        assert_same_bits(run(job, replicas, replay), run(job, replicas, core))
    for case in STATE_CASES:
        plan, batch = batch_with_states(case)
        states = batch.states.copy()
        replay.run(plan, batch._replace(states=states), 0, None)
        core.run(plan, batch, 0, Watch())
        np.testing.assert_array_equal(states, batch.states)
    if "sanitized" in name:
        plan = CASES["one point"]()[0].plan(0)
        cut_short = replace(plan, clocks=replace(plan.clocks, rows=plan.clocks.rows[:-1]))
        with pytest.raises(AssertionError, match="heap-buffer-overflow"):
            replay.run(cut_short, Batch(np.zeros(1, np.uint32), np.zeros(1, np.uint64)), 0, None)
