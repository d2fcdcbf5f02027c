"""Saving, loading, extending and refusing."""

import csv
import json
import shutil

import networkx as nx
import numpy as np
import pytest

import gpusim
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.event_driven.plan import EventPlan
from gpusim.runs import store
from support.runs import GRAPH, SHORT, Interrupt, assert_same_result, contents, pieces, saves

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
ALL = dict.fromkeys(["series", "quantiles", "law", "per_node", "trajectories"], True)
LABELS = ["=1+1", "007", "a,b", 'q"', "é", "日本", "line\nbreak"]


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("initial", ["secure", "steady", ["007", "é"]])
def test_a_simulation_loads_as_it_ran(tmp_path, initial):
    arguments = {"initial": initial, "window": 2, "trajectories": True, "replicas": 9, **SHORT}
    plain = gpusim.simulate(nx.cycle_graph(LABELS), **arguments)
    saved = gpusim.simulate(nx.cycle_graph(LABELS), out=tmp_path / "new" / "run", **arguments)
    loaded = gpusim.load(tmp_path / "new" / "run")
    assert_same_result(loaded, plain)
    assert loaded.to_dict() == saved.to_dict() == plain.to_dict()
    assert (loaded.graph, loaded.provenance) == (plain.graph, plain.provenance)
    assert sorted(loaded.node_q) == sorted(LABELS)
    assert loaded.to_xarray().identical(plain.to_xarray())


def test_a_sweep_loads_without_its_graph_file(tmp_path):
    (tmp_path / "edges.txt").write_text("a b\nb c\nc a\nc d\n")
    graphs, out = [tmp_path / "edges.txt", GRAPH], tmp_path / "run"
    result = gpusim.sweep(
        graphs, alpha=[0.1, 0.2, 40], replicas=7, theory=True, out=out, **ALL, **SHORT
    )
    (tmp_path / "edges.txt").unlink()
    loaded = gpusim.load(shutil.move(out, tmp_path / "moved"))
    assert len(loaded.outcomes[0].packs) == 2
    assert_same_result(loaded, result)
    assert loaded.to_dict() == result.to_dict()
    table = rows(tmp_path / "moved" / "summary.csv")
    assert list(table[0]) == list(result.columns)
    for name in ("alpha", "q", "q_se", "q_exact"):
        assert [float(row[name]) for row in table] == result.columns[name].tolist()


def test_a_simulation_writes_its_series_and_nodes(tmp_path):
    result = gpusim.simulate(nx.cycle_graph(LABELS), per_node=True, out=tmp_path, **SHORT)
    assert [float(row["mean"]) for row in rows(tmp_path / "series.csv")] == result.mean.tolist()
    nodes = {row["node"]: float(row["q"]) for row in rows(tmp_path / "nodes.csv")}
    assert nodes == {"'=1+1" if x == "=1+1" else x: q for x, q in result.node_q.items()}


def test_more_replicas_extend_a_run_and_repeat_none(tmp_path, replicas_run):
    first = gpusim.sweep(GRAPH, replicas=10, t_end=4, out=tmp_path, **ALL)
    longer = gpusim.sweep(GRAPH, replicas=25, t_end=4, out=tmp_path, **ALL)
    again = gpusim.sweep(GRAPH, replicas=25, t_end=4, out=tmp_path, **ALL)
    assert sorted(r for batch in replicas_run for r in batch) == list(range(25))
    assert again.to_dict() == longer.to_dict()
    assert_same_result(longer, gpusim.sweep(GRAPH, replicas=25, t_end=4, seed=first.seed, **ALL))
    assert rows(tmp_path / "summary.csv")[0]["replicas"] == "25"


def test_an_interrupted_run_carries_on_with_another_back_end(tmp_path, eager_saves, core):
    arguments = {"alpha": [0.1, 40], "replicas": 40, **ALL, **SHORT}
    with pytest.raises(KeyboardInterrupt):
        gpusim.sweep(GRAPH, backend="numpy", out=tmp_path, progress=Interrupt(0.3), **arguments)
    with pytest.warns(gpusim.GpusimWarning, match="unfinished"):
        part = gpusim.load(tmp_path)
    assert not part.finished
    assert part[0].replicas == 0 < part[1].replicas < 40
    assert np.isnan(part.q).tolist() == [True, False]
    fractions = []
    resumed = gpusim.sweep(
        GRAPH, backend="cpu", out=tmp_path, progress=fractions.append, **arguments
    )
    assert fractions[0] > 0.2
    assert_same_result(resumed, gpusim.sweep(GRAPH, **arguments))
    assert resumed.backend == gpusim.load(tmp_path).backend == "cpu+numpy"
    assert gpusim.load(tmp_path).finished


def test_work_since_the_last_save_is_kept_on_ctrl_c(tmp_path, eager_saves, monkeypatch):
    monkeypatch.setattr("gpusim.pipeline.collecting.SECONDS_BETWEEN_SAVES", (1e6, 1e6))
    with pytest.raises(KeyboardInterrupt):
        gpusim.simulate(
            GRAPH, replicas=100, out=tmp_path, progress=Interrupt(0.5), threads=1, **SHORT
        )
    assert saves(tmp_path) == 1
    assert 50 <= gpusim.load(tmp_path).replicas < 100


