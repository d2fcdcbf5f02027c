"""Coupling from the past gives exact draws from the steady state."""

import networkx
import numpy as np
import pytest
from scipy.linalg import expm

import gpusim
from gpusim.engine.plan import Recording
from gpusim.engine.uniformized import steady
from gpusim.model.network import Network
from support.chain import complete_graph_law, generator, node_probabilities
from support.checks import fits_law, fits_probabilities, within_error
from support.engine import make_job, random_network, random_points, run
from support.shared import REFERENCE_CASES, reference_case
from support.steady import assert_steady_at_zero_rates, chain_network

AT_ZERO = (0, 1, 0)
KEPT = Recording(law=True, per_node=True, trajectories=True)


@pytest.mark.parametrize("index", REFERENCE_CASES)
def test_the_law_at_time_zero_matches_the_reference(backend, index):
    case, network = reference_case(index)
    point = [case["alpha"], case["beta"], case["gamma"], 0]
    replicas = 4000 if backend.name == "numpy" else 40_000
    result = run(make_job(network, point, AT_ZERO, "steady", KEPT), replicas, backend)[0]
    assert result.unmet == 0
    assert fits_law(result.count_pmf, replicas, case["count_pmf"])
    assert fits_probabilities(result.node_probabilities, replicas, case["node_q"])
    # The control stops looking back too soon.
    early = run(
        make_job(network, point, AT_ZERO, "steady", KEPT, max_look_back=8), replicas, backend
    )
    assert not fits_law(early[0].count_pmf, replicas, case["count_pmf"])


def test_a_slowly_mixing_complete_graph_where_a_burn_in_of_30_is_wrong(core):
    network, point = Network(gpusim.graph("complete:n=20")), [0.0005, 0.2, 0.025, 0]
    exact = complete_graph_law(20, *point[:3])
    drawn = run(make_job(network, point, AT_ZERO, "steady", KEPT), 10_000, core)[0]
    assert fits_law(drawn.count_pmf, 10_000, exact)
    assert drawn.look_back > 300
    burnt = run(make_job(network, point, (330, 1, 30), recording=Recording()), 1000, core)[0]
    assert burnt.q < exact @ np.arange(21) / 20 - 10 * burnt.q_se


def test_stopping_a_forward_run_when_the_lanes_meet_is_biased(core):
    """On a directed chain. On a complete graph the forward law happens to be right."""
    network = Network(gpusim.graph(networkx.path_graph(4, networkx.DiGraph)))
    point, replicas = [0.05, 0.2, 2, 0], 10_000
    rates, states = generator(network, point)
    exact = np.bincount(states.sum(axis=1), expm(rates * 1e4)[0])
    lower, upper = (
        run(
            make_job(network, point, (150, 0.25, 0), start, Recording(trajectories=True)),
            replicas,
            core,
        )[0].trajectories
        for start in ("secure", "compromised")
    )
    assert (lower[:, -1] == upper[:, -1]).all()
    at_meeting = lower[np.arange(replicas), (lower == upper).argmax(axis=1)]
    assert not fits_law(np.bincount(at_meeting, minlength=5) / replicas, replicas, exact)
    drawn = run(make_job(network, point, AT_ZERO, "steady", KEPT), replicas, core)[0]
    assert fits_law(drawn.count_pmf, replicas, exact)


def test_the_draw_does_not_depend_on_the_first_look_back(backend, monkeypatch):
    job = make_job(random_network(12, 20), random_points(3), (2, 1, 0), "steady", KEPT)
    usual = run(job, 50, backend)
    monkeypatch.setattr(steady, "first_look_back", lambda nodes: 7)
    for mine, theirs in zip(run(job, 50, backend), usual, strict=True):
        assert (mine.trajectories == theirs.trajectories).all()


def test_every_point_of_a_sweep_is_steady(core):
    network, points = random_network(5, 8, directed=True, weighted=True), random_points(300)
    result = run(make_job(network, points, AT_ZERO, "steady", Recording()), 6000, core)
    exact = np.array([node_probabilities(network, point).mean() for point in points])
    assert within_error(result.q, result.q_se, exact)
    assert not within_error(result.q, result.q_se, exact * 1.05)


def test_lanes_that_have_not_met_bracket_q_and_no_replica_is_dropped(core):
    options = {"alpha": 0.0005, "gamma": 0.025, "initial": "steady", "t_end": 0, "seed": 1}
    with pytest.warns(gpusim.GpusimWarning, match="bracket q between"):
        result = gpusim.simulate("complete:n=20", max_look_back=150, replicas=4000, **options)
    exact = complete_graph_law(20, 0.0005, 0.2, 0.025) @ np.arange(21) / 20
    assert result.replicas == 4000
    assert 0 < result.unmet < 4000
    assert result.look_back == pytest.approx(150, rel=0.01)
    assert (
        result.q_interval[0]
        < result.q_bracket[0]
        < exact
        < result.q_bracket[1]
        < result.q_interval[1]
    )


@pytest.mark.parametrize(
    "scales",
    [
        {},
        {"alpha_scale": [1, 0, 0, 0, 0, 0]},
        {"alpha_scale": [1, 0, 0, 0, 0, 0], "recovery_scale": [1, 1, 0, 1, 0, 0]},
        {
            "alpha_scale": [1, 0, 0, 0, 0, 0],
            "recovery_scale": [1, 1, 0, 0, 1, 1],
            "gamma_scale": [1, 0, 1, 1, 1, 1],
        },
    ],
)
def test_zero_rates_and_unreachable_nodes(backend, scales):
    assert_steady_at_zero_rates(chain_network(**scales), backend)
