"""`simulate` and `sweep` as a user calls them."""

import json
import os
import signal
import threading
import warnings

import networkx
import numpy as np
import pytest

import gpusim
from gpusim.engine.backends import cores

RING = "ring:n=12"
SHORT = {"t_end": 4, "replicas": 20, "seed": 1}
quiet = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")


@quiet
def test_a_spec_a_networkx_graph_and_a_matrix_give_the_same_run():
    ring = networkx.cycle_graph(12)
    runs = [
        gpusim.simulate(graph, **SHORT) for graph in (RING, ring, networkx.adjacency_matrix(ring))
    ]
    assert len({(run.q, run.graph.fingerprint) for run in runs}) == 1


@quiet
def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first, second = (gpusim.simulate(RING, t_end=4, replicas=20) for _ in range(2))
    assert first.seed != second.seed
    assert gpusim.simulate(RING, **SHORT | {"seed": first.seed}).to_dict() == first.to_dict()


@quiet
def test_a_sweep_lists_each_graph_in_grid_order():
    result = gpusim.sweep(RING, "star:n=5", alpha="0.1,0.2", gamma=[0, 0.3], **SHORT)
    rows = [(row["graph"], row["alpha"], row["gamma"]) for row in result.points]
    assert rows == [(g, a, c) for g in (RING, "star:n=5") for a in (0.1, 0.2) for c in (0, 0.3)]
    assert [point.q for point in result] == result.q.tolist() == result.to_pandas()["q"].tolist()
    assert result[-1].graph.nodes == 5
    with pytest.raises(gpusim.InputError, match="series=True"):
        _ = result[0].mean


@quiet
def test_a_simulation_converts_with_its_provenance(tmp_path):
    result = gpusim.simulate(
        RING, initial=["3", 4], window=2, burn_in=0, trajectories=True, **SHORT
    )
    frame, data = result.to_pandas(), result.to_xarray()
    assert frame["mean"][0] == frame["50%"][0] == 2
    assert data["trajectories"].mean("replica").values == pytest.approx(frame["mean"].to_numpy())
    assert data["window_node_q"].sel(node="3").mean() == pytest.approx(result.node_q["3"])
    for attributes in (frame.attrs, data.attrs):
        assert (attributes["seed"], attributes["gamma"]) == (1, 0.1)
        assert attributes["fingerprint"] == gpusim.graph(RING).fingerprint
    assert json.loads(data.attrs["versions"])["gpusim"] == gpusim.__version__


@quiet
def test_a_sweep_converts_to_a_grid_or_to_a_list_of_points():
    grid = gpusim.sweep(
        [RING, "star:n=5"], alpha=[0.2, 0.1], beta="1,2", series=True, per_node=True, **SHORT
    )
    cell = grid.to_xarray().sel(graph="star:n=5", alpha=0.1, beta=1).squeeze()
    assert cell["q"] == grid[6].q
    assert cell["mean"].values.tolist() == grid[6].mean.tolist()
    assert cell["node_q"].sel(node="4") == grid[6].node_q["4"]
    assert np.isnan(cell["node_q"].sel(node="11"))
    listed = gpusim.sweep(RING, points={"alpha": [0.1, 0.2], "beta": [1, 2]}, **SHORT).to_xarray()
    assert listed["q"].dims == ("graph", "point")
    assert listed["beta"].values.tolist() == [1, 2]


