"""What rates a log of incidents implies."""

import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

from gpusim import progress
from gpusim.errors import InputError, warn
from gpusim.io.incidents import read_incidents
from gpusim.io.inputs import load_network
from gpusim.io.tables.csv_files import write_csv
from gpusim.options import fitting
from gpusim.options.shared import NodeTable
from gpusim.output.views import check_writable
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import draw_seed
from gpusim.results.fitting import Fit, SavedDraws
from gpusim.results.provenance import GraphInfo
from gpusim.theory.fitting.estimate import estimate_rates

_DWELL_TIMES_TO_SWEEP = 30


@command(fitting.FitRequest)
def fit(request: fitting.FitRequest) -> Fit:
    """The alpha, beta and gamma under which a log of incidents is likeliest, with 95% intervals.

    The origin of a compromise need not be known. The log cannot tell beta from eta, so beta stands
    for their sum. The result's `draws` carry the uncertainty of the rates into a sweep.
    """
    if request.out is not None:
        _check_out(request, os.fspath(request.out))
    network = load_network(request.graph, request.nodes, request)
    with progress.stage("Fitting") as report:
        log, start, end = read_incidents(request, network.graph.labels)
        report(0.5)
        estimate = estimate_rates(network, log)
    result = Fit(
        GraphInfo.of(network),
        log.name,
        estimate,
        start,
        end,
        log.duration,
        request.unit,
        log.resolution,
        log.replicas,
        incidents=len(log),
        compromises=int(log.begun.sum()),
    )
    _warn_of_doubts(result)
    if request.out is None:
        return result
    path, seed = os.fspath(request.out), draw_seed(request.seed)
    count = request.draws or fitting.DEFAULT_DRAWS
    write_csv(path, result.estimate.draw(count, seed))
    return replace(
        result, saved=SavedDraws(path, count, seed, _sweep_command(request, result, path))
    )


def _warn_of_doubts(result: Fit) -> None:
    if not result.separable:
        warn("The log cannot tell alpha from gamma. Use draws of the pair, not either one alone.")
    if result.exponential is False:
        warn("The log's dwell times are not exponential, so the model fits it only roughly.")
    if result.estimate.tied and result.rates["beta"].value * result.resolution > 1:
        warn(
            "Incidents last less, on average, than the step to which their times are rounded, so "
            "the split between alpha and gamma is rough. Give finer times."
        )


def _check_out(request: fitting.FitRequest, name: str) -> None:
    place = Path(os.path.expanduser(name))
    if place.suffix.lower() != ".csv":
        raise InputError(f"The draws are saved as CSV. End {name!r} in .csv.")
    for source in (request.graph, request.nodes, request.incidents):
        path = os.path.expanduser(source) if isinstance(source, str | os.PathLike) else ""
        if os.path.exists(path) and os.path.exists(place) and os.path.samefile(path, place):
            raise InputError(f"The draws would overwrite {name!r}, an input. Choose another name.")
    check_writable(place)


def _sweep_command(request: fitting.FitRequest, result: Fit, path: str) -> str:
    """What is not a file or a number, or was not fitted, is left for the user in capitals."""

    def word(value: object, stand_in: str) -> str:
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        return str(text) if isinstance(text, str | int) and text != "-" else stand_in

    words = ["gpusim", "sweep", word(request.graph, "GRAPH")]
    for name, option in NodeTable.options().items():
        value, flag = getattr(request, name), "--" + name.replace("_", "-")
        if value is None or value is option.default:
            continue
        if isinstance(value, bool):
            words.append(flag if value else f"--{option.off}")
        else:
            words += [flag, word(value, option.metavar or "")]
    words += ["--points", path]
    for name in (name for name, rate in result.rates.items() if not rate.exposure):
        words += [f"--{name}", "RATE"]
    if (beta := result.rates["beta"].value) > 0:
        dwell = float(f"{1 / beta:.1g}")
        words += ["--t-end", f"{_DWELL_TIMES_TO_SWEEP * dwell:g}", "--dt", f"{dwell / 10:g}"]
    words += ["--initial", "steady", "--replicas", "100"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
