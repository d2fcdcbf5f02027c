import json
import os
import signal
from dataclasses import dataclass

import pytest
from hypothesis import settings

# The matrices here are small, and idle BLAS threads spin against the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A background job inherits Ctrl-C as ignored, and would pass that on to every child.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def cli(capsys):
    """Run a command in this process: cli("graph", path, "--json").json["nodes"]."""
    from gpusim.cli.app import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session", params=["numpy", "cpu", "gpu"])
def backend(request):
    """Every back end in turn. engine/test_same_bits.py adds every instruction set."""
    from support.backends import open_or_skip

    return open_or_skip(request.param)


@pytest.fixture(scope="session")
def core():
    """The compiled core, for tests that would take too long on numpy."""
    from support.backends import open_or_skip

    return open_or_skip("cpu")
