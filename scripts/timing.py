"""What the engine's benchmarks share: a timed run, and a table to paste into the docs."""

import platform
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gpusim.engine.backends.base import Backend
from gpusim.engine.job import Job
from gpusim.engine.local import LocalExecutor
from gpusim.engine.plan import Recording
from gpusim.engine.running import run_jobs
from gpusim.engine.starts import Start
from gpusim.model.network import Network
from gpusim.model.rates import Points
from gpusim.model.schedule import make_schedule
from gpusim.options.shared import UNIFORMIZED
from gpusim.resources import usable_cores
from gpusim.results.outcome import Outcome

SHARED_GRAPHS = Path(__file__).parents[2] / "shared" / "graphs"
T_END, BURN_IN = 330, 30


def workload(
    network: Network,
    points: Points,
    method: str = UNIFORMIZED,
    t_end: float = T_END,
    start: Start = "secure",
) -> Job:
    """One point records what `simulate` does, and a grid what `sweep` does."""
    full = len(points) == 1
    recording = Recording(series=full, quantiles=full, law=full)
    return Job(
        network, points, make_schedule(t_end, 1, None, steady=False), start, recording, 1, method
    )


@dataclass
class Timed:
    """The best time for one replica of a job, recording included and tables already built."""

    job: Job
    backend: Backend
    clock: Callable[[], float] = time.perf_counter
    replicas: int = 0
    seconds: float = float("inf")
    q: float = float("nan")
    q_se: float = float("nan")

    def _run(self) -> float:
        began = self.clock()
        (tallies,) = run_jobs([self.job], self.replicas, LocalExecutor(self.backend))
        taken = self.clock() - began
        self.q, self.q_se = Outcome.of(self.job, tallies).q.at(0)
        return taken

    def sample(self, seconds: float) -> None:
        if not self.replicas:
            self.replicas = self.backend.slots
            self._run()  # Builds the tables.
            while (taken := self._run()) < seconds / 2:
                self.replicas = round(self.replicas * min(20, seconds / taken))
        else:
            taken = self._run()
        self.seconds = min(self.seconds, taken / self.replicas)

    @property
    def step_nanoseconds(self) -> float:
        return self.seconds * 1e9 / (self.job.total_rate(0) * self.job.schedule.t_end)


@dataclass
class TimedCall:
    """The best CPU time for one more replica of a call, which leaves out what it takes to begin.

    `call` takes the replicas, and returns its seconds and q.
    """

    call: Callable[[int], Sequence[float]]
    replicas: int = 0
    q: float = float("nan")
    _for_many: float = float("inf")
    _for_two: float = float("inf")

    def sample(self, seconds: float) -> None:
        self._for_two = min(self._for_two, self.call(2)[0])
        if not self.replicas:
            self._for_two, self.replicas = self.call(2)[0], 4  # The first call also imports.
            while (extra := self.call(self.replicas)[0] - self._for_two) < seconds / 4:
                self.replicas *= 4
            self.replicas = max(4, round(self.replicas * seconds / extra))
        taken, self.q = self.call(self.replicas)
        self._for_many = min(self._for_many, taken)

    @property
    def seconds(self) -> float:
        return (self._for_many - self._for_two) / (self.replicas - 2)


def measure(runs: Iterable[Timed | TimedCall], rounds: int, seconds: float) -> None:
    """In turns, so that a slow spell of the machine falls on all of them alike."""
    for run in list(runs) * rounds:
        run.sample(seconds)


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def hardware() -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        name = Path("/proc/cpuinfo").read_text().split("model name")[1].split(":")[1].split("\n")[0]
    return f"{name.strip()}, {usable_cores()} cores, Python {platform.python_version()}"
