"""Rank changes of the rates, as lanes of one pack."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations

from gpusim.analyses.study import Study
from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.model.rates import Points, Rates
from gpusim.results.difference import Difference
from gpusim.results.simulation import Simulation
from gpusim.results.tuning import Option, Ranking


def rank(
    study: Study, job: Job, changes: Mapping[str, Rates], span: tuple[float, float]
) -> Ranking:
    points = Points.of([study.rates, *changes.values()])
    every_lane = Recording(references=tuple(range(len(points) * job.lanes_per_point)))
    (outcome,) = study.run([replace(job, points=points, recording=every_lane)], span)
    provenance = study.sampling(job, [outcome]).provenance
    to_upper = len(points) * job.steady

    def excess(point: int, over: int, among: int) -> Difference:
        least, most = outcome.difference(over + to_upper), outcome.difference(over, upper=True)
        ends = ((end.mean[point], end.se[point]) for end in (least, most))
        return Difference.between(next(ends), next(ends), study.replicas, among)

    lanes = {name: lane for lane, name in enumerate(changes, 1)}
    pairs = math.comb(len(lanes), 2)
    leads = {(a, b): excess(lanes[b], lanes[a], pairs) for a, b in permutations(lanes, 2)}
    options = [
        Option(
            name,
            Simulation(outcome, provenance, lane),
            excess(0, lane, 1),
            1 + sum(leads[other, name].sign > 0 for other in lanes if other != name),
        )
        for name, lane in lanes.items()
    ]
    options.sort(key=lambda option: (option.rank, sum(option.point.q_bracket)))
    return Ranking(Simulation(outcome, provenance), options, leads)
