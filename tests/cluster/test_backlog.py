import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim import BackendError
from gpusim.cluster.executor import Backlog
from gpusim.cluster.workers import TASK_SECONDS, Pace
from gpusim.engine.work import Chunk, work_of
from support.engine import make_job, random_network

POINTS = [[0.05, 0.2, 0.1, 0], [50, 0.2, 0.1, 0]]
JOBS = [make_job(random_network(200, 500), POINTS, (300, 1, 1), seed=seed) for seed in (1, 2)]


@given(
    st.lists(st.integers(1, 400), min_size=4, max_size=4),
    st.floats(1e6, 1e10),
    st.integers(1, 8),
    st.sets(st.integers(0, 30), max_size=4),
)
def test_every_replica_is_given_out_once(counts, task_work, threads, lost):
    todo = [Chunk(at // 2, at % 2, range(7, 7 + count)) for at, count in enumerate(counts)]
    backlog, done, number = Backlog(JOBS, todo), [], 0
    while backlog:
        task = backlog.take(Pace(task_work), 0.5, threads)
        assert len({chunk.job for chunk in task}) == 1
        if number in lost:
            backlog.give_back(task, lost=True)
        else:
            done += task
        number += 1
    flat = [
        sorted((u.job, u.pack, r) for u in chunks for r in u.replicas) for chunks in (done, todo)
    ]
    assert flat[0] == flat[1]


@pytest.mark.parametrize("speed", [0.02, 1, 300])
def test_tasks_settle_at_a_few_seconds_whatever_the_speed(speed):
    backlog, pace = Backlog(JOBS, [Chunk(0, 1, range(2**32))]), Pace(5e7)
    for _ in range(8):
        work = work_of(JOBS, backlog.take(pace, 0.5, 1))
        pace.learn(work, seconds := work / 1e9 / speed, 0)
    assert seconds == pytest.approx(TASK_SECONDS, rel=0.05)


def test_a_device_that_is_slow_over_any_batch_is_kept_full():
    backlog, pace = Backlog(JOBS, [Chunk(0, 1, range(2**32))]), Pace(5e7)
    for _ in range(4):
        (chunk,) = backlog.take(pace, 0.5, 1)
        pace.learn(work_of(JOBS, [chunk]), 10, 4096 * JOBS[0].nanoseconds[1])
    assert len(chunk.replicas) == 4096


def test_work_that_kills_worker_after_worker_ends_the_run():
    backlog = Backlog(JOBS, [Chunk(0, 0, range(100))])
    for _ in range(4):
        backlog.give_back(backlog.take(Pace(5e7), 1, 1), lost=False)
        backlog.give_back(backlog.take(Pace(5e7), 1, 1), lost=True)
    with pytest.raises(BackendError, match="lost with 5 workers"):
        backlog.give_back(backlog.take(Pace(5e7), 1, 1), lost=True)
