"""`report`: all that a defender needs, on one page."""

import logging
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gpusim.analyses.breach import breach
from gpusim.analyses.explain import explain
from gpusim.analyses.harden import harden
from gpusim.analyses.survey import Survey
from gpusim.engine.blame.job import Culprits
from gpusim.errors import GpusimError, GpusimWarning, warn
from gpusim.graphs.graph import Graph
from gpusim.io.subsets import load_link_set, load_node_set
from gpusim.options import defence, reporting
from gpusim.options.shared import Simulated
from gpusim.options.types import Progress, TableSource
from gpusim.output import views
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import WHOLE, Pipeline
from gpusim.results.breach import Breach
from gpusim.results.census import census
from gpusim.results.drops import CERTAIN_ZERO
from gpusim.results.hardening import Hardening
from gpusim.results.report import FACTOR, PARTS, Remark, Report, Variation
from gpusim.results.simulation import Simulation

Answer = TypeVar("Answer")
_VARIATION_WORK = 2e4, 0, 2**21  # As for Approach.ticks: the objective to a percent or two.
_FEW_REPLICAS = 64
_FIRST_RECOVERIES, _FURTHER, _MOST_TRIES = 10, 5, 6  # How far ahead a breach is looked for.
_BREACH_TICKS, _MOST_BREACHED = 2e7, 0.75


