"""Progress on stderr: a bar on a terminal, and an occasional plain line anywhere else."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from gpusim.progress import OnProgress
from gpusim.wording import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_FIRST_LINE_SECONDS, _MOST_SECONDS_BETWEEN_LINES = 5.0, 300.0
_SETBACK = 1e-3
_FIRST_BAR_SECONDS, _TICK_SECONDS = 0.4, 0.2


def duration(seconds: float) -> str:
    if seconds < 99.5:
        return f"{seconds:.0f} s"
    if seconds < 5970:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86400:,.0f} days"


@dataclass(eq=False)
class _Stage:
    label: str
    estimate: float | None  # Seconds.
    began: float
    fraction: float | None = None


class ProgressDisplay:
    """A thread of its own keeps it moving, even while the work is inside one long call."""

    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._origin: tuple[float, float] | None = None  # The first report's time and fraction.
        self._fraction = 0.0
        self._began = time.monotonic()
        self._gap = _FIRST_LINE_SECONDS
        self._next_line = self._began + self._gap
        self._stages: list[_Stage] = []
        self._closed = threading.Event()
        self._ticker: threading.Thread | None = None

    @contextmanager
    def stage(self, label: str, seconds: float | None) -> Iterator[OnProgress]:
        if self._ticker is None:
            self._ticker = threading.Thread(target=self._tick, daemon=True)
            self._ticker.start()
        if self._fraction == 0:  # What came before says nothing of this stage's speed.
            self._origin = None
        self._stages.append(stage := _Stage(printable(label), seconds, time.monotonic()))
        try:
            yield partial(setattr, stage, "fraction")
        finally:
            self._stages.remove(stage)

    def _tick(self) -> None:
        self._closed.wait(_FIRST_BAR_SECONDS - _TICK_SECONDS)
        with suppress(OSError, ValueError):  # A broken stderr must not cost the result.
            while not self._closed.wait(_TICK_SECONDS):
                for stage in self._stages[-1:]:
                    spent = time.monotonic() - stage.began
                    left = None if stage.estimate is None else stage.estimate - spent
                    self.update(stage.label, stage.fraction, left)

    def _time_left(self, now: float, fraction: float, estimate: float | None) -> str:
        # Speed is measured from the first report, since a resumed run starts part-way, and anew
        # whenever a run turns out to be longer than it seemed.
        if self._origin is None or fraction < self._fraction - _SETBACK:
            self._origin = now, fraction
        self._fraction = fraction
        elapsed, gained = now - self._origin[0], fraction - self._origin[1]
        if gained > 0 and elapsed >= 0.3:
            return f", {duration(elapsed * (1 - fraction) / gained)} left"
        return f", about {duration(estimate)} left" if estimate and estimate >= 1 else ""

    def update(self, label: str, fraction: float | None, estimate: float | None = None) -> None:
        """`estimate`, of the seconds left, is shown until they can be measured."""
        if sys.stderr is None:  # As under pythonw on Windows.
            return
        now = time.monotonic()
        times = f"{duration(now - self._began)} gone{self._time_left(now, fraction or 0, estimate)}"
        if self._bar is not None or sys.stderr.isatty():  # A live bar stands in for stderr.
            bar = self._bar or self._open_bar()
            bar.tasks[0].total = None if fraction is None else 1
            bar.update(bar.task_ids[0], description=label, completed=fraction or 0, times=times)
        elif now >= self._next_line:
            share = "" if fraction is None else f"{int(100 * fraction)}%, "
            print(f"{label}: {share}{times}", file=sys.stderr, flush=True)
            self._gap = min(2 * self._gap, _MOST_SECONDS_BETWEEN_LINES)
            self._next_line = now + self._gap

    def _open_bar(self) -> "Progress":
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(30),
            TaskProgressColumn(),
            TextColumn("{task.fields[times]}"),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
        )
        self._bar.add_task("", total=1, times="")
        self._bar.start()
        return self._bar

    def close(self) -> None:
        self._closed.set()
        if self._ticker is not None:
            self._ticker.join()
        if self._bar is not None:
            with suppress(OSError, ValueError):
                self._bar.stop()
            self._bar = None
