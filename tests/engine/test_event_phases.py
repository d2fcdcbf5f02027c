"""Phases within the event-driven loop, against the 2^n chain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from gpusim.engine.plan import Recording
from gpusim.model.phases import Phase, Phases
from support.chain import generator
from support.checks import fits_probabilities
from support.engine import assert_same_bits, make_job, random_network, random_points, run

PLAIN = random_network(6, 9)
UNEVEN = random_network(6, 14, 1, directed=True, weighted=True, scaled=True)
ROWS = (
    Phase(3, 0, 1),
    Phase(0, 2, 2, UNEVEN),
    Phase(0, 0, 0),
    Phase(2, 3, 0),
    Phase(1, 1, 3, UNEVEN),
)
TIMES, PERIOD, T_END, REPLICAS = (0.3, 0.8, 1.5, 1.6, 2.1), 2.5, 3.9, 20_000


def exact(point, start, rows):
    alpha, beta, gamma, eta = point
    rates, x = generator(PLAIN, point)
    law = expm(rates * (1e4 if start == "steady" else 0))[0]
    begins = np.minimum([0, *TIMES, *np.add(TIMES, PERIOD), T_END], T_END)
    for (a, r, g, network), length in zip([Phase(), *rows * 2], np.diff(begins), strict=True):
        rates, _ = generator(network or PLAIN, (alpha * a, beta * r, gamma * g, eta * r))
        law = law @ expm(rates * length)
    return law @ x


@pytest.mark.parametrize(("points", "start"), [(1, "secure"), (5, "secure"), (2, "steady")])
def test_each_lane_follows_the_chain(core, points, start):
    grid, phases = random_points(points), Phases(TIMES, ROWS, PERIOD)
    more = {"method": "event-driven", "together": True, "phases": phases}
    job = make_job(PLAIN, grid, (T_END, T_END, 0), start, Recording(per_node=True), **more)
    ((tally,),) = (outcome.tallies for outcome in run(job, REPLICAS, core).outcomes)
    shares = tally.node_counts[0].T / REPLICAS
    assert fits_probabilities(shares, REPLICAS, [exact(point, start, ROWS) for point in grid])
    same_graph = [row._replace(network=None) for row in ROWS]
    assert not fits_probabilities(shares, REPLICAS, [exact(x, start, same_graph) for x in grid])


def test_a_phase_that_changes_nothing_keeps_the_bits(core):
    job = make_job(UNEVEN, random_points(3), method="event-driven")
    phased = replace(job, phases=Phases((1, 99), (Phase(), Phase(5, 5, 5))))
    assert_same_bits(run(phased, 20, core), run(job, 20, core))
