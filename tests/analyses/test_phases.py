"""Phases, against the chain on all 2^n states, and the manners of a run that has them."""

import warnings
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import gpusim
from gpusim.engine.uniformized import phased
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.phases import UNCHANGED, Phase, Phases
from support.chain import generator
from support.checks import fits_probabilities, within_error
from support.runs import GRAPH, assert_same_result

quiet = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
METHODS = ["uniformized", "event-driven"]
HOSTS = "abcde"
OFFICE, SPLIT = nx.Graph(["ab", "bc", "cd", "ac"]), nx.DiGraph(["ea", "db", "be"])
PATCHED = {"recovery_scale": {"a": 4, "e": 0.3}, "gamma_scale": {"b": 2}}
# Times on and off the samples, two within one interval, and a phase in which nothing can happen.
TABLE = [
    {"time": 0.7, "alpha_scale": 6},
    {"time": 2, "graph": SPLIT, "gamma_scale": 3},
    {"time": 3.2, "nodes": PATCHED, "recovery_scale": 2},
    {"time": 3.6, "alpha_scale": 0, "recovery_scale": 0, "gamma_scale": 0},
    {"time": 3.9},
]
RATES = {"alpha": 0.1, "beta": 0.4, "gamma": 0.5, "eta": 0.1}
OWN_NODES = {"alpha_scale": {"e": 2}}  # Only a later graph has this host.


def rates_between(row, alpha, beta, gamma, eta):
    """The generator under one row of a table, from the definition."""
    graph, table = row.get("graph", OFFICE), row.get("nodes", OWN_NODES)
    ends = np.array([[HOSTS.index(end) for end in edge] for edge in graph.edges]).T
    columns = {name: np.array([x.get(host, 1.0) for host in HOSTS]) for name, x in table.items()}
    network = Network(from_edges(Labels(HOSTS), *ends, directed=graph.is_directed()), **columns)
    a, r, g = (row.get(f"{name}_scale", 1) for name in ("alpha", "recovery", "gamma"))
    return generator(network, (alpha * a, beta * r, gamma * g, eta * r))


def exact(table, times, rates, steady=False):
    """[time, node]: the probability of compromise."""
    before, x = rates_between({}, *rates)
    law = expm(before * 1e3 * steady)[0]
    found = {0: law @ x}
    for start, end in pairwise(sorted({*times, *(row["time"] for row in table)})):
        row = [{}, *(row for row in table if row["time"] <= start)][-1]
        law = law @ expm(rates_between(row, *rates)[0] * (end - start))
        found[end] = law @ x
    return np.array([found[time] for time in times])


def fits(point, table, steady=False):
    truth = exact(table, point.times.tolist(), point.rates, steady)
    errors = point.std / np.sqrt(point.replicas)
    nodes = fits_probabilities(point.window_node_q, point.replicas, truth[1:])
    return nodes and within_error(point.mean, errors, truth.sum(axis=1))


RUN = {"nodes": OWN_NODES, "t_end": 6.5, "burn_in": 0, "window": 1, "seed": 3, "replicas": 20_000}


@quiet
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("initial", ["secure", "steady"])
def test_every_node_at_every_time_follows_the_chain(core, method, initial):
    result = gpusim.simulate(OFFICE, phases=TABLE, method=method, initial=initial, **RATES, **RUN)
    assert (list(result.labels), result.method) == (list(HOSTS), method)
    assert fits(result, TABLE, initial == "steady")
    on_samples = [row | {"time": 1} if row["time"] == 0.7 else row for row in TABLE]
    assert not fits(result, on_samples, initial == "steady")


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_a_period_repeats_the_rows_at_every_point_of_a_sweep(core, method):
    table = [{"time": 0.4, "alpha_scale": 8}, {"time": 1, "recovery_scale": 4, "graph": SPLIT}]
    grid = {"alpha": [0.02, 0.1], "beta": [0.3, 0.6], "gamma": 0.5}
    result = gpusim.sweep(
        OFFICE, phases=table, period=1.5, series=True, method=method, **grid, **RUN
    )
    repeated = [row | {"time": row["time"] + 1.5 * n} for n in range(5) for row in table]
    assert all(fits(point, repeated) for point in result)
    assert not any(fits(point, table) for point in result)


@quiet
def test_stretches_share_no_random_numbers(core):
    """With the same events in each period, a lone node would end each one as it ended the last."""
    table = [{"time": 0, "alpha_scale": 1}, {"time": 1, "alpha_scale": 1.001}]
    run = {"alpha": 5, "beta": 5, "gamma": 0, "t_end": 8, "method": "uniformized", "seed": 1}
    result = gpusim.simulate("ring:n=3", phases=table, period=2, trajectories=True, **run)
    correlations = np.corrcoef(result.trajectories[:, 1:].T)[np.triu_indices(8, 1)]
    assert within_error(correlations, result.replicas**-0.5, 0)


SHORT = {"t_end": 6.5, "seed": 3, "replicas": 7, "window": 2, "trajectories": True}


