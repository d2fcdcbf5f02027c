"""Both methods against exact solutions, on every back end."""

import numpy as np
import pytest

import gpusim
from gpusim.engine.plan import Recording
from gpusim.model.network import Network
from support.chain import complete_graph_law, node_probabilities
from support.checks import fits_law, fits_probabilities, within_error
from support.engine import make_job, random_network, random_points, run
from support.shared import REFERENCE_CASES, reference_case, shared_file


@pytest.fixture(params=["uniformized", "event-driven"])
def method(request, backend):
    if request.param == "event-driven" and backend.name != "cpu":
        pytest.skip("only the core runs it at speed; test_same_bits checks the twin")
    return request.param


def budget(backend, replicas):
    return replicas // 8 if backend.name == "numpy" else replicas


def point_of(case, gamma_factor=1):
    # Recovery is split between beta and eta, so that both are exercised.
    return [case["alpha"], case["beta"] * 0.75, case["gamma"] * gamma_factor, case["beta"] * 0.25]


@pytest.mark.parametrize("index", REFERENCE_CASES)
def test_transient_means_match_the_reference(backend, method, index):
    case, network = reference_case(index)
    times, exact = list(map(int, case["mean_count"])), list(case["mean_count"].values())

    def fits(gamma_factor):
        job = make_job(
            network,
            point_of(case, gamma_factor),
            (20, 1, 0),
            recording=Recording(series=True),
            method=method,
        )
        result = run(job, budget(backend, 40_000), backend)[0]
        return within_error(result.mean[times], result.std[times] / result.replicas**0.5, exact)

    assert fits(1)
    assert not fits(1.5)


@pytest.mark.parametrize("index", REFERENCE_CASES)
def test_steady_law_and_nodes_match_the_reference(backend, method, index):
    case, network = reference_case(index)

    def fits(gamma_factor):
        # One sample for each replica, so that the draws are independent.
        recording = Recording(law=True, per_node=True)
        job = make_job(
            network, point_of(case, gamma_factor), (150, 150, 0), recording=recording, method=method
        )
        result = run(job, budget(backend, 24_000), backend)[0]
        return [
            within_error(result.q, result.q_se, case["q"]),
            fits_law(result.count_pmf, result.replicas, case["count_pmf"]),
            fits_probabilities(result.node_probabilities, result.replicas, case["node_q"]),
        ]

    assert all(fits(1))
    assert not any(fits(1.7))


def test_complete_graph_follows_its_formula(backend, method):
    network = Network(gpusim.graph("complete:n=17"))
    job = make_job(
        network, [0.02, 0.3, 0.03, 0], (80, 80, 0), recording=Recording(law=True), method=method
    )
    result = run(job, budget(backend, 24_000), backend)[0]
    assert fits_law(result.count_pmf, result.replicas, complete_graph_law(17, 0.02, 0.3, 0.03))
    assert not fits_law(result.count_pmf, result.replicas, complete_graph_law(17, 0.02, 0.3, 0.027))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize(
    "point", [[0.1, 0.3, 0.2, 0], [0, 0.3, 0.2, 0], [0.1, 0, 0.2, 0], [0.1, 0, 0, 0.3]]
)
def test_weights_scales_and_zero_rates(backend, method, directed, scaled, point):
    network = random_network(6, 14, 3, directed=directed, weighted=True, scaled=scaled)
    start = np.array([1, 4], np.int32)
    job = make_job(network, point, (2.5, 2, 2), start, Recording(per_node=True), method=method)
    result = run(job, budget(backend, 24_000), backend)[0]
    for time in (2.5, 2):  # The last interval is the short one.
        exact = node_probabilities(network, point, time, start)
        assert fits_probabilities(result.node_probabilities, result.replicas, exact) == (
            time == 2.5
        )


def test_padded_rows_are_exact(backend):
    """One node has 7 in-neighbours where the others have 8, so one slot is padding."""
    import networkx

    graph = networkx.complete_graph(9, networkx.DiGraph)
    graph.remove_edge(0, 1)
    network, point = Network(gpusim.graph(graph)), [0.05, 0.4, 0.1, 0]
    job = make_job(network, point, (3, 3, 0), np.array([0], np.int32), Recording(per_node=True))
    assert job.clocks.rows.shape == (9, 9)
    result = run(job, budget(backend, 48_000), backend)[0]
    exact = node_probabilities(network, point, 3, [0])
    assert fits_probabilities(result.node_probabilities, result.replicas, exact)
    assert not fits_probabilities(
        result.node_probabilities, result.replicas, [*np.roll(exact[1:], 1).tolist(), exact[0]]
    )


@pytest.mark.parametrize("count", [1, 64, 65, 513])
def test_every_lane_is_exact(backend, method, count):
    network, points = random_network(5, 8, 1, scaled=True), random_points(count)
    job = make_job(network, points, (6, 6, 0), recording=Recording(), method=method)
    assert [len(pack.points) for pack in job.packs] == ([512, 1] if count > 512 else [count])
    result = run(job, budget(backend, 16_000), backend)
    exact = np.array([node_probabilities(network, point, 6).mean() for point in points])
    assert within_error(result.q, result.q_se, exact)
    assert not within_error(result.q, result.q_se, exact * 1.1)


def test_proposition_4_1_holds_path_by_path(backend, method):
    from gpusim.model.rates import product_grid

    grid = product_grid("0,0.05,0.2", "0,0.2,0.4", "0,0.1,0.3", "0,0.1")
    job = make_job(
        random_network(40, 80),
        grid,
        (15, 1, 0),
        np.arange(5, dtype=np.int32),
        Recording(trajectories=True),
        together=True,
        method=method,
    )
    paths = np.array([point.trajectories for point in run(job, 20, backend)], int)
    paths = paths.reshape(3, 3, 3, 2, 20, -1)
    for axis, sign in enumerate([1, -1, 1, -1]):
        steps = sign * np.diff(paths, axis=axis)
        assert steps.min() == 0
        assert steps.max() > 0


@pytest.mark.parametrize("method", ["uniformized", "event-driven"])
@pytest.mark.parametrize(
    ("name", "directed", "point", "q", "se"),
    [
        ("as20000102.txt", None, [0.05, 0.2, 0.1, 0], 0.51748, 0.00004),
        ("as20000102.txt", None, [0.001, 1, 0.05, 0], 0.03549, 0.00003),
        ("email-Eu-core.txt", True, [0.05, 0.2, 0.1, 0], 0.79298, 0.00006),
    ],
)
def test_real_graphs_match_an_independent_program(core, method, name, directed, point, q, se):
    network = Network(gpusim.graph(shared_file(f"graphs/{name}"), directed=directed))
    result = run(
        make_job(network, point, (330, 1, 30), recording=Recording(), method=method), 60, core
    )[0]
    error = np.hypot(result.q_se, se)
    assert within_error(result.q, error, q)
    assert not within_error(result.q, error, q + 0.002)