def test_drift_is_warned_of_only_where_there_is_some(core):
    options = {"graph": "regular:n=100,degree=4", "replicas": 100, "seed": 1}
    with pytest.warns(
        gpusim.GpusimWarning, match="drifting.*1 of 2 points; at alpha 0.0001.*rises"
    ):
        gpusim.sweep(alpha=[1e-4, 0.05], **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gpusim.sweep(alpha="0.1:0.5:0.1", beta="0.2:0.5:0.1", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0},
        {"alpha": 0, "initial": "steady"},
        {"nodes": {"alpha_scale": dict.fromkeys(range(12), 0)}},
    ],
)
def test_a_run_that_can_only_stay_at_zero_is_warned_of(options):
    with pytest.warns(gpusim.GpusimWarning, match="stays secure") as caught:
        result = gpusim.simulate(RING, **options, **SHORT)
    assert (result.q, result.q_se) == (0, 0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "alpha must be a finite rate"),
        ({"eta": float("nan")}, "eta must be a finite rate"),
        ({"gamma": float("inf")}, "gamma must be a finite rate"),
        ({"beta": 1e308, "eta": 1e308}, "same unit of time"),
        ({"replicas": 0}, "replicas must be a whole number"),
        ({"replicas": 2.5}, "replicas must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"threads": 0}, "threads must be a whole number"),
        ({"dt": 0}, "dt must be a finite number above 0"),
        ({"dt": 1e-9}, "larger dt"),
        ({"burn_in": 4}, "leaves no sample"),
        ({"window": 0.5}, "shorter than dt"),
        ({"initial": "secur"}, "secure, compromised, steady"),
        ({"initial": ["12"]}, "no node '12'"),
        ({"backend": "cuda"}, "auto, gpu, cpu, numpy"),
        ({"method": "tau"}, "Unknown method"),
        ({"method": "event-driven", "backend": "gpu"}, "needs the uniformized method"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gpusim.InputError, match=message):
        gpusim.simulate(RING, **SHORT | options)


def test_a_job_that_cannot_fit_is_refused_before_it_starts():
    with pytest.raises(gpusim.ResourceError, match="Most of it is for the trajectories"):
        gpusim.simulate(RING, replicas=10**9, dt=0.01, trajectories=True)


def test_without_the_core_a_run_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("GPUSIM_CORES", str(tmp_path))
    for name in ("load_core", "usable_instruction_sets"):
        monkeypatch.setattr(cores, name, getattr(cores, name).__wrapped__)
    monkeypatch.setattr("gpusim.engine.backends.cpu.load_core", cores.load_core)
    with pytest.warns(gpusim.GpusimWarning, match="C\\+\\+17 compiler"):
        assert gpusim.simulate(RING, t_end=0, replicas=2).backend == "numpy"
    with pytest.raises(gpusim.BackendError, match="not installed"):
        gpusim.simulate(RING, backend="cpu")


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
@pytest.mark.parametrize("method", ["uniformized", "event-driven"])
def test_ctrl_c_stops_a_run_in_the_middle_of_an_interval(backend, method):
    """One interval of this run takes days, so returning at all shows that the kernel stopped."""
    if backend.name == "gpu" and method == "event-driven":
        pytest.skip("the GPU runs the uniformized method only")

    def interrupt(_):
        os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        gpusim.simulate(
            RING,
            t_end=1e11,
            dt=1e11,
            backend=backend.name,
            method=method,
            replicas=2,
            progress=interrupt,
        )
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("gpusim")]


def test_seeing_nothing_is_not_certainty():
    options = {"alpha": 1e-9, "replicas": 30, "t_end": 4, "seed": 1}
    with pytest.warns(gpusim.GpusimWarning, match="too rare.*0 of 30 replicas"):
        result = gpusim.simulate(RING, **options)
    assert result.q_interval == pytest.approx((0, 0.1157), abs=1e-4)  # Clopper and Pearson's.
    with pytest.warns(gpusim.GpusimWarning, match="too rare"):
        assert gpusim.simulate(RING, target_se=0.009, **options).replicas == 120


def test_the_look_back_limit_allows_for_slow_nodes():
    slow = {"recovery_scale": dict.fromkeys(range(12), 1e-4)}
    rates = {"alpha": 1e-5, "beta": 1, "gamma": 1e-5}
    assert gpusim.simulate(RING, nodes=slow, initial="steady", **rates, **SHORT).unmet == 0