@quiet
@pytest.mark.parametrize("initial", ["steady", "random:2", ["a"]])
def test_back_ends_and_batches_give_the_same_bits(core, backend, initial, monkeypatch):
    run = {"alpha": [0.1, 0.2, 0.3], "phases": TABLE, "period": 4, "initial": initial} | SHORT
    run |= {"method": "uniformized", "series": True, "susceptibility": True}
    expected = gpusim.sweep(OFFICE, backend="cpu", **run)
    monkeypatch.setattr(phased, "_AT_ONCE", 2)
    monkeypatch.setattr(phased, "_KEPT_GROUPS", 1)
    monkeypatch.setattr(type(backend), "batch_size", lambda *_: 3)
    assert_same_result(gpusim.sweep(OFFICE, backend=backend.name, **run), expected)


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_a_replica_is_as_without_phases_until_something_changes(method):
    plain = gpusim.simulate(GRAPH, method=method, **SHORT)
    idle = gpusim.simulate(GRAPH, method=method, phases=[(1, 1), (2.5, None)], **SHORT)
    assert_same_result(idle, plain)
    late = gpusim.simulate(GRAPH, method=method, phases=[(4, 30)], **SHORT).trajectories
    assert (late[:, :4] == plain.trajectories[:, :4]).all()
    assert late[:, 5].mean() > plain.trajectories[:, 5].mean()


@given(
    st.lists(st.integers(0, 19), min_size=1, max_size=5, unique=True).map(sorted),
    st.lists(st.sampled_from([0.0, 1.0, 2.0]), min_size=5, max_size=5),
    st.sampled_from([None, 20, 23]),
    st.integers(1, 90),
)
def test_stretches_hold_the_latest_row(times, scales, period, t_end):
    rows = tuple(map(Phase, scales[: len(times)]))
    phases, starts, ends, order = Phases(tuple(times), rows, period).stretches(t_end)
    assert [*starts, t_end] == [0, *ends]
    assert (ends > starts).all()
    assert np.diff(order).all()
    held = UNCHANGED
    for time in range(t_end):
        held = dict(zip(times, rows, strict=True)).get(time % period if period else time, held)
        assert phases[order[np.searchsorted(ends, time, "right")]] == held


def warned(*arguments, command=gpusim.simulate, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = command(*arguments, **{"seed": 1, "replicas": 300, "t_end": 20} | keywords)
    return result, " ".join(str(each.message) for each in caught)


def test_drift_is_a_fault_only_after_the_last_change(core):
    assert "drifting" in warned(GRAPH, burn_in=1)[1]
    assert warned(GRAPH, burn_in=1, phases=[(10, 9)])[1] == ""
    assert "last phase begins at 0.5" in warned(GRAPH, burn_in=1, phases=[(0.5, 0.5)])[1]


def test_an_answer_is_certain_only_if_no_phase_lets_chance_in():
    closed = {"alpha_scale": dict.fromkeys(range(12), 0)}
    opened = [{"time": 19.99999, "nodes": {"alpha_scale": {0: 1}}}]
    for initial in ("secure", "steady"):
        result, said = warned(GRAPH, nodes=closed, phases=opened, initial=initial)
        assert (result.q, "alpha = 0" in said) == (0, False)
        assert result.q_interval[1] > 0
        result, said = warned(GRAPH, nodes=closed, phases=[(5, 3)], initial=initial)
        assert (result.q_interval, "alpha = 0" in said) == ((0, 0), True)
    result, said = warned(GRAPH, phases=[(0, 0)])
    assert (result.q_interval, "alpha = 0" in said) == ((0, 0), True)
    result, said = warned(GRAPH, phases=[(0, 0)], initial="steady")
    assert result.q_interval[0] < result.q_interval[1]
    assert "alpha = 0" not in said


def test_an_outbreak_that_only_a_phase_makes_possible_is_noticed(core):
    """A seldom attacked clique, which is joined up by the phase."""
    nodes = {"alpha_scale": dict.fromkeys(range(20, 60), 1e-06)}
    apart, joined = nx.empty_graph(60), nx.complete_graph(range(20, 60))
    assert "outbreak that matters" not in warned(apart, nodes=nodes, phases=[(2, 2)], alpha=1)[1]
    phases = [{"time": 2, "graph": joined}]
    assert "outbreak that matters" in warned(apart, nodes=nodes, phases=phases, alpha=1)[1]


def test_theory_says_that_it_does_not_apply():
    result, said = warned(GRAPH, command=gpusim.sweep, phases=[(10, 9)], theory=True)
    assert all(np.isnan(column).all() for column in result.theory.values())
    assert "q_pair" in result.theory
    assert all("does not apply" in text for text in (said, str(result), result.theory_note))


@quiet
def test_the_picture_marks_each_phase_and_leaves_out_the_steady_bounds():
    table = [{"time": 1, "alpha_scale": 5}, {"time": 1.5}]
    figure = gpusim.simulate(GRAPH, phases=table, period=3, **SHORT).plot()
    shades = next(each for each in figure.axes[0].collections if each.get_label() == "alpha × 5")
    spans = [tuple(path.get_extents().intervalx) for path in shades.get_paths()]
    assert spans == [(1, 1.5), (4, 4.5)]
    assert not any("bounds" in text.get_text() for text in figure.legends[0].texts)


def test_slips_in_the_times_are_named():
    assert "nothing changes" in warned(GRAPH, phases=[(3600, 2)])[1]
    with pytest.raises(gpusim.InputError, match="changes of phase"):
        gpusim.simulate(GRAPH, phases=[(0, 2)], period=1e-9)
    with pytest.raises(gpusim.InputError, match="events in each replica"):
        gpusim.simulate(GRAPH, phases=[(1, 1e300)], alpha=1e10)
    with pytest.raises(gpusim.InputError, match="Add --phases"):
        gpusim.simulate(GRAPH, period=24)
