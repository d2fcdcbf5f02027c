"""Streams that fail, screens that are short, and runs that are long."""

import json
import os
import signal
import subprocess
import sys

import pytest

from support.runs import PATIENCE, started

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's shell and devices")
QUICK = ("ring:n=60", "--replicas", "1e1", "--t-end", "3", "--seed", "1")
SIMULATE = f"simulate {' '.join(QUICK)} --json"
PROGRAM = f"{sys.executable} -c 'from gpusim.cli.app import main; main()'"


def shell(redirection, command=SIMULATE, **more):
    script = f"set -o pipefail; {PROGRAM} {command} {redirection}"
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, **more)


@pytest.mark.parametrize("redirection", [">r.json 2>&-", ">r.json 2>/dev/full", "2>&1 >r.json | :"])
def test_a_failing_stderr_costs_nothing(redirection, tmp_path):
    assert shell(redirection, cwd=tmp_path).returncode == 0
    assert json.loads((tmp_path / "r.json").read_text())["replicas"] == 10


@pytest.mark.parametrize(
    ("redirection", "command", "cause"),
    [
        (">/dev/full", "devices", "No space left"),
        (">/dev/full", "--help", "No space left"),
        (">&-", "devices", "closed"),
    ],
)
def test_a_failing_stdout_gets_one_line(redirection, command, cause):
    done = shell(redirection, command)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, cause in line) == (2, True)


@pytest.mark.parametrize(
    "command",
    [["simulate"], ["sweep"], ["solve"], ["tune", "--omega=1"], ["harden", "--budget=1"], ["show"]],
)
def test_an_unwritable_picture_is_refused_before_anything_is_read(cli, command):
    outcome = cli(*command, "missing.csv", "--plot", "/proc/picture.png")
    assert (outcome.code, "Cannot write '/proc/picture.png'" in outcome.err) == (2, True)


@pytest.mark.parametrize("command", [("simulate", *QUICK), ("solve", QUICK[0], "--nodes=n.csv")])
def test_a_screen_gets_the_top_of_a_long_table(cli, monkeypatch, tmp_path, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.csv").write_text("node,alpha_scale\n0,2\n")
    whole = cli(*command, "--per-node").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    short = cli(*command, "--per-node").out
    assert "first 20 of 60 rows" in short
    assert "first 20" not in whole
    assert len(whole.splitlines()) - len(short.splitlines()) == 40 - 2


def test_a_run_of_days_says_at_once_what_drives_its_cost():
    with started("simulate", "ring:n=100", "--gamma", "1e9", "--method", "uniformized") as process:
        process.stderr.readline()
        told = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=PATIENCE)
    assert "days" in told
    assert "gamma = 1e+09 on every link" in told


def test_ctrl_c_ends_a_call_that_python_cannot_interrupt(tmp_path):
    stuck = f"""
import ctypes, signal, gpusim.io.sources as sources
from gpusim.io.tables.saving import replacing
def generate(*_):
    with replacing({str(tmp_path / "graph.csv")!r}):
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        print("stuck", file=sys.stderr, flush=True)
        ctypes.CDLL(None).sleep(600)
sources.generate = generate
"""
    with started("graph", "ring:n=5", prelude=stuck) as process:
        assert process.stderr.readline() == "stuck\n"
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, err, os.listdir(tmp_path)) == (130, "Stopped.\n", [])


def test_an_unwritable_event_log_is_refused_before_the_run(cli):
    outcome = cli("simulate", "missing.csv", "--events", "/proc/events.csv")
    assert (outcome.code, "Cannot write '/proc/events.csv'" in outcome.err) == (2, True)
