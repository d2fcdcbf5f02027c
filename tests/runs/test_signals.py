"""Real processes, stopped by real signals."""

import signal
import sys

import pytest

import gpusim
from gpusim.runs.store import MAX_PIECES
from support.runs import (
    GRAPH,
    PATIENCE,
    SHORT_FLAGS,
    assert_same_result,
    load_quietly,
    replicas_reached,
    saves,
    started,
    wait_until,
)

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
    pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning"),
]
ENDLESS = ("simulate", GRAPH, *SHORT_FLAGS, "--trajectories", "--replicas", 10**6)


def assert_carries_on(directory):
    part = load_quietly(directory)
    assert part.replicas > 0
    arguments = {"t_end": 4, "trajectories": True, "replicas": replicas_reached(directory) + 100}
    resumed = gpusim.simulate(GRAPH, out=directory, **arguments)
    unbroken = gpusim.simulate(GRAPH, seed=part.seed, method="uniformized", **arguments)
    assert_same_result(resumed, unbroken)
    assert not list(directory.rglob("*.partial"))


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_ends_with_the_same_bits(tmp_path, name):
    with started(*ENDLESS, "--out", tmp_path, "--threads", 2) as process:
        wait_until(lambda: saves(tmp_path) > MAX_PIECES + 4, process)
        saved = load_quietly(tmp_path).replicas
        process.send_signal(number := getattr(signal, name))
        out, err = process.communicate(timeout=PATIENCE)
    if name != "SIGKILL":
        assert (process.returncode, out) == (128 + number, "")
        assert err.endswith(
            f"Repeat the same command to carry on from what is saved in {tmp_path}.\n"
        )
        assert "Traceback" not in err
    assert load_quietly(tmp_path).replicas >= saved
    assert_carries_on(tmp_path)


def test_a_running_directory_can_be_read_but_not_taken(tmp_path, cli):
    with started(*ENDLESS, "--out", tmp_path, "--threads", 1) as process:
        wait_until(lambda: saves(tmp_path) > MAX_PIECES, process)
        second = cli(*ENDLESS, "--out", tmp_path)
        assert (second.code, second.out) == (2, "")
        assert "Another process is running" in second.err
        seen = [load_quietly(tmp_path).replicas for _ in range(10)]
        assert process.poll() is None
    assert seen == sorted(seen)


def test_a_write_that_the_system_refuses_ends_the_run_cleanly(tmp_path):
    # Room for the first pieces, but not for merged ones.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    with started(*ENDLESS, "--out", tmp_path, "--threads", 1, prelude=limit) as process:
        _, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 2
    assert "What was saved before is intact" in err
    assert "Traceback" not in err
    assert_carries_on(tmp_path)
