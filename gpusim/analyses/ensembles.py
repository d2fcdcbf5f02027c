"""`simulate` and `sweep`, at one point or over a grid; and `show`, for a run that they saved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpusim.arrays import Floats
from gpusim.engine.job import Job
from gpusim.engine.memory import check_results_fit
from gpusim.engine.plan import Recording
from gpusim.errors import InputError, warn
from gpusim.io.inputs import load_points
from gpusim.model.rates import Points, Rates
from gpusim.options import commands
from gpusim.output.views import check_place
from gpusim.pipeline.caveats import warn_if_stuck_at_zero
from gpusim.pipeline.command import command, reason
from gpusim.pipeline.pipeline import Pipeline
from gpusim.results.outcome import Outcome
from gpusim.results.simulation import Simulation
from gpusim.results.sweep import NO_THEORY, Sweep
from gpusim.runs import exports
from gpusim.runs.directory import OpenRun, as_directory, inspect, open_run
from gpusim.runs.loading import load, stored_provenance


@command(commands.SimulateRequest)
def simulate(request: commands.SimulateRequest) -> Simulation:
    """How compromise evolves at these rates.

    The result has q with its interval; the mean, spread and quantiles of C over time; the share
    of replicas with any compromise, and the mean among those; and the distribution of C after the
    burn-in.
    """
    if request.events is not None:
        check_place(request.events, "the events", to_be_made=request.out)
    recording = Recording(series=True, quantiles=True, law=True)
    return _ensemble(request, [request.graph], Points.of([Rates.of(request)]), recording)[0]


@command(commands.SweepRequest)
def sweep(request: commands.SweepRequest) -> Sweep:
    """q at every point of a grid of rates, on one graph or several.

    Each rate is a number, a list, or text such as '0.1:0.5:0.1'. Only q and its interval are kept
    unless more is asked for. Indexing the result gives one point's Simulation.
    """
    recording = Recording(
        request.series, request.quantiles, request.law, susceptibility=request.susceptibility
    )
    return _ensemble(request, request.graph, load_points(request), recording, request.theory)


@command(commands.ShowRequest)
def show(request: commands.ShowRequest) -> Simulation | Sweep:
    """What `load` gives, after saving its picture if `plot` names a file."""
    result = load(request.directory)
    outcomes = result.outcomes if isinstance(result, Sweep) else [result.outcome]
    if request.plot is not None and not any(outcome.replicas.any() for outcome in outcomes):
        raise InputError("No replica has been saved yet, so there is nothing to plot.")
    return result


def _ensemble(
    request: commands.Ensemble,
    graphs: Any,
    points: Points,
    recording: Recording,
    theory: bool = False,
) -> Sweep:
    per_node, window = request.per_node or request.window is not None, request.window
    recording = replace(
        recording, trajectories=request.trajectories, per_node=per_node, window=window
    )
    directory = None if request.out is None else as_directory(request.out)
    if directory is not None:
        inspect(directory)
    with Pipeline(request) as pipeline:
        jobs = [replace(pipeline.job(graph, points), recording=recording) for graph in graphs]
        check_results_fit(jobs, pipeline.rule.replicas)
        for job in jobs:
            warn_if_stuck_at_zero(job)
        if directory is None:
            # Theory comes first here, so that stopping a slow solver cannot cost a finished run.
            columns = _theory_columns(jobs) if theory else {}
            outcomes = pipeline.measure(jobs)
            _write_events(pipeline, jobs[0], outcomes[0])
            return Sweep(outcomes, pipeline.provenance(outcomes[0].start), columns)
        name = "sweep" if isinstance(request, commands.SweepRequest) else "simulate"
        seeded = request.seed is not None
        with open_run(directory, name, jobs, pipeline.rule, request.method, seeded=seeded) as run:
            return _finish_saved(run, pipeline, theory)


def _finish_saved(run: OpenRun, pipeline: Pipeline, theory: bool) -> Sweep:
    outcomes = pipeline.measure(run.jobs, held=run.store.held, save=run.store.save)
    stored = exports.read_theory(run.directory, run.manifest["run"])
    result = Sweep(outcomes, stored_provenance(run.manifest, run.store), stored)
    exports.write_summary(run.directory, result)
    if run.manifest["command"] == "simulate":
        exports.write_details(run.directory, result[0])
        _write_events(pipeline, run.jobs[0], outcomes[0])
    if theory and not stored and (columns := _theory_columns(run.jobs)):
        result = replace(result, theory=columns)
        exports.write_theory(run.directory, run.manifest["run"], columns)
        exports.write_summary(run.directory, result)
    return result


def _write_events(pipeline: Pipeline, job: Job, outcome: Outcome) -> None:
    if (
        isinstance(request := pipeline.request, commands.SimulateRequest)
        and request.events is not None
    ):
        from gpusim.pipeline.event_log import write_events

        replicas = min(request.event_replicas, int(outcome.replicas[0]))
        try:
            write_events(pipeline, job, request.events, replicas)
        except InputError as error:  # The result stands.
            warn(f"The events were not saved: {error}")


def _theory_columns(jobs: Sequence[Job]) -> dict[str, Floats]:
    """NaN, and a warning, for a graph on which the solver failed. Empty if it failed on all."""
    from gpusim.theory.evaluate import theory_columns
    from gpusim.theory.point import COLUMNS

    if jobs[0].phases is not None:
        warn(f"{NO_THEORY} Its columns are empty.")
        return dict.fromkeys(COLUMNS, np.full(len(jobs) * len(jobs[0].points), np.nan))
    solved: list[dict[str, Floats]] = []
    for job in jobs:
        try:
            solved.append(theory_columns(job.network, job.points))
        except Exception as error:
            solved.append({})
            warn(f"Theory is left out for {job.network.graph.name}: {reason(error)}")
    missing = np.full(len(jobs[0].points), np.nan)
    names = max(solved, key=len)
    return {name: np.concatenate([part.get(name, missing) for part in solved]) for name in names}
