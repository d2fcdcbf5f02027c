"""From a request to jobs, and from jobs to outcomes."""

import hashlib
import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, Self

from gpusim import progress
from gpusim.arrays import Ints
from gpusim.engine.backends.choice import NUMPY_CORES
from gpusim.engine.job import Job
from gpusim.engine.local import LocalExecutor
from gpusim.engine.memory import check_results_fit
from gpusim.engine.plan import Recording
from gpusim.engine.uniformized.operations import total_rate
from gpusim.engine.work import Executor, Work
from gpusim.io.inputs import load_network
from gpusim.io.phases import PhaseTable
from gpusim.io.starts import load_start
from gpusim.model.rates import Points, Rates
from gpusim.model.schedule import make_schedule
from gpusim.options.shared import UNIFORMIZED, Phased, Simulated
from gpusim.options.types import GraphSource
from gpusim.pipeline import caveats
from gpusim.pipeline.collecting import ErrorOfPack, Save, next_round, run_round
from gpusim.resources import usable_cores
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import Provenance
from gpusim.results.sampling import Sampling
from gpusim.runs.ledger import Ledger, tallies_of
from gpusim.runs.stopping import StoppingRule

_MOST_SEARCH_COST = 4  # Of one replica, against one at the given rates.


class Part(NamedTuple):
    """The stretch of an analysis's progress bar that one of its stages takes."""

    start: float = 0.0
    end: float = 1.0

    def at(self, fraction: float) -> float:
        return self.start + fraction * (self.end - self.start)

    def within(self, start: float, end: float) -> "Part":
        return Part(self.at(start), self.at(end))


WHOLE = Part()


def draw_seed(given: int | None) -> int:
    # A drawn seed has 53 bits, which every JSON reader keeps exactly.
    return secrets.randbits(53) if given is None else given


def derived_seed(seed: int, *purpose: int) -> int:
    """A seed for one stage of an analysis, independent of every other stage's."""
    digest = hashlib.sha256(" ".join(map(str, (seed, *purpose))).encode()).digest()
    return int.from_bytes(digest[:8], "little")


def afresh(job: Job, purpose: str, **changes: Any) -> Job:
    """The job, changed, on random numbers that no other purpose shares."""
    return replace(job, seed=derived_seed(job.seed, *purpose.encode()), **changes)


