import sys

import pytest

from gpu.shim import build
from gpu.shim.machine import Device, Machine
from gpu.tools import missing
from gpusim.engine.backends import choice
from gpusim.engine.backends.gpu import discovery
from gpusim.engine.backends.gpu.card import Card
from support.backends import open_or_skip


def _need_compiler():
    if build.COMPILER is None:
        missing("g++ on Linux")


@pytest.fixture
def install(monkeypatch):
    """install(Device(), ...) puts an emulated machine in CuPy's place, and returns it."""

    def install(*devices, **more):
        if devices:
            _need_compiler()
        machine = Machine(devices, **more)
        monkeypatch.setitem(sys.modules, "cupy", machine)
        monkeypatch.setattr(discovery, "_cards", {})
        monkeypatch.setattr(choice, "_opened", set())
        choice.note.cache_clear()
        return machine

    return install


@pytest.fixture(scope="session", params=["emulated", "real"])
def cards(request):
    if request.param == "emulated":
        _need_compiler()
        return [Card(Machine([Device()]), 0)]
    return open_or_skip("gpu").cards[:1]