@pytest.mark.parametrize("backends", [("auto", "gpu"), ("gpu", "auto")])
def test_auto_keeps_its_methods_between_cpu_and_gpu(tmp_path, monkeypatch, backends):
    class MockGpu(NumpyBackend):
        name = "gpu"

        def run(self, plan, *rest):
            assert not isinstance(plan, EventPlan)
            return super().run(plan, *rest)

    monkeypatch.setattr("gpusim.engine.backends.choice._open_gpu", lambda _: MockGpu())
    arguments = {"alpha": 1e-3, "gamma": 1e-3, "seed": 1, "t_end": 30}
    gpusim.simulate("ring:n=50", replicas=3, backend=backends[0], out=tmp_path, **arguments)
    resumed = gpusim.simulate(
        "ring:n=50", replicas=6, backend=backends[1], out=tmp_path, **arguments
    )
    assert resumed.method == ("uniformized" if backends[0] == "gpu" else "event-driven")
    unbroken = gpusim.simulate("ring:n=50", replicas=6, backend=backends[0], **arguments)
    assert_same_result(resumed, unbroken)


def test_the_files_stay_few(tmp_path, eager_saves):
    arguments = {"alpha": [0.1, 9], "beta": 0.1, "gamma": 0.01, "replicas": 200, **ALL, **SHORT}
    counts = []
    gpusim.sweep(
        GRAPH,
        out=tmp_path,
        threads=1,
        progress=lambda _: counts.append(len(pieces(tmp_path))),
        **arguments,
    )
    assert saves(tmp_path) > 2 * store.MAX_PIECES
    assert max(counts) == store.MAX_PIECES
    assert_same_result(gpusim.load(tmp_path), gpusim.sweep(GRAPH, **arguments))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"seed": 6}, "seed is 5 there and 6 here"),
        ({"alpha": [0.1, 0.3]}, "alpha is 0.1,0.2 there and 0.1,0.3 here"),
        ({"alpha": [0.2, 0.1]}, "or their order"),
        ({"t_end": 5}, "t-end is 4 there and 5 here"),
        ({"dt": 2}, "dt is 1"),
        ({"burn_in": 2}, "burn-in is"),
        ({"initial": "compromised"}, "initial is nodes there and compromised here"),
        ({"initial": ["2"]}, "other nodes of .* start compromised"),
        ({"series": True}, "series is off there and on here"),
        ({"window": 2}, "window is not set there and 2 here"),
        ({"method": "event-driven"}, "method is uniformized there"),
        ({"graph": GRAPH + ",seed=1"}, "has other nodes, edges"),
        ({"graph": [GRAPH, GRAPH]}, "number of graphs is 1 there and 2 here"),
        ({"nodes": {"alpha_scale": {"1": 2}}}, "node multipliers"),
        ({"replicas": 3}, "reached 4 replicas"),
    ],
)
def test_other_inputs_are_refused_and_nothing_changes(tmp_path, change, said):
    arguments = {"graph": GRAPH, "alpha": [0.1, 0.2], "replicas": 4, "initial": ["1"], **SHORT}
    gpusim.sweep(out=tmp_path, **arguments)
    before = contents(tmp_path)
    with pytest.raises(gpusim.InputError, match=said):
        gpusim.sweep(out=tmp_path, **arguments | change)
    assert contents(tmp_path) == before


def test_a_sweep_does_not_take_over_a_simulation(tmp_path):
    gpusim.simulate(GRAPH, replicas=2, out=tmp_path, **SHORT)
    with pytest.raises(gpusim.InputError, match="made by simulate"):
        gpusim.sweep(
            GRAPH, replicas=2, out=tmp_path, series=True, quantiles=True, law=True, **SHORT
        )


def test_a_moved_graph_file_is_the_same_graph(tmp_path):
    for name, replicas in (("old.txt", 2), ("new.txt", 4)):
        (tmp_path / name).write_text("a b\nb c\n")
        result = gpusim.simulate(tmp_path / name, replicas=replicas, out=tmp_path / "run", **SHORT)
    assert gpusim.load(tmp_path / "run").graph.name == result.graph.name
    assert result.graph.name.endswith("new.txt")


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", "inputs.npz", "summary.csv"])
def test_a_directory_that_holds_something_else_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(gpusim.InputError, match=f"not empty.*{name}"):
        gpusim.simulate(GRAPH, out=tmp_path)
    with pytest.raises(gpusim.InputError, match="is a file"):
        gpusim.simulate(GRAPH, out=tmp_path / name)
    with pytest.raises(gpusim.InputError, match="Cannot save"):
        gpusim.simulate(GRAPH, out=tmp_path / name / "run")
    with pytest.raises(gpusim.InputError, match="no readable gpusim run"):
        gpusim.load(tmp_path)
    assert contents(tmp_path) == {tmp_path / name: b'{"mine": 1}'}


@pytest.mark.parametrize("bad", [{"graph": "missing.txt"}, {"beta": 1e20}, {"plot": "a.gif"}])
def test_bad_input_makes_no_directory(tmp_path, bad):
    with pytest.raises(gpusim.InputError):
        gpusim.simulate(**{"graph": GRAPH, "out": tmp_path / "run"} | bad)
    assert not (tmp_path / "run").exists()


def test_a_newer_format_is_refused_by_name(tmp_path):
    gpusim.simulate(GRAPH, replicas=2, out=tmp_path, **SHORT)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 3}))
    before = contents(tmp_path)
    with pytest.raises(gpusim.InputError, match="format version 3"):
        gpusim.load(tmp_path)
    with pytest.raises(gpusim.InputError, match="format version 3"):
        gpusim.simulate(GRAPH, replicas=2, out=tmp_path, **SHORT)
    assert contents(tmp_path) == before
