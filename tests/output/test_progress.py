import io
import sys
from contextlib import closing
from queue import SimpleQueue
from types import SimpleNamespace

import pytest

from gpusim.output import progress
from gpusim.progress import shown_on, stage


@pytest.fixture
def report(monkeypatch):
    """report(second, fraction), on a clock that the test sets."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    display = progress.ProgressDisplay()

    def at(second, fraction, label="Simulating"):
        clock.now = second
        display.update(label, fraction)

    at.close = display.close
    yield at
    display.close()


def test_a_short_run_prints_nothing(report, capsys):
    for second in range(5):
        report(second, second / 4)
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_few_plain_lines_with_the_time_left(report, capsys):
    for second in range(3600):
        report(second, second / 3600)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[0] == "Simulating: 0%, 5 s gone, 60 min left"
    assert 10 < len(err.splitlines()) < 20
    assert err.replace("\n", "").isprintable()


def test_a_resumed_run_does_not_count_saved_work_as_speed(report, capsys):
    report(0, 0.5)
    report(10, 0.6)
    assert capsys.readouterr().err == "Simulating: 60%, 10 s gone, 40 s left\n"


def test_a_run_that_grows_is_timed_anew(report, capsys):
    for second, fraction in ((0, 0), (2, 1), (3, 0.25), (13, 0.5)):
        report(second, fraction)
    assert capsys.readouterr().err == "Simulating: 50%, 13 s gone, 20 s left\n"


def test_a_terminal_gets_a_bar_and_its_cursor_back(report, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    report(0, 0, "[red]")
    report(10, 0.25, "[red]")
    report.close()
    shown = terminal.getvalue()
    assert all(text in shown for text in ("[red]", "25%", "30 s left"))
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")


def test_an_estimate_stands_in_until_there_is_speed_to_measure(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    progress.ProgressDisplay().update("Reading", None, 400_000)
    assert capsys.readouterr().err == "Reading: 0 s gone, about 5 days left\n"


def test_the_innermost_stage_shows_while_the_work_reports_nothing(monkeypatch):
    display, shown = progress.ProgressDisplay(), SimpleQueue()
    monkeypatch.setattr(display, "update", lambda *state: shown.put(state))
    with closing(display), shown_on(display.stage), stage("outer"), stage("inner\x1b") as report:
        report(0.5)
        assert shown.get(timeout=60) == ("inner\\x1b", 0.5, None)


def test_a_stage_that_reported_nothing_does_not_slow_the_next(monkeypatch, capsys):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(progress.ProgressDisplay, "_tick", lambda _: None)
    display = progress.ProgressDisplay()
    display.update("Reading", None)
    with display.stage("Simulating", None):
        for clock.now, fraction in ((60, 0), (71, 0.5)):
            display.update("Simulating", fraction)
    assert capsys.readouterr().err.endswith("Simulating: 50%, 71 s gone, 11 s left\n")
