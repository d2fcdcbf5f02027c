"""What `explain` and `harden` share: the objective, and runs that measure what removals save.

Work is counted in ticks and never in seconds, so that a seed gives the same answer on any machine.
"""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from gpusim.arrays import Floats, Indices, Ints
from gpusim.engine.alias import ordered_sum
from gpusim.engine.blame.guide import guide_of
from gpusim.engine.blame.job import BlameJob, Culprits, Design, Subject
from gpusim.engine.blame.setting import Outbreak, Setting
from gpusim.engine.blame.tally import MAX_SUMMED_REPLICAS, BlameTally
from gpusim.engine.job import Job
from gpusim.engine.starts import is_named, start_name
from gpusim.errors import InputError, warn
from gpusim.graphs.graph import Graph
from gpusim.io.subsets import load_node_set
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Rates
from gpusim.options.defence import Defence
from gpusim.options.shared import LOOK_BACK_RECOVERIES
from gpusim.pipeline import caveats
from gpusim.pipeline.pipeline import Part, Pipeline, derived_seed
from gpusim.results.drops import BlameSampling, Measurement
from gpusim.results.intervals import Estimate
from gpusim.runs.stopping import StoppingRule

RANKING_REPLICAS = 16
_FEWEST_REPLICAS = 32
_RELATIVE_ERROR = 0.005  # So that the interval reaches about 1% to either side.
_MOST_TICKS = 2**29  # Spent on reaching that, unless more is asked for.
_REPLICA_TICKS = 2**12
_PILOT_REPLICAS, _PILOT_TICKS = 8, 2**18
_LONGEST_SPAN = 1e10  # In recovery times. Beyond it, a float's clock grows coarse.
_FORWARD_EDGE = 3  # A forward tick is cheaper, and tells about more items.
_NOTHING = Culprits(hosts=False, entries=False, links=False)


class Approach(NamedTuple):
    """How to measure one setting."""

    design: Design
    backward: Design  # For where a forward run turns out not to reach the steady state.
    cost: float  # The ticks that it takes to see one compromise that counts.
    breadth: float  # About how many hosts share the objective.

    def ticks(self, least: float, each_host: float, most: float) -> float:
        """To see `least` compromises, and so many more for each host."""
        return min(self.cost * (least + each_host * self.breadth), most)


def load_targets(graph: Graph, source: Any, encoding: str | None) -> Indices:
    if isinstance(source, str) and source != "-":
        if graph.labels.count_known([source]):
            source = [source]
        elif not os.path.exists(os.path.expanduser(source)):
            labels = [label.strip() for label in source.split(",") if label.strip()]
            source = graph.labels.take(graph.labels.positions(labels, "--to, which names no file"))
    elif not isinstance(source, Iterable | os.PathLike):
        source = [source]
    if not len(targets := load_node_set(graph, source, "--to", encoding)):
        raise InputError("--to names no host. Give at least one.")
    return targets


def _values(job: Job, targets: Indices | None) -> Floats | None:
    values = job.network.value
    if targets is not None:
        values = np.zeros(job.network.nodes)
        values[targets] = job.network.column("value")[targets]
    if values is not None and not values.any():
        whose = "Every node's" if targets is None else "Every --to host's"
        raise InputError(f"{whose} value is 0, so there is nothing to protect. Give some a value.")
    return None if values is None or (values == 1).all() else values


def _outbreak(job: Job) -> Outbreak | None:
    if job.steady:
        return None
    times, start = job.schedule.times[job.schedule.first_kept :], job.start
    if isinstance(start, str):
        every = job.network.nodes * is_named(start, "compromised")
        return Outbreak(times, np.arange(every, dtype=np.int32))
    return (
        Outbreak(times, random=start) if isinstance(start, RandomStart) else Outbreak(times, start)
    )


def _look_back(job: Job, rates: Rates) -> float:
    """If nothing recovers, attacks set the pace."""
    scales = job.network.column("recovery_scale")
    slowest = rates.recovery * scales[scales > 0].min() if scales.any() else 0
    return job.max_look_back or LOOK_BACK_RECOVERIES / (slowest or rates.gamma or rates.alpha or 1)


