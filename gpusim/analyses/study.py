"""The options that `compare`, `tune`, `risk` and `harden` share, and how they run their jobs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self, cast

from gpusim.analyses import arguments
from gpusim.analyses.arguments import Initial
from gpusim.analyses.caveats import warn_if_drifting, warn_if_too_rare
from gpusim.analyses.runner import ProgressOption, Runner, Scheduler
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.engine.uniformized.operations import total_rate
from gpusim.engine.units import MAX_REPLICAS
from gpusim.errors import warn
from gpusim.io.inputs import TableSource, load_network
from gpusim.io.sources import GraphSource, ReadOptions
from gpusim.model.rates import DEFAULT_RATES, Points, Rates, single_point
from gpusim.model.schedule import make_schedule
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import Provenance
from gpusim.results.sampling import Sampling

_MOST_SEARCH_COST = 4  # Of one replica, against one at the given rates.


class StudyOptions(ReadOptions, total=False):
    """As in `simulate`, except that `initial` is 'steady' by default."""

    alpha: float
    beta: float
    gamma: float
    eta: float
    replicas: int
    seed: int | None
    t_end: float
    dt: float
    burn_in: float | None
    initial: Initial
    max_look_back: float | None
    nodes: "TableSource | None"
    backend: str
    method: str
    threads: int | None
    scheduler: Scheduler
    progress: ProgressOption


class Study:
    """Checks the options at once. Use it in a `with` block to run jobs."""

    def __init__(self, options: StudyOptions) -> None:
        for key in sorted(options.keys() - StudyOptions.__annotations__.keys()):
            known = ", ".join(StudyOptions.__annotations__)
            raise TypeError(f"unexpected keyword argument {key!r}; the shared ones are {known}")
        given: dict[str, Any] = dict(options)
        self.read = cast(ReadOptions, {key: given.get(key) for key in ReadOptions.__annotations__})
        self.rates = single_point(*map(given.get, Rates._fields, DEFAULT_RATES))
        # An interval needs the spread between replicas.
        self.replicas = arguments.check_whole(
            "replicas", options.get("replicas", 1000), 2, MAX_REPLICAS
        )
        self.seed = arguments.resolve_seed(options.get("seed"))
        self.nodes = options.get("nodes")
        initial = options.get("initial", "steady")
        self._initial = list(initial) if isinstance(initial, Iterator) else initial
        self.steady = arguments.is_steady(initial)
        times = options.get("t_end", 330.0), options.get("dt", 1.0), options.get("burn_in")
        self._schedule = make_schedule(*times, steady=self.steady)
        backend = options.get("backend", "auto")
        self._method = arguments.resolve_method(options.get("method", "auto"), backend, self.steady)
        self._max_look_back = arguments.check_look_back(options.get("max_look_back"))
        where = given.get("threads"), options.get("progress", False), given.get("scheduler")
        self._open_runner = partial(Runner, backend, *where)

    def __enter__(self) -> Self:
        # Only now, so that a slip in the other arguments leaves no cluster session open.
        self.runner = self._open_runner().__enter__()
        return self

    def __exit__(self, *reason: object) -> None:
        self.runner.__exit__(*reason)

    def load(self, graph: "GraphSource") -> Job:
        """The job at the given rates, from which the others are derived."""
        network = load_network(graph, self.nodes, **self.read)
        start = arguments.resolve_start(network.graph, self._initial, self.read.get("encoding"))
        return Job(
            network,
            Points.of([self.rates]),
            self._schedule,
            start,
            Recording(),
            self.seed,
            self._method,
            self._max_look_back,
            together=True,
        )

    def run(self, jobs: Sequence[Job], span: tuple[float, float] = (0, 1)) -> list[Outcome]:
        """For figures that are reported, with a warning if they are not the steady state's."""
        outcomes = self.runner.run(jobs, self.replicas, "Simulating", span)
        self.warn_of(outcomes)
        return outcomes

    def warn_of(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            prefix = f"{outcome.graph.name}: " * (len(outcomes) > 1)
            warn_if_too_rare(outcome, prefix)
            if not outcome.steady:
                warn_if_drifting(outcome, len(outcomes) * len(outcome.points), prefix)
            elif unmet := int(outcome.unmet.max()):
                warn(
                    f"{prefix}In {unmet:,} of {self.replicas:,} replicas the two lanes had not met "
                    f"after a look-back of {outcome.look_back.max():.4g}, so the answer is the "
                    "bracket between them. Raise max-look-back to narrow it."
                )

    def search(self, job: Job, replicas: int, span: tuple[float, float]) -> Outcome:
        """For a pack of candidates. Any stretch of the steady state serves, so fast rates get a
        shorter one."""
        usual = _MOST_SEARCH_COST * total_rate(job.clocks, Points.of([self.rates]))
        if self.steady and 0 < usual < (rate := total_rate(job.clocks, job.points)):
            times = job.schedule.t_end, job.schedule.dt, job.schedule.burn_in
            t_end, dt, burn_in = (time * usual / rate for time in times)
            job = replace(job, schedule=make_schedule(t_end, dt, burn_in, steady=True))
        return self.runner.run([job], replicas, "Searching", span)[0]

    def sampling(self, job: Job, outcomes: Sequence[Outcome]) -> Sampling:
        start = arguments.start_name(job.start)
        return Sampling(outcomes, Provenance(self.seed, self.runner.backend, start))


def afresh(job: Job, purpose: str, **changes: Any) -> Job:
    """The job, changed, on random numbers that no other purpose shares."""
    return replace(job, seed=arguments.derived_seed(job.seed, *purpose.encode()), **changes)
