"""Workers that die, come late or run another version, and schedulers that do not answer."""

import logging
import socket
import sys

import pytest

import gpusim
from gpusim.cluster import connection
from support.cluster import Cluster
from support.runs import GRAPH, SHORT, assert_same_result, load_quietly

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
# This worker finishes one task, and hangs in the middle of the next.
STALLING = """
import pathlib, time
from gpusim.engine.local import LocalExecutor
run, calls = LocalExecutor.run, []
def stalling(*arguments):
    if calls:
        pathlib.Path("stalled").touch()
        time.sleep(600)
    calls.append(run(*arguments))
LocalExecutor.run = stalling
"""
TWO_TASKS = {"graph": [GRAPH, "ring:n=9"], "replicas": 200, "trajectories": True, **SHORT}


@pytest.fixture
def empty(cluster):
    yield cluster
    for name in list(cluster.workers):
        cluster.kill(name)
    cluster.wait()
    (cluster.folder / "stalled").unlink(missing_ok=True)


def other_version(folder):
    (record := folder / "gpusim-0.0.1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: gpusim\nVersion: 0.0.1\n")
    return {"PYTHONPATH": str(folder)}


def test_the_only_worker_is_killed_and_a_later_one_finishes(empty, caplog):
    def replace_it(_):
        if "doomed" in empty.workers and (empty.folder / "stalled").exists():
            empty.kill("doomed")
            empty.add_worker("late")

    empty.add_worker("doomed", prelude=STALLING)
    with caplog.at_level(logging.INFO, "gpusim"):
        result = gpusim.sweep(scheduler=empty.client, progress=replace_it, **TWO_TASKS)
    assert "has gone" in caplog.text
    assert_same_result(result, gpusim.sweep(**TWO_TASKS))


def test_a_worker_of_another_version_is_refused(empty, tmp_path):
    empty.add_worker("old", environment=other_version(tmp_path))
    empty.wait()
    with pytest.raises(gpusim.BackendError, match=r"refused: it has gpusim 0\.0\.1"):
        gpusim.simulate(GRAPH, scheduler=empty.client, **SHORT)


def test_a_newcomer_of_another_version_is_only_left_out(empty, tmp_path):
    def join(_):
        if not empty.workers:
            empty.add_worker("old", environment=other_version(tmp_path), prelude=STALLING)
        elif "good" not in empty.workers and any("refused" in str(w.message) for w in caught):
            empty.add_worker("good")

    with pytest.warns(gpusim.GpusimWarning, match="refused") as caught:
        result = gpusim.sweep(scheduler=empty.client, progress=join, **TWO_TASKS)
    assert_same_result(result, gpusim.sweep(**TWO_TASKS))


def test_a_scheduler_that_dies_ends_the_run_with_its_work_saved(tmp_path):
    pytest.importorskip("distributed")

    def kill_it(fraction):
        if fraction > 0:
            cluster.scheduler.kill()

    with Cluster(tmp_path) as cluster:
        cluster.add_worker("only", prelude=STALLING)
        with pytest.raises(gpusim.BackendError, match="stopped answering"):
            gpusim.sweep(
                scheduler=cluster.file, out=tmp_path / "run", progress=kill_it, **TWO_TASKS
            )
    assert load_quietly(tmp_path / "run")[0].replicas > 0
    assert_same_result(gpusim.sweep(out=tmp_path / "run", **TWO_TASKS), gpusim.sweep(**TWO_TASKS))


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_an_error(cli, monkeypatch, listening):
    pytest.importorskip("distributed")
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        ended = cli("simulate", GRAPH, "--scheduler", address)
    assert (ended.code, ended.out) == (2, "")
    assert ended.err.startswith(f"error: Cannot reach a Dask scheduler at {address}")


@pytest.mark.parametrize("content", [None, "", "[]", "{}", '{"address": null}', '{"address": ""}'])
def test_a_bad_scheduler_file_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "s.json").write_text(content)
    with pytest.raises(gpusim.InputError, match=r"s\.json"):
        connection.scheduler_address(tmp_path / "s.json")


def test_without_dask_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gpusim.BackendError, match="pip install distributed"):
        gpusim.simulate(GRAPH, scheduler=tmp_path / "s.json")
