"""A healthy cluster: one worker with one thread, and one with two."""

import signal
import sys
from contextlib import closing

import pytest

import gpusim
from gpusim.cluster.executor import TASKS_PER_WORKER, ClusterExecutor
from gpusim.engine.work import Chunk
from gpusim.resources import usable_cores
from support.cluster import LOOPBACK_ONLY
from support.engine import make_job, random_network
from support.runs import (
    GRAPH,
    PATIENCE,
    SHORT,
    SHORT_FLAGS,
    assert_same_result,
    replicas_reached,
    saves,
    started,
    wait_until,
)

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
# Each worker notes the graphs that it is sent, and the most batches that it has run at once.
WATCHED = """
import functools, time
from gpusim.cluster import tasks
from gpusim.engine.job import Job
seen = sys.seen = {"graphs": 0, "most": 0, "running": set()}
unpack, run_batch = tasks.unpack_network, Job._run_batch
@functools.wraps(unpack)
def unpacking(parcel):
    seen["graphs"] += 1
    return unpack(parcel)
def running(*arguments):
    seen["running"].add(mark := object())
    seen["most"] = max(seen["most"], len(seen["running"]))
    try:
        time.sleep(0.005)
        return run_batch(*arguments)
    finally:
        seen["running"].remove(mark)
tasks.unpack_network, Job._run_batch = unpacking, running
"""


@pytest.fixture(scope="module", autouse=True)
def workers(cluster):
    cluster.add_worker("one", 1, prelude=WATCHED)
    cluster.add_worker("two", 2, prelude=WATCHED)
    cluster.wait()


def seen(cluster, expression):
    found = cluster.client.run(eval, expression, {"sys": sys})
    return {name: found[address] for name, address in cluster.addresses().items()}


def tasks_known(cluster):
    return cluster.client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))


@pytest.mark.parametrize("initial", ["secure", "steady", ["1"]])
def test_a_cluster_gives_the_same_bits(cluster, initial):
    graphs = GRAPH, random_network(9, 20, directed=True, weighted=True, scaled=True)
    arguments = {"alpha": [1e-3, 0.1, 30], "t_end": 4, "seed": 1, "replicas": 150}
    arguments |= dict.fromkeys(["series", "quantiles", "law", "per_node", "trajectories"], True)
    spread = gpusim.sweep(graphs, initial=initial, scheduler=cluster.client, **arguments)
    local = gpusim.sweep(graphs, initial=initial, **arguments)
    assert_same_result(spread, local)
    assert spread.to_dict() == local.to_dict()
    assert cluster.client.status == "running"
    wait_until(lambda: not tasks_known(cluster))


@pytest.mark.parametrize("method", ["uniformized", "event-driven"])
def test_phases_and_a_random_start_reach_the_workers(cluster, method):
    phases = [{"time": 0.5, "alpha_scale": 4}, {"time": 1.5, "graph": "ring:n=14"}]
    arguments = {"phases": phases, "period": 2, "initial": "random:2", "susceptibility": True}
    arguments |= {"t_end": 4, "seed": 1, "replicas": 50, "series": True, "method": method}
    spread = gpusim.sweep(GRAPH, scheduler=cluster.client, **arguments)
    assert_same_result(spread, gpusim.sweep(GRAPH, **arguments))


def test_both_methods_in_one_run(cluster):
    arguments = {"alpha": [1e-4, 30], "gamma": 1e-3, "t_end": 30, "seed": 1, "replicas": 6}
    spread = gpusim.sweep("ring:n=50", scheduler=cluster.client, **arguments)
    assert spread.method == "event-driven+uniformized"
    assert_same_result(spread, gpusim.sweep("ring:n=50", **arguments))


def test_the_command_takes_an_address_or_a_file(cluster, cli, tmp_path):
    command = ("simulate", GRAPH, *SHORT_FLAGS, "--seed", 1, "--target-se", 0.003, "--json")
    for scheduler in (cluster.address, cluster.address.removeprefix("tcp://"), cluster.file):
        assert cli(*command, "--scheduler", scheduler).json == cli(*command).json


def test_an_executor_sends_its_graph_once_and_bounds_its_tasks(cluster, core):
    network, before, in_flight = random_network(300, 900), seen(cluster, "sys.seen['graphs']"), []

    def count_tasks(_):
        states = cluster.client.processing().values()
        in_flight.extend(sum(key.startswith("run_chunks") for key in keys) for keys in states)

    with closing(ClusterExecutor(cluster.client, "auto", None)) as executor:
        for seed in range(3):
            job, done = make_job(network, times=(100, 50, 0), seed=seed), {}
            executor.run([job], [Chunk(0, 0, range(3000))], done.__setitem__, count_tasks)
            assert sorted(replica for chunk in done for replica in chunk.replicas) == [*range(3000)]
    after = seen(cluster, "sys.seen['graphs']")
    assert {name: after[name] - before[name] for name in after} == {"one": 1, "two": 1}
    assert 1 <= max(in_flight) <= TASKS_PER_WORKER
    assert seen(cluster, "sys.seen['most']") == {"one": 1, "two": min(2, usable_cores())}


def test_a_workers_error_names_the_worker(cluster):
    if gpusim.devices()[0].available:
        pytest.skip("needs a machine without a GPU")
    with pytest.raises(gpusim.BackendError, match=r"Worker tcp://127\.0\.0\.1:\d+: "):
        gpusim.simulate(GRAPH, backend="gpu", scheduler=cluster.client, **SHORT)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_saves_and_the_run_carries_on_without_the_cluster(cluster, tmp_path):
    command = ("simulate", GRAPH, "--t-end", 30, "--seed", 5, "--method", "uniformized")
    flags = ("--replicas", 10**9, "--scheduler", cluster.file, "--out", tmp_path)
    with started(*command, *flags, prelude=LOOPBACK_ONLY) as process:
        wait_until(lambda: saves(tmp_path), process)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert [line.split()[0] for line in err.splitlines() if "gone" not in line] == [
        "Generated",
        "Stopped.",
    ]
    wait_until(lambda: not tasks_known(cluster))
    replicas = replicas_reached(tmp_path) + 100
    arguments = SHORT | {"t_end": 30, "replicas": replicas}
    assert_same_result(
        gpusim.simulate(GRAPH, out=tmp_path, **arguments), gpusim.simulate(GRAPH, **arguments)
    )


def test_a_killed_client_frees_workers_from_a_long_replica(cluster):
    command = ("simulate", "ring:n=1000", "--t-end", 1e10, "--dt", 1e9, "--method", "uniformized")
    with started(*command, "--scheduler", cluster.file, prelude=LOOPBACK_ONLY) as process:
        wait_until(lambda: all(seen(cluster, "len(sys.seen['running'])").values()), process)
    wait_until(lambda: not any(seen(cluster, "len(sys.seen['running'])").values()))
    wait_until(lambda: not tasks_known(cluster))
