"""Start real gpusim processes, and look at run directories."""

import contextlib
import json
import subprocess
import sys
import time
import warnings
import zipfile

import gpusim
from support.engine import assert_same_bits

GRAPH = "regular:n=12,degree=3"
SHORT = {"t_end": 4, "seed": 5, "method": "uniformized"}
SHORT_FLAGS = ("--t-end", 4, "--method", "uniformized")
PATIENCE = 120  # Seconds. Only a failing test waits so long.

# Saves after every small batch, so that a short run goes through many saves and merges.
_EAGER = """
import sys
from gpusim.cli.app import main
from gpusim.engine.backends import cpu, numpy_backend
from gpusim.pipeline import collecting
collecting.SECONDS_BETWEEN_SAVES = (0, 0)
cpu.CpuBackend.batch_size = numpy_backend.NumpyBackend.batch_size = lambda *_: 20
{prelude}
main(sys.argv[1:])
"""


@contextlib.contextmanager
def started(*arguments, prelude=""):
    command = [sys.executable, "-P", "-c", _EAGER.format(prelude=prelude), *map(str, arguments)]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def pieces(directory):
    return sorted((directory / "pieces").glob("*.npz"))


def saves(directory):
    """How many pieces have ever been written."""
    return max((int(path.stem) for path in pieces(directory)), default=0)


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def load_quietly(directory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gpusim.GpusimWarning)
        return gpusim.load(directory)


def as_sweep(result):
    if isinstance(result, gpusim.Sweep):
        return result
    return gpusim.Sweep([result.outcome], result.provenance)


def assert_same_result(actual, expected, but=()):
    assert type(actual) is type(expected)
    assert_same_bits(as_sweep(actual), as_sweep(expected), but)


class Interrupt:
    """A progress function that presses Ctrl-C once the run has passed a fraction."""

    def __init__(self, fraction):
        self.fraction = fraction

    def __call__(self, fraction):
        if fraction > self.fraction:
            raise KeyboardInterrupt


def interrupt_at_first_save(directory, monkeypatch):
    """A progress function. Unlike a fraction, a save proves that a batch has finished."""
    monkeypatch.setattr("gpusim.pipeline.collecting.SECONDS_BETWEEN_SAVES", (0, 0))

    def progress(_):
        if pieces(directory):
            raise KeyboardInterrupt

    return progress


def replicas_reached(directory):
    """One more than the highest replica that is saved."""
    indexes = (
        json.loads(zipfile.Path(path, "index.json").read_bytes()) for path in pieces(directory)
    )
    return max(pack["replicas"][-1][1] for index in indexes for pack in index["packs"])
