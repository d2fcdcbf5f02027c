"""`compare`: which of two topologies is more secure?"""

import math
import os
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

from gpusim.analyses.caveats import warn_if_stuck_at_zero
from gpusim.analyses.solve import degrees_in_place_of
from gpusim.analyses.study import Study, StudyOptions, afresh
from gpusim.engine.job import Job
from gpusim.errors import InputError
from gpusim.graphs.specs import parse_spec
from gpusim.io.sources import GraphSource
from gpusim.results.comparison import Comparison, Side
from gpusim.results.difference import Difference
from gpusim.results.outcome import Outcome
from gpusim.results.simulation import Simulation
from gpusim.theory.degrees import DegreeDistribution, Histogram, in_degrees
from gpusim.theory.named import spec_degrees
from gpusim.theory.order import paper_order, stochastic_order
from gpusim.theory.renewal import renewal_roots


class _Topology(NamedTuple):
    side: Side
    law: DegreeDistribution  # The one that a spec draws from; otherwise the side's own degrees.
    job: Job | None


def compare(
    first: "GraphSource | DegreeDistribution",
    second: "GraphSource | DegreeDistribution",
    *,
    degrees_only: bool = False,
    **options: Unpack[StudyOptions],
) -> Comparison:
    """The stochastic order of the degrees, the paper's verdict and the simulated difference in q.

    Either side may be a bare degree distribution, as in `solve`; nothing is then simulated.
    `degrees_only` asks for that, and spares generating a spec. The other options are those of
    `simulate` and apply to both graphs, but `initial` is 'steady' by default.
    """
    with Study(options) as study:
        one, other = (_load(study, source, degrees_only) for source in (first, second))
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
            study.rates,
            stochastic_order(one.side.degrees, other.side.degrees),
            stochastic_order(one.law, other.law) if drawn else None,
            paper_order(one.law, other.law) if homogeneous else None,
            homogeneous,
        )
        if degrees_only or one.job is None or other.job is None:
            if not homogeneous:
                raise InputError(
                    "Degrees say nothing of weights or multipliers. Compare two graphs, without "
                    "--degrees-only."
                )
            return result
        warn_if_stuck_at_zero(one.job)
        outcomes = study.run([one.job, afresh(other.job, "second graph")])
        sampling = study.sampling(one.job, outcomes)
    return replace(
        result,
        first=one.side._replace(point=Simulation(outcomes[0], sampling.provenance)),
        second=other.side._replace(point=Simulation(outcomes[1], sampling.provenance)),
        difference=_difference(outcomes[0], outcomes[1]),
        sampling=sampling,
    )


def _load(study: Study, source: Any, degrees_only: bool) -> _Topology:
    scaled = study.nodes is not None or study.read.get("weight") is not None
    name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
    bare = degrees_in_place_of(source, degrees_only, scaled, study.read, by_symmetry=False)
    if bare is not None:
        if scaled:
            raise InputError(
                "--nodes and --weight need graphs, and a degree distribution has no nodes or "
                "edges. Leave them out."
            )
        side = Side(name or str(bare), bare, renewal_roots(bare, study.rates)[-1])
        return _Topology(side, bare, None)
    job = study.load(source)
    graph = job.network.graph
    degrees = in_degrees(graph)
    paper = renewal_roots(degrees, study.rates)[-1] if job.network.homogeneous else None
    spec = parse_spec(name) if name is not None and graph.format == "generator" else None
    law = spec_degrees(spec) if spec else None
    # A spec whose law is a histogram has exactly those degrees.
    law = degrees if law is None or isinstance(law, Histogram) else law
    return _Topology(Side(graph.name, degrees, paper), law, job)


def _difference(first: Outcome, second: Outcome) -> Difference:
    """The two ran on separate random numbers, so their errors add in squares."""
    least, most = (
        (one.mean[0] - other.mean[0], math.hypot(one.se[0], other.se[0]))
        for one, other in ((first.q, second.q_upper), (first.q_upper, second.q))
    )
    return Difference.between(least, most, int(first.replicas[0]))
