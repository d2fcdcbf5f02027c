"""Progress on stderr: a bar on a terminal, and an occasional plain line anywhere else."""

import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_FIRST_LINE_SECONDS, _MOST_SECONDS_BETWEEN_LINES = 5.0, 300.0
_SETBACK = 1e-3


def duration(seconds: float) -> str:
    if seconds < 99.5:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5970 else f"{seconds / 3600:.1f} h"


class ProgressDisplay:
    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._origin: tuple[float, float] | None = None  # The first report's time and fraction.
        self._fraction = 0.0
        self._began = time.monotonic()
        self._gap = _FIRST_LINE_SECONDS
        self._next_line = self._began + self._gap

    def _time_left(self, now: float, fraction: float) -> str:
        # Speed is measured from the first report, since a resumed run starts part-way, and anew
        # whenever a run turns out to be longer than it seemed.
        if self._origin is None or fraction < self._fraction - _SETBACK:
            self._origin = now, fraction
        self._fraction = fraction
        elapsed, gained = now - self._origin[0], fraction - self._origin[1]
        if gained <= 0 or elapsed < 0.3:
            return "time left not yet known"
        return f"{duration(elapsed * (1 - fraction) / gained)} left"

    def update(self, label: str, fraction: float) -> None:
        if sys.stderr is None:  # As under pythonw on Windows.
            return
        now = time.monotonic()
        times = f"{duration(now - self._began)} gone, {self._time_left(now, fraction)}"
        if sys.stderr.isatty():
            bar = self._bar or self._open_bar()
            bar.update(bar.task_ids[0], description=label, completed=fraction, times=times)
        elif now >= self._next_line:
            print(f"{label}: {int(100 * fraction)}%, {times}", file=sys.stderr, flush=True)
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
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
