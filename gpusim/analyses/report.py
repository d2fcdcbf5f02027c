"""`report`: all that a defender needs, on one page."""

import logging
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gpusim.analyses.explain import explain
from gpusim.analyses.harden import harden
from gpusim.analyses.survey import Survey
from gpusim.engine.blame.job import Culprits
from gpusim.errors import GpusimError, GpusimWarning, warn
from gpusim.graphs.graph import Graph
from gpusim.io.subsets import load_link_set, load_node_set
from gpusim.options import breaching, defence, reporting
from gpusim.output import views
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import WHOLE, Pipeline
from gpusim.results.census import census
from gpusim.results.drops import CERTAIN_ZERO
from gpusim.results.hardening import Hardening
from gpusim.results.report import FACTOR, PARTS, Remark, Report, Variation
from gpusim.results.simulation import Simulation

Answer = TypeVar("Answer")
_VARIATION_WORK = 2e4, 0, 2**21  # As for Approach.ticks: the objective to a percent or two.


class _Record:
    """What the parts warn of and note, which the caller still gets; and which had no answer."""

    def __init__(self) -> None:
        self.warnings, self.notes = list[Remark](), list[Remark]()
        self.unanswered: dict[str, str] = {}

    @contextmanager
    def listening(self, part: str) -> Iterator[None]:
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
                yield
        finally:
            logger.removeFilter(keep)
            logger.setLevel(level)
            for each in (each for each in caught if _added(self.warnings, part, str(each.message))):
                if each.category is GpusimWarning:
                    warn(str(each.message))
                else:
                    warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)

    def attempt(self, part: str, answer: Callable[[], Answer]) -> Answer | None:
        with self.listening(part):
            try:
                return answer()
            except (GpusimError, MemoryError) as error:
                self.unanswered[part] = str(error) or "It needs more memory than there is."
                warn(f"The report leaves out “{PARTS[part]}”. {error}")
                return None


def _added(remarks: list[Remark], part: str, message: str) -> bool:
    if new := all(each.message != message for each in remarks):
        remarks.append(Remark(part, message))
    return new


@command(reporting.Report)
def report(request: reporting.Report) -> Report:
    """Write one page that works offline: how much is compromised, what to fix first, and a map.

    It joins `explain`, `harden`, `simulate` and, with `to`, `breach`, and adds how the answer moves
    if each rate is off by a factor of two. In a notebook, the result shows itself as that page.
    """
    if request.out is not None:
        views.check_place(request.out, "the page")
    record = _Record()
    with record.listening("reading"), Survey(request) as survey:
        network, seed = survey.job.network, survey.pipeline.seed
        targets = None if survey.targets is None else network.graph.labels.take(survey.targets)
        start = survey.job.start
    # From here on, no file is read again.
    initial = network.graph.labels.take(start) if isinstance(start, np.ndarray) else request.initial
    loaded: Any = network
    asked = replace(request, graph=loaded, nodes=None, to=targets, initial=initial, seed=seed)

    # This goes first, since only it can still find fault with the options.
    with record.listening("hardening"):
        hardening = _harden(asked, request, network.graph, survey.targets)
    if hardening is None:
        what = "link to cut" if request.links else "host that can be patched, but for any target"
        record.unanswered["hardening"] = f"There is no {what}."
    with record.listening("explanation"):
        explanation = explain(**asked.shared_with(defence.Explain))
    simulation = record.attempt("simulation", lambda: _simulate(asked))
    variations = record.attempt("variations", lambda: _vary(asked))
    breach = record.attempt("breach", lambda: _breach(asked)) if targets else None
    result = Report(
        *(explanation, simulation, hardening, variations, breach),
        *(record.unanswered, record.warnings, record.notes),
        command=request.command(seed),
        unit=request.unit,
        out=None if request.out is None else os.fspath(request.out),
    )
    if request.out is not None:
        from gpusim.output.html.page import save_page

        save_page(result, Path(request.out))
    return result


def _harden(
    asked: reporting.Report, given: reporting.Report, graph: Graph, targets: Any
) -> Hardening | None:
    """To patch a target itself would answer nothing, so only the user can offer one."""
    options, choices = asked.shared_with(defence.Harden), graph.edges
    if asked.candidates is not None:
        load = load_link_set if asked.links else load_node_set
        chosen = load(graph, asked.candidates, "the candidates", asked.encoding)
    elif asked.links:
        chosen = None
    else:
        allowed = np.ones(graph.nodes, bool) if graph.patchable is None else graph.patchable.copy()
        allowed[[] if targets is None else targets] = False
        chosen = np.flatnonzero(allowed)
    if chosen is not None:
        ends = (graph.sources[chosen], graph.targets[chosen]) if asked.links else (chosen,)
        names = [graph.labels.take(each) for each in ends]
        options["candidates"] = list(zip(*names, strict=True)) if asked.links else names[0]
        choices = len(chosen)
    if asked.budget is None:
        options["budget"] = min(reporting.DEFAULT_BUDGET, choices)
    if asked.cost is not None:
        options["nodes"] = given.nodes
    return harden(**options) if choices else None


def _simulate(asked: reporting.Report) -> Simulation:
    with Survey(asked) as survey:
        job, replicas = census(survey.job, lambda job, some: survey.pipeline.run([job], some)[0])
    sized = replace(asked, replicas=asked.replicas or replicas, target_se=None, max_replicas=None)
    with Pipeline(sized) as pipeline:
        (outcome,) = pipeline.measure([job], "Simulating each host")
        return Simulation(outcome, pipeline.provenance(outcome.start))


def _vary(asked: reporting.Report) -> list[Variation]:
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


def _breach(asked: reporting.Report) -> Any:
    from gpusim.analyses.breach import breach

    options = {k: v for k, v in asked.shared_with(breaching.Breach).items() if v is not None}
    return breach(**options | ({"initial": "secure"} if asked.steady else {}))
