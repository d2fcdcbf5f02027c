"""The event-driven method against the uniformized one, and the choice between them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import gpusim
from gpusim.engine.plan import Recording
from gpusim.model.network import Network
from support.chain import node_probabilities
from support.checks import within_error
from support.engine import make_job, random_network, random_points, run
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


@pytest.mark.parametrize(
    ("point", "method", "traced"),
    [
        ([1e-4, 1, 0.1, 0], "event-driven", True),
        ([0.05, 0.2, 0.1, 0], "uniformized", False),
        ([1e-6, 1, 0.5, 0], "uniformized", False),
    ],
)
def test_auto_chooses_for_a_steady_start(point, method, traced):
    network = Network(gpusim.graph("regular:n=2000,degree=5"))
    job = make_job(network, point, (330, 1, 0), "steady", method="auto")
    assert job.packs[0].method == method
    assert (replace(job, method="event-driven")._ancestry(0) is not None) == traced


def test_far_apart_recovery_rates_are_split_unless_they_must_stay_together():
    points = [[1e-4, beta, 0.01, 0] for beta in (0.1, 2, 0.11, 2.1)]
    job = make_job(random_network(2000, 4000), points, (330, 1, 30), method="auto")
    assert [pack.points.tolist() for pack in job.packs] == [[1, 3], [0, 2]]
    for whole in (replace(job, together=True), replace(job, method="uniformized")):
        assert len(whole.packs) == 1


@pytest.mark.parametrize("times", [(0, 1, 0), (1, 1, 0), (6, 1, 1), (6, 1, 2), (4.25, 1, 0)])
def test_adding_up_samples_in_the_kernel_changes_no_figure(core, times):
    job = make_job(random_network(40, 80), random_points(9), times, method="event-driven")
    summed, in_full = (
        run(replace(job, recording=Recording(series, references=(0,))), 20, core).outcomes[0]
        for series in (False, True)
    )
    for name in ("sums", "squares", "products"):
        assert (getattr(summed.tallies[0], name) == getattr(in_full.tallies[0], name)).all()


def test_sums_too_large_for_the_kernel_are_left_to_the_host(core):
    network, times = random_network(2**17, 4), (2**16, 1, 0)
    job = make_job(network, [0] * 4, times, "compromised", Recording(), method="event-driven")
    assert run(job, 1, core).outcomes[0].tallies[0].sums[0, 0] == 2**33


def test_paired_differences_are_exact_and_sharper_than_unpaired_ones(core):
    network, points = random_network(6, 10), [[0.02, 0.5, gamma, 0] for gamma in (0.1, 0.11)]
    recording = Recording(references=(0,))
    job = make_job(network, points, (20, 1, 0), "steady", recording, method="event-driven")
    outcome = run(job, 20_000, core).outcomes[0]
    gap, error = outcome.difference(0).at(1)
    low, high = (node_probabilities(network, point).mean() for point in points)
    assert within_error(gap, error, high - low)
    assert not within_error(gap, error, 0)
    assert error < outcome.q.se[0] / 2


def test_a_job_takes_its_methods_with_it():
    job = make_job(random_network(300, 600), [1e-5, 1, 0.01, 0], method="auto")
    assert pickle.loads(pickle.dumps(job)).stored_packs[0].method == "event-driven"
