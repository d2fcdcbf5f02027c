"""`simulate --events`, against the same run's trajectories, the 2^n chain and `fit`."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import gpusim
from gpusim.engine.event_driven import history
from gpusim.model.network import Network
from gpusim.pipeline import event_log
from support.chain import generator
from support.checks import within_error

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
GRAPH = "regular:n=30,degree=3"
RATES = {"alpha": 0.02, "beta": 0.5, "gamma": 0.15}
PHASES = [{"time": 2, "gamma_scale": 3}, {"time": 4.5, "alpha_scale": 2, "graph": "ring:n=30"}]


def logged(path, graph=GRAPH, **more):
    options = RATES | {"t_end": 12, "replicas": 5, "event_replicas": 4, "seed": 2} | more
    run = gpusim.simulate(graph, events=path, **options)
    return run, pd.read_csv(path, dtype={"host": str, "source": str})


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"initial": [1, 2]},
        {"initial": "random:4"},
        {"initial": "steady"},
        {"initial": "steady", "max_look_back": 1},
        {"phases": PHASES, "period": 6},
    ],
)
def test_the_log_is_of_the_same_run(core, tmp_path, monkeypatch, more):
    monkeypatch.setattr(history, "SPELLS_AT_ONCE", 7)
    run, log = logged(tmp_path / "log.csv", trajectories=True, **more)
    assert set(log.replica) == {0, 1, 2, 3}
    assert ((log.source == "initial") == (log.compromised == 0)).all()
    for replica, own in log.fillna({"cleaned": np.inf}).groupby("replica"):
        counts = [((own.compromised <= t) & (t < own.cleaned)).sum() for t in run.times]
        assert counts == run.trajectories[replica].tolist()
        for row in own[own.source.str.isdigit()].itertuples():
            attacker = own[own.host == row.source]
            assert (
                (attacker.compromised < row.compromised) & (row.compromised < attacker.cleaned)
            ).any()
    logged(tmp_path / "twin.csv", backend="numpy", **more)
    assert (tmp_path / "twin.csv").read_bytes() == (tmp_path / "log.csv").read_bytes()


def test_each_source_has_the_chains_share(core, tmp_path):
    graph, replicas = gpusim.graph("ring:n=4"), 3000
    _, log = logged(tmp_path / "log.csv", graph, replicas=replicas, event_replicas=replicas)
    rates, x = generator(Network(graph), (*RATES.values(), 0))
    # The upper right block is the time spent in each state.
    spent = expm(12 * np.block([[rates, np.eye(16)], [np.zeros((16, 32))]]))[0, 16:]
    exposed = spent * (1 - x[:, 0])
    expected = {"outside": 0.02 * exposed.sum(), "1": 0.15 * exposed @ x[:, 1], "2": 0}
    rows = log[log.host == "0"]
    seen = np.array([np.bincount(rows.replica[rows.source == x], None, replicas) for x in expected])
    found = seen.mean(axis=1), seen.std(axis=1) / replicas**0.5
    assert within_error(*found, list(expected.values()))
    assert not within_error(*found, 1.4 * np.array(list(expected.values())))


def test_fit_recovers_the_rates(core, tmp_path):
    logged(path := tmp_path / "log.csv", t_end=600, initial="steady")
    found = gpusim.fit(GRAPH, incidents=path, start=0, end=600).to_dict()
    estimates = [found[name] for name in RATES]
    errors = [np.ptp(found[f"{name}_interval"]) / 3.92 for name in RATES]
    assert within_error(estimates, errors, list(RATES.values()))
    assert not within_error(estimates, errors, 1.15 * np.array(list(RATES.values())))


def test_labels_stay_text_and_come_back(core, tmp_path):
    graph = nx.cycle_graph(["=cmd()", 'a,"b"', "007", "-1+2", "é\tx"])
    _, log = logged(path := tmp_path / "log.csv", graph, alpha=0.3, t_end=50)
    assert log.host.nunique() == 5
    assert not log.host.str.match("[=-]").any()
    assert gpusim.fit(graph, incidents=path, start=0, end=50).beta == pytest.approx(0.5, rel=0.3)


def test_a_failure_while_writing_leaves_the_old_file(core, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "log.csv").write_text("old")
    monkeypatch.setattr(event_log, "csv_cell", full)
    with pytest.warns(gpusim.GpusimWarning, match="events were not saved.*No space left"):
        gpusim.simulate("ring:n=9", t_end=5, replicas=20, seed=1, events=path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
