"""`risk`: does compromise stay at or under a threshold with high probability?"""

from dataclasses import replace
from fractions import Fraction

from gpusim.analyses.risk_limit import RiskScale, find_limit
from gpusim.engine.plan import Recording
from gpusim.model.rates import Rates
from gpusim.options import commands
from gpusim.pipeline.caveats import warn_if_stuck_at_zero
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import Part, Pipeline
from gpusim.results.risk import Limit, Risk
from gpusim.theory.threshold import paper_conditions, rigorous_conditions


@command(commands.RiskRequest)
def risk(request: commands.RiskRequest) -> Risk:
    """Whether C stays at or under threshold·N with probability 1 − epsilon, in the steady state.

    The verdict is 'met', 'missed' or 'undecided', by rigorous bounds where they suffice, and
    otherwise by simulation.
    """
    share, chance = Fraction(request.threshold), float(request.epsilon)
    rates, names = Rates.of(request), list(request.find)
    with Pipeline(request) as pipeline:
        job = pipeline.job(request.graph, rates)
        warn_if_stuck_at_zero(job)
        conditions = rigorous_conditions(job.network, rates, share, chance)
        job = replace(job, recording=Recording(threshold=conditions.limit))
        step = 1 / (1 + 3 * len(names))
        measured = replace(job, recording=replace(job.recording, law=True))
        (outcome,) = pipeline.measure([measured], part=Part(0, step))
        limits = {}
        for done, name in enumerate(names):
            scale = RiskScale(name, job.network, rates, share, chance)
            part = Part(step * (1 + 3 * done), step * (4 + 3 * done))
            limits[name] = find_limit(pipeline, job, scale, int(outcome.replicas[0]), part)
        sampling = pipeline.sampling([outcome])
    paper, degree = None, outcome.graph.mean_degree
    if degree is not None:
        paper = paper_conditions(job.network.nodes, degree, rates, share, chance)
    result = Risk(share, chance, conditions, paper, sampling)
    if result.verdict == "missed":
        limits = {name: _knowing_a_miss(name, limits[name], rates) for name in names}
    return replace(result, limits=limits)


def _knowing_a_miss(name: str, limit: Limit, missed: Rates) -> Limit:
    """The given rate may be a nearer miss than any that the search found."""
    rate, sign = getattr(missed, name), -1 if name == "beta" else 1
    beyond = limit.value is None or sign * rate > sign * limit.value
    nearer = limit.missed_at is None or sign * rate < sign * limit.missed_at
    return limit._replace(missed_at=rate) if limit.possible and beyond and nearer else limit
