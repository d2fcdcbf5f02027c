import signal
import time

import pytest

from gpusim.engine import interrupts as module
from gpusim.engine.interrupts import Interrupts
from support.runs import PATIENCE


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_ctrl_c_inside_a_finaliser_is_not_lost(monkeypatch):
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(module, "_PATIENCE_SECONDS", PATIENCE)
    with Interrupts() as interrupts:
        Finalised()
        with pytest.raises(KeyboardInterrupt):
            interrupts.deliver()


def test_ctrl_c_gets_through_where_no_safe_point_comes():
    with Interrupts():
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            time.sleep(PATIENCE)


def test_a_save_is_cut_short_only_by_a_second_ctrl_c(monkeypatch):
    monkeypatch.setattr(module, "_PATIENCE_SECONDS", 0.01)
    with Interrupts() as interrupts, interrupts.shielded():
        signal.raise_signal(signal.SIGINT)
        time.sleep(0.1)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
