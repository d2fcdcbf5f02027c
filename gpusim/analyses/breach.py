"""`breach`: how soon is one of these hosts first compromised?"""

from dataclasses import replace

import numpy as np

from gpusim.analyses.survey import load_targets
from gpusim.arrays import Indices
from gpusim.engine.breach import BreachJob, BreachTally, prospect_of
from gpusim.engine.starts import start_name
from gpusim.errors import InputError, warn
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.options import defence
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import Part, Pipeline
from gpusim.results.breach import Breach, error_of
from gpusim.results.provenance import GraphInfo, PhaseInfo, display_names
from gpusim.runs.ledger import Ledger
from gpusim.runs.stopping import StoppingRule

_PILOT_REPLICAS = 30


@command(defence.BreachRequest)
def breach(request: defence.BreachRequest) -> Breach:
    """The probability that any of the `to` hosts has been compromised by each time.

    A breach is the first compromise of one of them. It counts however soon it is cleaned, so `dt`
    only says at which times the probability is reported. The median time is when it reaches a half.
    """
    with Pipeline(request) as pipeline:
        job = pipeline.job(request.graph, rates := Rates.of(request))
        graph, schedule = job.network.graph, job.schedule
        nodes = _hosts(job.network, request)
        targets = np.isin(np.arange(graph.nodes), nodes)
        prospect, tally = prospect_of(job, targets), BreachTally.of(np.zeros(0), schedule.times)
        if not prospect.certain and (prospect.at_start or prospect.opens < schedule.t_end):
            tally = _measure(pipeline, BreachJob.of(job, targets))
        return Breach(
            GraphInfo.of(job.network),
            rates,
            graph.labels.take(nodes),
            [graph.labels.caption(node) for node in nodes.tolist()],
            schedule,
            prospect,
            tally,
            pipeline.provenance(start_name(job.start)),
            PhaseInfo.of(job.phases, job.network, schedule.t_end) if job.phases else None,
            display_names(graph.labels, nodes.tolist()),
        )


def _hosts(network: Network, request: defence.BreachRequest) -> Indices:
    if request.to is not None:
        return load_targets(network.graph, request.to, request.encoding)
    if not len(valued := np.flatnonzero(network.column("value"))):
        raise InputError("Every node's value is 0, so none is of high value. Add --to HOSTS.")
    return valued.astype(np.int32)


def _measure(pipeline: Pipeline, job: BreachJob) -> BreachTally:
    """The first few replicas show how long one lasts, so that the rest are shared out well."""
    rule, held = pipeline.rule, Ledger()

    def run(job: BreachJob, rule: StoppingRule, part: Part) -> BreachTally:
        found = pipeline.tallies([job], rule, lambda *x: error_of(x[2]), part=part, held=held)
        tally: BreachTally = found[0][0]
        return tally

    pilot = run(job, StoppingRule(min(rule.replicas, _PILOT_REPLICAS)), Part(0, 0))
    tally = run(replace(job, ticks=pilot.ticks / pilot.replicas), rule, Part())
    if tally.unmet:
        warn(
            f"The steady state was not reached in {tally.unmet:,} of {tally.replicas:,} replicas. "
            "They start with too little compromise, so the probability may be too low by that "
            "share. Raise max-look-back."
        )
    if rule.target_se and not (error := error_of(tally)) < rule.target_se:
        warn(
            f"After {tally.replicas:,} replicas, the standard error is still {error:.2g}, against "
            f"a target of {rule.target_se:g}. Raise max-replicas."
        )
    return tally
