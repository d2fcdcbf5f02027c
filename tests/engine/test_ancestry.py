"""The event-driven method's steady draws, against exact laws."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import gpusim
from gpusim.engine.event_driven import ancestry
from gpusim.engine.plan import Recording
from gpusim.model.network import Network
from support.backends import open_or_skip
from support.chain import complete_graph_law, generator, node_probabilities
from support.checks import fits_law, fits_probabilities, within_error
from support.engine import assert_same_bits, make_job, random_network, random_points, run
from support.steady import assert_steady_at_zero_rates, chain_network

KEPT = Recording(law=True, per_node=True)


@pytest.fixture(autouse=True)
def always_traced(monkeypatch):
    """On graphs this small, the cost model would leave most draws to uniformization."""
    monkeypatch.setattr("gpusim.engine.job.draw_costs", lambda job, points: (0, 1))


@pytest.fixture(params=[None, 7])
def cut_off(request, monkeypatch):
    """With so few ticks, most ancestries are cut off and finished by uniformization."""
    if request.param:
        monkeypatch.setattr(ancestry, "most_ticks", lambda nodes: request.param)


def drawn(network, points, replicas, backend, **more):
    job = make_job(network, points, (0, 1, 0), "steady", KEPT, method="event-driven", **more)
    return run(job, replicas, backend)


def exact_law(network, point):
    rates, states = generator(network, point)
    return np.bincount(states.sum(axis=1), expm(rates * 1e5)[0])


@pytest.mark.parametrize("shape", ["", "directed weighted", "scaled", "directed weighted scaled"])
def test_the_law_and_every_node_are_exact(core, cut_off, shape):
    network = random_network(6, 12, 3, **dict.fromkeys(shape.split(), True))
    point, other = [0.02, 0.4, 0.15, 0], [0.02, 0.4, 0.2, 0]
    (result,) = drawn(network, point, 30_000, core)
    assert result.unmet == 0
    assert fits_law(result.count_pmf, 30_000, exact_law(network, point))
    assert fits_probabilities(result.node_probabilities, 30_000, node_probabilities(network, point))
    assert not fits_law(result.count_pmf, 30_000, exact_law(network, other))


@pytest.mark.parametrize("count", [5, 256])
def test_every_point_of_a_sweep_is_steady(core, cut_off, count):
    network = random_network(5, 8, directed=True, weighted=True)
    points = random_points(count) * [0.3, 1, 0.5, 1]
    result = drawn(network, points, 6000, core, together=True)
    exact = np.array([node_probabilities(network, point).mean() for point in points])
    assert within_error(result.q, result.q_se, exact)
    assert not within_error(result.q, result.q_se, exact * 1.1)


def test_zero_rates_and_unreachable_nodes(core, cut_off):
    network = chain_network(alpha_scale=[1, 0, 0, 0, 0, 0], recovery_scale=[1, 1, 0, 1, 0, 0])
    assert_steady_at_zero_rates(network, core, method="event-driven")


def test_draws_that_have_not_met_bracket_the_truth(core, cut_off):
    network, point = Network(gpusim.graph("complete:n=12")), [0.002, 0.2, 0.025, 0]
    exact = complete_graph_law(12, *point[:3]) @ np.arange(13) / 12
    outcome = drawn(network, point, 4000, core, max_look_back=40).outcomes[0]
    assert 0 < outcome.unmet[0] < 4000
    assert outcome.look_back[0] == pytest.approx(40, rel=0.02)
    (lower, lower_se), (upper, upper_se) = outcome.q.at(0), outcome.q_upper.at(0)
    assert lower + 3 * lower_se < exact < upper - 3 * upper_se


def test_the_twin_gives_the_same_bits(core, cut_off):
    network, points = random_network(12, 24, directed=True, scaled=True), random_points(3)
    mine, twin = (
        drawn(network, points, 20, backend, max_look_back=5)
        for backend in (core, open_or_skip("numpy"))
    )
    assert_same_bits(mine, twin)
    assert 0 < mine.outcomes[0].unmet.sum() < 60


rates = st.sampled_from([0, 1e-300, 1e-9, 0.03, 0.2, 0.7])


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    shape=st.tuples(st.integers(1, 20), st.integers(0, 40), st.integers(0, 99)),
    flags=st.fixed_dictionaries(dict.fromkeys(["directed", "weighted", "scaled"], st.booleans())),
    points=st.lists(st.tuples(rates, rates, rates, rates), min_size=1, max_size=10),
)
def test_any_small_draw_equals_the_twin_and_keeps_its_lanes_in_order(core, shape, flags, points):
    mine, twin = (
        drawn(random_network(*shape, **flags), points, 3, backend, max_look_back=20)
        for backend in (core, open_or_skip("numpy"))
    )
    assert_same_bits(mine, twin)
    outcome = mine.outcomes[0]
    assert (np.sign(outcome.q_upper.mean - outcome.q.mean) == np.sign(outcome.unmet)).all()
