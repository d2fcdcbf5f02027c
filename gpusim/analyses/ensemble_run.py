"""What `simulate` and `sweep` share: from checked inputs to a result, saved as it runs if asked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpusim.analyses import arguments, extras
from gpusim.analyses.arguments import Initial
from gpusim.analyses.caveats import warn_if_stuck_at_zero, warn_of_results
from gpusim.analyses.runner import Runner
from gpusim.engine.job import Job
from gpusim.engine.memory import check_results_fit
from gpusim.engine.plan import Recording
from gpusim.engine.units import MAX_REPLICAS
from gpusim.errors import InputError, warn
from gpusim.io.inputs import TableSource, load_network
from gpusim.io.sources import GraphSource, ReadOptions
from gpusim.model.rates import Points
from gpusim.model.schedule import make_schedule
from gpusim.output.plots import check_plot_path
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import Provenance
from gpusim.results.sweep import Sweep
from gpusim.runs import exports
from gpusim.runs.advance import Save, advance
from gpusim.runs.directory import OpenRun, as_directory, inspect, open_run
from gpusim.runs.goal import DEFAULT_MAX_REPLICAS, Goal
from gpusim.runs.loading import stored_provenance
from gpusim.runs.shares import Shares, tallies_of


def make_goal(replicas: int, target_se: float | None, max_replicas: int | None) -> Goal:
    replicas = arguments.check_replicas(replicas)
    if target_se is None:
        if max_replicas is not None:
            raise InputError("max-replicas caps a run with target-se. Give both, or set replicas.")
        return Goal(replicas)
    try:
        target = float(target_se)
    except (TypeError, ValueError):
        target = np.nan
    if not 0 < target < np.inf:
        raise InputError(f"target-se must be a number above 0, such as 1e-4, not {target_se!r}.")
    if max_replicas is None:
        return Goal(replicas, target, max(replicas, DEFAULT_MAX_REPLICAS))
    most = arguments.check_whole("max-replicas", max_replicas, 2, MAX_REPLICAS)
    return Goal(min(replicas, most), target, most)


@dataclass(frozen=True)
class Ensemble:
    """The arguments that decide the result, as the user gave them."""

    command: str
    sources: Sequence[GraphSource]
    grid: Points
    recording: Recording
    goal: Goal
    seed: int | None
    times: tuple[float, float, float | None]  # t_end, dt and the burn-in.
    initial: Initial
    max_look_back: float | None
    nodes: "TableSource | None"
    method: str
    read: ReadOptions

    def jobs(self, backend: str) -> list[Job]:
        seed, steady = arguments.resolve_seed(self.seed), arguments.is_steady(self.initial)
        schedule = make_schedule(*self.times, steady=steady)
        window = arguments.check_window(self.recording.window, schedule)
        per_node = self.recording.per_node or window is not None
        recording = replace(self.recording, per_node=per_node, window=window)
        method = arguments.resolve_method(self.method, backend, steady)
        look_back = arguments.check_look_back(self.max_look_back)
        # Every graph reads it, so an iterator would run dry.
        initial = list(self.initial) if isinstance(self.initial, Iterator) else self.initial
        jobs = []
        for source in self.sources:
            network = load_network(source, self.nodes, **self.read)
            start = arguments.resolve_start(network.graph, initial, self.read.get("encoding"))
            jobs.append(
                Job(network, self.grid, schedule, start, recording, seed, method, look_back)
            )
        return jobs


class Products(NamedTuple):
    """What is wanted besides the simulated result."""

    out: str | PathLike[str] | None
    plot: str | PathLike[str] | None
    theory: bool = False


def _outcomes(
    jobs: Sequence[Job], goal: Goal, runner: Runner, held: Shares, save: Save | None = None
) -> list[Outcome]:
    for job in jobs:
        warn_if_stuck_at_zero(job)
    advance(jobs, goal, held, runner.executor, runner.reporter("Simulating"), save)
    runner.close()
    return [Outcome.of(job, tallies_of(held, at, len(job.packs))) for at, job in enumerate(jobs)]


def _run_in_memory(jobs: Sequence[Job], goal: Goal, runner: Runner, theory: bool) -> Sweep:
    # Theory comes first here, so that stopping a slow solver cannot cost a finished run.
    columns = extras.solve_or_warn(jobs) if theory else {}
    outcomes = _outcomes(jobs, goal, runner, {})
    provenance = Provenance(jobs[0].seed, runner.backend, arguments.start_name(jobs[0].start))
    return Sweep(
        outcomes,
        replace(provenance, target_se=goal.target_se, max_replicas=goal.max_replicas),
        columns,
    )


def _run_saved(run: OpenRun, goal: Goal, runner: Runner, theory: bool) -> Sweep:
    outcomes = _outcomes(run.jobs, goal, runner, run.store.held, run.store.save)
    stored = exports.read_theory(run.directory, run.manifest["run"])
    result = Sweep(outcomes, stored_provenance(run.manifest, run.store), stored)
    exports.write_summary(run.directory, result)
    if run.manifest["command"] == "simulate":
        exports.write_details(run.directory, result[0])
    if theory and not stored and (columns := extras.solve_or_warn(run.jobs)):
        result = replace(result, theory=columns)
        exports.write_theory(run.directory, run.manifest["run"], columns)
        exports.write_summary(run.directory, result)
    return result


def _warn_if_target_missed(result: Sweep, goal: Goal) -> None:
    if goal.target_se is not None and (missed := ~(result.q_se < goal.target_se)).any():
        where = f" at {missed.sum():,} of {len(result):,} points" * (len(result) > 1)
        worst = float(result.q_se.max())
        warn(
            f"The cap of {goal.most:,} replicas was reached with the standard error still up to "
            f"{worst:.2g}{where}, against a target of {goal.target_se:g}. Raise max-replicas."
        )


def run_ensemble(ensemble: Ensemble, runner: Runner, products: Products) -> Sweep:
    out, plot, theory = products
    directory = None if out is None else as_directory(out)
    # A picture may go in the run's directory, which is not made yet.
    inside = directory and plot and Path(plot).expanduser().parent.resolve() == directory.resolve()
    if plot is not None and not inside:
        check_plot_path(plot)
    if directory is not None:
        inspect(directory)
    jobs, goal = ensemble.jobs(runner.requested_backend), ensemble.goal
    check_results_fit(jobs, goal.replicas)
    if directory is None:
        result = _run_in_memory(jobs, goal, runner, theory)
    else:
        seeded = ensemble.seed is not None
        with open_run(
            directory, ensemble.command, jobs, goal, ensemble.method, seeded=seeded
        ) as run:
            if plot is not None:
                check_plot_path(plot)
            result = _run_saved(run, goal, runner, theory)
    warn_of_results(result.outcomes)
    _warn_if_target_missed(result, goal)
    if plot is not None:
        extras.plot_or_warn(result[0] if ensemble.command == "simulate" else result, plot)
    return result