class Survey:
    """One request's runs, each on fresh random numbers. Use it in a `with` block."""

    def __init__(self, request: Defence) -> None:
        if max(request.replicas or 0, request.max_replicas or 0) > MAX_SUMMED_REPLICAS:
            raise InputError(
                f"At most {MAX_SUMMED_REPLICAS:,} replicas can be added up. Ask for fewer."
            )
        self.request, self._runs = request, count()
        self.pipeline = Pipeline(replace(request, replicas=2, target_se=None, max_replicas=None))

    def __enter__(self) -> "Survey":
        request = self.request
        self.job = self.pipeline.job(request.graph, rates := Rates.of(request))
        self.graph = self.job.network.graph
        named = request.to is not None
        self.targets = load_targets(self.graph, request.to, request.encoding) if named else None
        values, look_back = _values(self.job, self.targets), _look_back(self.job, rates)
        self.setting = Setting(self.job.network, rates, values, _outbreak(self.job), look_back)
        self.pipeline.__enter__()
        return self

    def __exit__(self, *reason: object) -> None:
        self.pipeline.__exit__(*reason)

    @property
    def by_value(self) -> bool:
        values = self.job.network.value
        return values is not None and bool((values != 1).any())

    def seed(self) -> int:
        return derived_seed(self.pipeline.seed, next(self._runs))

    def _run(
        self, job: BlameJob, rule: StoppingRule, label: str, part: Part, relative: bool = False
    ) -> Measurement:
        def error_of(_job: int, _pack: int, tally: BlameTally) -> float:
            found = Measurement(job.setting, tally, job.design)
            return found.relative_error if relative else float(found.objective.error[0])

        (tally,), *_ = self.pipeline.tallies([job], rule, error_of, label, part)
        return Measurement(job.setting, tally, job.design)

    def rank(
        self,
        setting: Setting,
        subject: Subject,
        design: Design,
        ticks: float,
        label: str,
        part: Part,
        watched: Ints | None = None,
    ) -> Measurement:
        """For choices, whose figures are never reported: a few long replicas."""
        replicas = min(max(round(ticks / design.ticks), 4), RANKING_REPLICAS)
        design = design.longer(ticks / replicas / design.ticks)
        job = BlameJob.of(setting, subject, design, self.seed(), watched=watched, midway=True)
        return self._run(job, StoppingRule(replicas), label, part)

    def measure(
        self,
        setting: Setting,
        subject: Subject,
        approach: Approach,
        ticks: float,
        part: Part,
        watched: Ints | None = None,
        precise: bool = True,
    ) -> Measurement:
        """For figures that are reported. If `precise`, it goes on until the objective is known."""
        request, design = self.request, approach.design
        if watched is not None:  # Adding up a replica should cost less than running it.
            design = design.longer(min(8 * len(watched), 32 * _REPLICA_TICKS) / design.ticks)
        least = request.replicas or max(round(ticks / design.ticks), _FEWEST_REPLICAS)
        rule = StoppingRule(min(least, request.max_replicas or least))
        if precise and (request.target_se or not request.replicas):
            affordable = min(int(_MOST_TICKS / design.ticks), MAX_SUMMED_REPLICAS)
            most = request.max_replicas or max(least, affordable)
            rule = StoppingRule(rule.replicas, request.target_se or _RELATIVE_ERROR, most)
        job = BlameJob.of(setting, subject, design, self.seed(), watched=watched)
        found = self._run(job, rule, "Measuring", part, relative=not request.target_se)
        if found.tally.unmet and not design.backwards:
            # Only a backward run brackets what it could not decide.
            approach = approach._replace(design=approach.backward)
            return self.measure(setting, subject, approach, ticks, part, watched, precise)
        return found

    def _pilot(self, setting: Setting, subject: Subject, design: Design, part: Part) -> Measurement:
        job = BlameJob.of(setting, subject, design, self.seed())
        return self._run(
            job, StoppingRule(_PILOT_REPLICAS), "Sizing up", Part(part.start, part.start)
        )

    def _sized(
        self, setting: Setting, subject: Subject, design: Design, ticks: float, part: Part
    ) -> tuple[Design, Measurement]:
        """Lengthen a replica until it takes so many ticks, and outlasts its wait for the end."""
        while True:
            found = self._pilot(setting, subject, design, part)
            design = design._replace(ticks=found.tally.ticks / _PILOT_REPLICAS)
            factor = max(
                ticks / design.ticks, found.tally.waited / design.span if design.span else 0
            )
            if factor <= 1 or (found.tally.unmet and design.span):
                return design._replace(most_ticks=Design(True).most_ticks), found
            design = design.longer(min(max(1.5 * factor, 2), 64))

    def approach(self, setting: Setting, part: Part, subject: Subject = _NOTHING) -> Approach:
        if (key := (Approach, type(subject))) not in setting.kept:
            setting.kept[key] = self._tried(setting, part, subject)
        approach: Approach = setting.kept[key]
        return approach

    def _tried(self, setting: Setting, part: Part, subject: Subject) -> Approach:
        """Try both directions. Forwards must be both cheaper, and borne out by the other."""
        hosts = Culprits(entries=False, links=False) if subject is _NOTHING else subject
        first = Design(True, 8, most_ticks=_PILOT_TICKS)
        sized, back = self._sized(setting, hosts, first, _PILOT_TICKS / 32, part)
        each = sized.ticks / sized.runs
        runs = math.ceil(_REPLICA_TICKS / each)
        backward = Design(True, runs, ticks=each * runs)
        spread = min(back.relative_error, 1) ** 2 * _PILOT_REPLICAS * sized.runs
        forward_cost, breadth, turnover = _forward_prospects(setting)
        approach = Approach(backward, backward, each * max(spread, 1), breadth)
        if subject is not _NOTHING or forward_cost > _FORWARD_EDGE * approach.cost:
            return approach

        first = Design(False, most_ticks=int(max(8 * _PILOT_TICKS, 2000 * approach.cost)))
        if setting.outbreak is None:
            attacks = ordered_sum(setting.exposures)
            if turnover * _REPLICA_TICKS > _LONGEST_SPAN * attacks:
                return approach
            first = first._replace(span=16 / (turnover or attacks))
        forward, ahead = self._sized(setting, subject, first, _REPLICA_TICKS, part)
        doubt = 5 * math.hypot(ahead.objective.se[0], back.objective.se[0])
        if ahead.tally.unmet or ahead.value < (1 - 1e-6) * back.value - doubt:
            return approach
        if back.tally.unmet and ahead.value < back.value + back.doubt / 10:
            return approach  # Something outlasts the look-back, and forwards never saw it begin.
        return approach._replace(design=forward, cost=forward_cost)

    def warn_of(self, runs: Sequence[Measurement], drops: Sequence[Estimate]) -> None:
        """One warning at most, of the gravest doubt."""
        request = self.request
        for tally in (run.tally for run in runs if run.tally.unmet):
            return warn(
                f"The steady state was not reached: in {tally.unmet:,} of {tally.replicas:,} "
                f"replicas, what had happened over {self.setting.look_back:.4g} units of time "
                "before still mattered. The figures are from a secure start at that time, and the "
                "intervals cover what is undecided. Raise max-look-back to narrow them."
            )
        for objective in (run.objective for run in runs if run.objective.doubtful[0]):
            cause = caveats.doubt_in(objective, 0)
            return caveats.warn_too_rare("Compromise", "", cause, "replicas")
        for run in runs:
            after = f"After {run.tally.replicas:,} replicas"
            if request.target_se and not (error := run.objective.error[0]) < request.target_se:
                return warn(
                    f"{after}, the standard error is still {error:.2g}, against a target of "
                    f"{request.target_se:g}. Raise max-replicas."
                )
            if not (request.replicas or request.target_se or run.relative_error < _RELATIVE_ERROR):
                return warn(
                    f"{after}, the objective is known only to {2 * run.relative_error:.1%}, since "
                    "they differ greatly. Raise max-replicas."
                )
        thin = [
            (x, int(at))
            for x in drops
            for at in np.flatnonzero(x.doubtful & (x.nonzero > 0) & (x.se > 0))
        ]
        if thin:
            where = f" for {len(thin):,} of the drops listed; for the first"
            caveats.warn_too_rare("Compromise", where, caveats.doubt_in(*thin[0]), "replicas")
        return None

    def sampling(self, found: Sequence[Measurement], finished: bool = True) -> BlameSampling:
        request = self.request
        provenance = replace(
            self.pipeline.provenance(start_name(self.job.start)),
            finished=finished,
            target_se=request.target_se,
            max_replicas=request.max_replicas,
        )
        return BlameSampling.of(found, self.job, provenance)


def _forward_prospects(setting: Setting) -> tuple[float, float, float]:
    """From the guide's guesses: Approach.cost going forwards, its breadth, and a mean turnover.

    A valuable host that is seldom compromised makes the cost soar, though no pilot would see it.
    """
    chances, turnovers = guide_of(setting).chances, setting.turnovers
    chances = chances / chances.max()
    parts = setting.stakes / setting.stakes.max() * chances
    if not (whole := ordered_sum(parts)):
        return math.inf, 1.0, 0.0
    shares, spells = parts / whole, chances * turnovers
    attackers, rates = setting.arcs(backwards=True)[1:3]
    ticks = 2 * ordered_sum(spells) + ordered_sum(chances[attackers] * rates)
    variances = np.divide(shares**2, spells, out=np.zeros_like(spells), where=spells > 0)
    cost = max(2 * ordered_sum(variances) * ticks, 4)
    return cost, 1 / ordered_sum(shares**2), ordered_sum(spells) / ordered_sum(chances)
