"""Workers that die, pause, come late or run another version, and schedulers that do not answer."""

import logging
import socket
import sys
from contextlib import closing

import pytest

import gpusim
from gpu.shim.build import COMPILER
from gpusim.cluster import connection, workers
from gpusim.cluster.executor import ClusterExecutor
from gpusim.engine.work import Chunk
from support.cluster import Cluster
from support.engine import make_job, random_network
from support.runs import GRAPH, SHORT, assert_same_result, load_quietly, wait_until
from support.shared import ROOT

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
# This one's first task lasts until it is let go. It notes each task that it finishes.
HELD = """
import pathlib, time
from gpusim.engine.local import LocalExecutor
run, sys.finished = LocalExecutor.run, 0
def held(*arguments):
    pathlib.Path("stalled").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.02)
    run(*arguments)
    sys.finished += 1
LocalExecutor.run = held
"""
TWO_CARDS = """
from gpu.shim.machine import Device, Machine
sys.modules["cupy"] = Machine([Device(), Device()])
"""
TWO_TASKS = {"graph": [GRAPH, "ring:n=9"], "replicas": 200, "trajectories": True, **SHORT}


@pytest.fixture
def empty(cluster):
    yield cluster
    for name in list(cluster.workers):
        cluster.kill(name)
    cluster.wait()
    for name in ("stalled", "go"):
        (cluster.folder / name).unlink(missing_ok=True)


def set_status(cluster, name, status):
    """As Dask's memory monitor does. A worker without a memory limit stays as it is put."""
    address = cluster.addresses()[name]
    code = "import distributed as d; dask_worker.status = d.Status." + status
    cluster.client.run(lambda dask_worker: exec(code), workers=[address])
    wait_until(lambda: cluster.client.scheduler_info()["workers"][address]["status"] == status)


def ask(cluster, name, expression):
    address = cluster.addresses()[name]
    return cluster.client.run(eval, expression, {"sys": sys}, workers=[address])[address]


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


@pytest.mark.parametrize(
    ("status", "word"), [("paused", "paused"), ("closing_gracefully", "retiring")]
)
def test_a_worker_that_stops_keeps_only_the_task_it_has_begun(empty, caplog, status, word):
    steps = iter(["stop", "say so", "replace", "done"])
    step = next(steps)

    def act(_):
        nonlocal step
        if step == "stop" and (empty.folder / "stalled").exists():
            set_status(empty, "full", status)
        elif step == "say so" and f"is {word}. Its waiting work goes to others" in caplog.text:
            (empty.folder / "go").touch()
        elif step == "replace" and f"can take work: 1 {word}." in caplog.text:
            empty.add_worker("other")
        else:
            return
        step = next(steps)

    empty.add_worker("full", prelude=HELD)
    result = gpusim.sweep(scheduler=empty.client, progress=act, **TWO_TASKS)
    assert (step, ask(empty, "full", "sys.finished")) == ("done", 1)
    assert_same_result(result, gpusim.sweep(**TWO_TASKS))


def test_a_run_says_what_it_waits_for_and_goes_on_when_a_worker_resumes(empty, caplog):
    def resume(_):
        if "1 paused. Dask pauses a worker that is short of memory" in caplog.text:
            caplog.clear()
            set_status(empty, "only", "running")

    def join(_):
        if "Waiting for workers to join" in caplog.text and not empty.workers:
            empty.add_worker("only")

    local = gpusim.sweep(**TWO_TASKS)
    assert_same_result(gpusim.sweep(scheduler=empty.client, progress=join, **TWO_TASKS), local)
    set_status(empty, "only", "paused")
    assert_same_result(gpusim.sweep(scheduler=empty.client, progress=resume, **TWO_TASKS), local)


def test_every_status_of_dask_is_known():
    distributed = pytest.importorskip("distributed")
    closing_down = {"stopping", "stopped", "closing", "closed", "failed", "dont_reply"}
    assert {status.name for status in distributed.Status} <= closing_down | workers._STATES.keys()


@pytest.mark.skipif(COMPILER is None, reason="the emulated cards need g++ on Linux")
def test_a_worker_of_dask_cuda_opens_its_first_card_only(empty, tmp_path):
    (tmp_path / "dask_cuda").mkdir()
    (tmp_path / "dask_cuda/initialize.py").touch()
    more = {"prelude": TWO_CARDS, "environment": {"PYTHONPATH": f"{tmp_path}:{ROOT / 'tests'}"}}
    arguments = SHORT | {"replicas": 8}
    for name, flags, used in [
        ("cuda", ["--preload", "dask_cuda.initialize"], [True, False]),
        ("plain", [], [True, True]),
    ]:
        empty.add_worker(name, flags=flags, **more)
        empty.wait()
        result = gpusim.simulate(GRAPH, backend="gpu", scheduler=empty.client, **arguments)
        assert_same_result(result, gpusim.simulate(GRAPH, **arguments))
        opened = "sys.modules['gpusim.engine.backends.gpu.discovery']._cards"
        assert ask(empty, name, f"[index in {opened} for index in (0, 1)]") == used
        empty.kill(name)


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


@pytest.mark.parametrize("request_name", ["gather", "scatter"])
def test_a_scheduler_that_dies_during_a_request_is_not_blamed_on_a_worker(
    tmp_path, monkeypatch, caplog, request_name
):
    distributed = pytest.importorskip("distributed")

    def die(*_, **__):
        cluster.scheduler.kill()
        cluster.scheduler.wait()
        raise OSError("Timed out trying to connect") if request_name == "gather" else RuntimeError

    with Cluster(tmp_path) as cluster, caplog.at_level(logging.INFO, "gpusim"):
        cluster.add_worker("only")
        cluster.wait()
        monkeypatch.setattr(distributed.Client, request_name, die)
        work = [make_job(random_network(9, 20))], [Chunk(0, 0, range(9))]
        with (
            closing(ClusterExecutor(cluster.address, "auto", None)) as executor,
            pytest.raises(gpusim.BackendError, match=r"scheduler at \S+ stopped answering"),
        ):
            executor.run(*work, print, float)
    assert "Worker" not in caplog.text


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