class Pipeline:
    """Checks the request at once. Its runs, in a `with` block, share one executor."""

    def __init__(self, request: Simulated) -> None:
        self.request, self.seed = request, draw_seed(request.seed)
        self.rule = StoppingRule.of(request)
        times = request.t_end, request.dt, request.burn_in
        self._schedule = make_schedule(*times, steady=request.steady)
        self._phases = None
        if isinstance(request, Phased) and request.phases is not None:
            self._phases = PhaseTable(request.phases, request.period, request)
            self._phases.warn_if_late(request.t_end)
        self._to_close = ExitStack()
        self._made: list[Job] = []  # Other kinds of work derive from these.

    def __enter__(self) -> Self:
        backend, threads = self.request.backend, self.request.threads
        self.executor: Executor = LocalExecutor(backend, threads)
        if self.request.scheduler is not None:
            from gpusim.cluster.executor import ClusterExecutor

            cluster = ClusterExecutor(self.request.scheduler, backend, threads)
            self.executor = self._to_close.enter_context(closing(cluster))
        return self

    def __exit__(self, *_: object) -> None:
        self._to_close.close()

    def job(self, graph: GraphSource, points: Points | Rates) -> Job:
        """The request's process on this graph. Jobs derived from one point's fill one pack."""
        request = self.request
        if self._phases is None:
            network, phases = load_network(graph, request.nodes, request), None
        else:
            network, phases = self._phases.on(graph, request.nodes)
        job = Job(
            network,
            Points.of([points]) if isinstance(points, Rates) else points,
            self._schedule,
            load_start(network.graph, request.initial, request.encoding),
            Recording(),
            self.seed,
            UNIFORMIZED if request.backend == "gpu" else request.method,
            request.max_look_back,
            together=isinstance(points, Rates),
            phases=phases,
        )
        self._made.append(job)
        return job

    def tallies(
        self,
        jobs: Sequence[Work],
        rule: StoppingRule,
        error_of: ErrorOfPack,
        label: str = "Simulating",
        part: Part = WHOLE,
        held: Ledger | None = None,
        save: Save | None = None,
    ) -> list[list[Any]]:
        """[job][pack], for any kind of work, once the rule is met. It adds to what is `held`."""
        progress.SIMULATING.set()
        held = {} if held is None else held
        planned = next_round(jobs, rule, error_of, held)
        cores = self.request.threads or usable_cores()
        speed = NUMPY_CORES if self.request.backend == "numpy" else cores
        seconds = (planned.whole - planned.done) / 1e9 / speed
        simulations = [job for job in jobs if isinstance(job, Job)]
        caveats.note_if_long(simulations or self._made, rule.replicas, seconds)
        with progress.stage(label, seconds / max(part.end - part.start, 0.1)) as show:
            show = self.request.progress if callable(self.request.progress) else show
            while planned.todo:
                check_results_fit(simulations, max(chunk.replicas.stop for chunk in planned.todo))
                run_round(jobs, planned, held, self.executor, lambda x: show(part.at(x)), save)
                planned = next_round(jobs, rule, error_of, held)
        return [tallies_of(held, at, len(job.packs)) for at, job in enumerate(jobs)]

    def run(
        self,
        jobs: Sequence[Job],
        rule: StoppingRule | int,
        label: str = "Simulating",
        part: Part = WHOLE,
        held: Ledger | None = None,
        save: Save | None = None,
    ) -> list[Outcome]:
        """With no warning, so for searches. A number stands for that many replicas."""
        rule = rule if isinstance(rule, StoppingRule) else StoppingRule(rule)
        check_results_fit(jobs, rule.replicas)
        blank = [Outcome.of(job, []) for job in jobs]

        def error_of(job: int, pack: int, tally: Any) -> float:
            return blank[job].error_of(pack, tally)

        tallies = self.tallies(jobs, rule, error_of, label, part, held, save)
        return [replace(each, tallies=own) for each, own in zip(blank, tallies, strict=True)]

    def measure(
        self,
        jobs: Sequence[Job],
        label: str = "Simulating",
        part: Part = WHOLE,
        held: Ledger | None = None,
        save: Save | None = None,
        error_factor: float = 1.0,
    ) -> list[Outcome]:
        """For figures that are reported: to the precision asked for, with every warning.

        `error_factor` is how much larger the reported error will be than that of one job.
        """
        target = self.rule.target_se
        rule = self.rule._replace(target_se=target and target / error_factor)
        outcomes = self.run(jobs, rule, label, part, held, save)
        sound = caveats.warn_of_results(outcomes, self.rule, error_factor)
        pilot = partial(self._pilot, part.within(1, 1))
        for job, outcome in compress(zip(jobs, outcomes, strict=True), sound):
            caveats.warn_if_unseen(job, outcome, pilot, caveats.prefix_for(outcome, outcomes))
        return outcomes

    def _pilot(self, part: Part, job: Job, marks: list[int]) -> Iterator[Ints]:
        jobs, held = [afresh(job, "pilot")], Ledger()
        for replicas in marks:
            rule = StoppingRule(replicas)
            ((tally,),) = self.tallies(jobs, rule, lambda *_: 0.0, "Checking", part, held)
            yield tally.node_counts[0, :, 0]

    def search(
        self, job: Job, candidates: Points, purpose: str, replicas: int, part: Part
    ) -> Outcome:
        """Other rates in place of the job's, on fresh random numbers. Any stretch of the steady
        state serves, so fast rates get a shorter one."""
        schedule, usual = job.schedule, _MOST_SEARCH_COST * total_rate(job.clocks, job.points)
        if job.steady and 0 < usual < (rate := total_rate(job.clocks, candidates)):
            times = schedule.t_end, schedule.dt, schedule.burn_in
            t_end, dt, burn_in = (time * usual / rate for time in times)
            schedule = make_schedule(t_end, dt, burn_in, steady=True)
        fresh = afresh(job, purpose, points=candidates, schedule=schedule)
        return self.run([fresh], replicas, "Searching", part)[0]

    def provenance(self, start: str) -> Provenance:
        backend, (_, target, most) = "+".join(sorted(self.executor.backends)), self.rule
        return Provenance(self.seed, backend, start, target_se=target, max_replicas=most)

    def sampling(self, outcomes: Sequence[Outcome]) -> Sampling:
        return Sampling(outcomes, self.provenance(outcomes[0].start))
