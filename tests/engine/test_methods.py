"""The event-driven method against the uniformized one, and the choice between them."""

import pickle

import numpy as np
import pytest

import gpusim
from gpusim.engine.plan import Recording
from gpusim.model.network import Network
from support.checks import within_error
from support.engine import make_job, random_network, run
from support.shared import shared_file


@pytest.mark.parametrize(
    ("name", "read", "point"),
    [
        ("flights-airport.csv", {"directed": True, "weight": "count"}, [0.002, 1, 2e-5, 0]),
        ("USAir97.net", {}, [0.01, 0.5, 0.02, 0.1]),
        ("tech-routers-rf.mtx", {}, [1e-3, 1, 0.03, 0]),
    ],
)
def test_the_methods_agree_on_real_graphs(core, name, read, point):
    graph = gpusim.graph(shared_file(f"graphs/{name}"), **read)
    network = Network(graph, *np.random.default_rng(0).uniform(0.5, 2, (3, graph.nodes)))
    uniformized, events, control = (
        run(
            make_job(
                network,
                np.multiply(point, [1, 1, factor, 1]),
                (40, 1, 5),
                recording=Recording(),
                method=method,
            ),
            500,
            core,
        )[0]
        for method, factor in [("uniformized", 1), ("event-driven", 1), ("event-driven", 1.15)]
    )
    assert within_error(events.q, np.hypot(events.q_se, uniformized.q_se), uniformized.q)
    assert not within_error(control.q, np.hypot(control.q_se, uniformized.q_se), uniformized.q)


@pytest.mark.parametrize(
    ("points", "start", "methods"),
    [
        ([[0.05, 0.2, 0.1, 0]], "secure", ["uniformized"]),
        ([[1e-4, 1, 0.1, 0]], "secure", ["event-driven"]),
        # Above the mean field's threshold of 0.2, but below the true one.
        ([[1e-5, 1, 0.23, 0]], "secure", ["event-driven"]),
        ([[1e-4, 1, 0.5, 0]], "secure", ["uniformized"]),
        # An outbreak would last, but hardly ever begins.
        ([[1e-9, 1, 0.5, 0]], "secure", ["event-driven"]),
        ([[1e-9, 1, 0.5, 0]], "compromised", ["uniformized"]),
        ([[1e-3, 1 + i / 512, 0.1, 0] for i in range(512)], "secure", ["event-driven"]),
        ([[1e-4, 100, 1, 0], [0.05, 0.2, 0.1, 0]], "secure", ["event-driven", "uniformized"]),
    ],
)
def test_auto_chooses_for_each_pack(points, start, methods):
    network = Network(gpusim.graph("regular:n=2000,degree=5"))
    job = make_job(network, points, (330, 1, 30), start, method="auto")
    assert [pack.method for pack in job.packs] == methods


def test_a_job_takes_its_methods_with_it():
    job = make_job(random_network(300, 600), [1e-5, 1, 0.01, 0], method="auto")
    assert pickle.loads(pickle.dumps(job)).stored_packs[0].method == "event-driven"
