"""`compare`: which of two topologies is more secure?"""

import math
import os
from dataclasses import replace
from typing import Any, NamedTuple

from gpusim.analyses.solve import degrees_in_place_of
from gpusim.engine.job import Job
from gpusim.errors import InputError
from gpusim.graphs.specs import parse_spec
from gpusim.model.rates import Rates
from gpusim.options import commands
from gpusim.pipeline.caveats import warn_if_stuck_at_zero
from gpusim.pipeline.command import command
from gpusim.pipeline.pipeline import Pipeline, afresh
from gpusim.results.comparison import Comparison, Side
from gpusim.results.intervals import Difference
from gpusim.results.simulation import Simulation
from gpusim.theory.degrees import DegreeDistribution, Histogram, in_degrees
from gpusim.theory.named import spec_degrees
from gpusim.theory.order import paper_order, stochastic_order
from gpusim.theory.renewal import renewal_roots


class _Topology(NamedTuple):
    side: Side
    law: DegreeDistribution  # The one that a spec draws from; otherwise the side's own degrees.
    job: Job | None


@command(commands.CompareRequest)
def compare(request: commands.CompareRequest) -> Comparison:
    """The order of two graphs' degrees, the paper's verdict and the simulated difference in q.

    Either side may be a bare degree distribution, as in `solve`; nothing is then simulated. The
    options apply to both graphs.
    """
    with Pipeline(request) as pipeline:
        one, other = (_load(pipeline, request, side) for side in (request.first, request.second))
        if one.side.name == other.side.name:
            one, other = (
                each._replace(side=each.side._replace(name=f"{each.side.name} ({place})"))
                for each, place in ((one, "first"), (other, "second"))
            )
        homogeneous = None not in (one.side.q_renewal, other.side.q_renewal)
        drawn = any(each.law is not each.side.degrees for each in (one, other))
        result = Comparison(
            one.side,
            other.side,
            Rates.of(request),
            stochastic_order(one.side.degrees, other.side.degrees),
            stochastic_order(one.law, other.law) if drawn else None,
            paper_order(one.law, other.law) if homogeneous else None,
            homogeneous,
        )
        if request.degrees_only or one.job is None or other.job is None:
            if not homogeneous:
                raise InputError(
                    "Degrees say nothing of weights or multipliers. Compare two graphs, without "
                    "--degrees-only."
                )
            return result
        warn_if_stuck_at_zero(one.job)
        # The two run on separate random numbers, so their errors add in squares.
        jobs = [one.job, afresh(other.job, "second graph")]
        outcomes = pipeline.measure(jobs, error_factor=math.sqrt(2))
        sampling = pipeline.sampling(outcomes)
    first, second = ((each.q, each.q_upper) for each in outcomes)
    return replace(
        result,
        first=one.side._replace(point=Simulation(outcomes[0], sampling.provenance)),
        second=other.side._replace(point=Simulation(outcomes[1], sampling.provenance)),
        difference=Difference.independent(first, second),
        sampling=sampling,
    )


def _load(pipeline: Pipeline, request: commands.CompareRequest, source: Any) -> _Topology:
    rates, scaled = Rates.of(request), request.nodes is not None or request.weight is not None
    name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
    bare = degrees_in_place_of(source, request.degrees_only, scaled, request, by_symmetry=False)
    if bare is not None:
        if scaled:
            raise InputError(
                "--nodes and --weight need graphs, and a degree distribution has no nodes or "
                "edges. Leave them out."
            )
        side = Side(name or str(bare), bare, renewal_roots(bare, rates)[-1])
        return _Topology(side, bare, None)
    job = pipeline.job(source, rates)
    graph = job.network.graph
    degrees = in_degrees(graph)
    paper = renewal_roots(degrees, rates)[-1] if job.network.homogeneous else None
    spec = parse_spec(name) if name is not None and graph.format == "generator" else None
    law = spec_degrees(spec) if spec else None
    # A spec whose law is a histogram has exactly those degrees.
    law = degrees if law is None or isinstance(law, Histogram) else law
    return _Topology(Side(graph.name, degrees, paper), law, job)