class _Record:
    """What the parts warn of and note, which the caller still gets; and which had no answer."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done = progress, set[str]()
        self.warnings, self.notes = list[Remark](), list[Remark]()
        self.unanswered: dict[str, str] = {}

    def run(self, part: str, answer: Callable[[], Answer]) -> Answer:
        """What an earlier part has said is not said again."""
        logger, caught = logging.getLogger("gpusim"), list[warnings.WarningMessage]()
        level, wanted = logger.level, logger.getEffectiveLevel()

        def keep(note: logging.LogRecord) -> bool:
            if note.levelno >= logging.INFO and not _added(self.notes, part, note.getMessage()):
                return False
            return note.levelno >= wanted

        logger.setLevel(min(wanted, logging.INFO))
        logger.addFilter(keep)
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", GpusimWarning)
                return answer()
        finally:
            logger.removeFilter(keep)
            logger.setLevel(level)
            self._done.add(part)
            for each in (each for each in caught if _added(self.warnings, part, str(each.message))):
                if each.category is GpusimWarning:
                    warn(str(each.message))
                else:
                    warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            self.show(len(self._done) / (len(PARTS) + 1))

    def show(self, fraction: float) -> None:
        if callable(self._progress):
            self._progress(fraction)

    def attempt(self, part: str, answer: Callable[[], Answer]) -> Answer | None:
        try:
            return self.run(part, answer)
        except (GpusimError, MemoryError) as error:
            why = self.unanswered[part] = str(error) or "It needs more memory than there is."
            self.run(part, lambda: warn(f"The report leaves out {PARTS[part]!r}. {why}"))
            return None


def _added(remarks: list[Remark], part: str, message: str) -> bool:
    if new := all(each.message != message for each in remarks):
        remarks.append(Remark(part, message))
    return new


@command(reporting.ReportRequest)
def report(request: reporting.ReportRequest) -> Report:
    """Write one page that works offline: how much is compromised, what to fix first, and a map.

    It joins `explain`, `harden`, `simulate` and, with `to`, `breach`, and adds how the answer moves
    if each rate is off by a factor of two. In a notebook, the result shows itself as that page.
    """
    if request.out is not None:
        views.check_place(request.out, "the page")
    record = _Record(request.progress)
    asked, graph = record.run("reading", lambda: _read(request))
    simulation = record.attempt("simulation", lambda: _simulate(asked))
    # Short of the steady state only a range is known, which more replicas would hardly narrow.
    unsettled = simulation is not None and simulation.unmet > simulation.replicas / 2
    sized = replace(asked, replicas=asked.replicas or _FEW_REPLICAS) if unsettled else asked
    # This goes before the rest, since it alone can still find fault with the options.
    hardening = record.run("hardening", lambda: _harden(sized, graph, request.nodes))
    if hardening is None:
        what = "link to cut" if request.links else "host to patch, other than a target"
        record.unanswered["hardening"] = f"There is no {what}."
    explanation = record.run(
        "explanation", lambda: explain(**sized.shared_with(defence.ExplainRequest))
    )
    variations = record.attempt("variations", lambda: _vary(asked))
    has_targets, last = asked.to is not None or asked.high_value, request.t_end
    soon = record.attempt("breach", lambda: _breach(asked, graph, last)) if has_targets else None
    result = Report(
        *(explanation, simulation, hardening, variations, soon),
        *(record.unanswered, record.warnings, record.notes),
        command=request.command(explanation.seed),
        unit=request.unit,
        out=None if request.out is None else os.fspath(request.out),
    )
    if request.out is not None:
        from gpusim.output.html.page import save_page

        save_page(result, Path(request.out))
    record.show(1)
    return result


def _read(request: reporting.ReportRequest) -> tuple[reporting.ReportRequest, Graph]:
    """The same request with a seed, and with what it names in place of the files."""
    request = replace(request, t_end=Simulated.t_end if request.t_end is None else request.t_end)
    with Survey(request) as survey:
        start, labels = survey.job.start, survey.graph.labels
        loaded: dict[str, Any] = {
            "graph": survey.job.network,
            "nodes": None,
            "progress": False,  # Or else each part would count from 0.
            "to": None if survey.targets is None else labels.take(survey.targets),
            "initial": labels.take(start) if isinstance(start, np.ndarray) else request.initial,
        }
        return replace(request, seed=survey.pipeline.seed, **loaded), survey.graph


def _harden(
    asked: reporting.ReportRequest, graph: Graph, nodes: TableSource | None
) -> Hardening | None:
    """To patch a target itself would answer nothing, so only the user can offer one."""
    options, choices = asked.shared_with(defence.HardenRequest), graph.edges
    if asked.candidates is not None:
        load = load_link_set if asked.links else load_node_set
        chosen = load(graph, asked.candidates, "the candidates", asked.encoding)
    elif asked.links:
        chosen = None
    else:
        allowed = np.ones(graph.nodes, bool) if graph.patchable is None else graph.patchable.copy()
        if asked.to is not None:
            allowed[load_node_set(graph, asked.to, "--to")] = False
        chosen = np.flatnonzero(allowed)
    if chosen is not None:
        ends = (graph.sources[chosen], graph.targets[chosen]) if asked.links else (chosen,)
        names = [graph.labels.take(each) for each in ends]
        options["candidates"] = list(zip(*names, strict=True)) if asked.links else names[0]
        choices = len(chosen)
    if asked.budget is None:
        options["budget"] = min(reporting.DEFAULT_BUDGET, choices)
    if asked.cost is not None:
        options["nodes"] = nodes
    return harden(**options) if choices else None


def _simulate(asked: reporting.ReportRequest) -> Simulation:
    with Survey(asked) as survey:
        job, replicas = census(survey.job, lambda job, some: survey.pipeline.run([job], some)[0])
    sized = replace(asked, replicas=asked.replicas or replicas, target_se=None, max_replicas=None)
    with Pipeline(sized) as pipeline:
        (outcome,) = pipeline.measure([job], "Simulating each host")
        return Simulation(outcome, pipeline.provenance(outcome.start))


def _vary(asked: reporting.ReportRequest) -> list[Variation]:
    variations = []
    for rate, factor in product(("alpha", "gamma", "beta"), (1 / FACTOR, FACTOR)):
        names = ("beta", "eta") if rate == "beta" else (rate,)
        rates: dict[str, Any] = {name: factor * getattr(asked, name) for name in names}
        with Survey(replace(asked, **rates)) as survey:
            if not (setting := survey.setting).stakes.any():
                variations.append(Variation(rate, factor, CERTAIN_ZERO, True))
                continue
            approach = survey.approach(setting, WHOLE)
            ticks, nothing = approach.ticks(*_VARIATION_WORK), Culprits(False, False, False)
            found = survey.measure(setting, nothing, approach, ticks, WHOLE, precise=False)
        (objective,) = found.figures(found.objective)
        variations.append(Variation(rate, factor, objective, not found.tally.unmet))
    return variations


def _breach(asked: reporting.ReportRequest, graph: Graph, last: float | None) -> Breach:
    """Without a `last` time, look further until most replicas see one, or that costs too much."""
    options = asked.shared_with(defence.BreachRequest)
    options.update(target_se=None, max_replicas=None)
    options["replicas"] = asked.replicas or int(np.clip(_BREACH_TICKS / graph.nodes, 100, 1000))
    options["initial"] = "secure" if asked.steady else asked.initial
    pace = asked.beta + asked.eta or asked.gamma or asked.alpha or 1
    time = float(f"{_FIRST_RECOVERIES / pace:.1g}") if last is None else last
    for _ in range(_MOST_TRIES):
        options.update(t_end=time, dt=time / 100 or 1)
        found = breach(**options)
        enough = found.probability[-1] > _MOST_BREACHED or found.tally.ticks > _BREACH_TICKS
        if last is not None or enough or not found.replicas:
            break
        time *= _FURTHER
    return found
