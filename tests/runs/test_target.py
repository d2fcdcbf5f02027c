"""--target-se."""

import pytest

import gpusim
from support.runs import (
    GRAPH,
    SHORT,
    assert_same_result,
    interrupt_at_first_save,
    load_quietly,
    pieces,
)

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
TARGET = 0.008


def run(**more):
    arguments = {"alpha": [0.1, 0.2, 30], "replicas": 10, "target_se": TARGET, **SHORT}
    return gpusim.sweep(GRAPH, **arguments | more)


@pytest.fixture(scope="module")
def unbroken():
    return run()


def test_each_pack_stops_at_the_first_rung_that_meets_the_target(unbroken):
    assert (unbroken.q_se < TARGET).all()
    slow, _, fast = unbroken.columns["replicas"].tolist()
    assert fast == 30
    rungs = [100, 120, 150, 200, 250, 300, 400, 500]
    plain = run(target_se=None, replicas=slow)
    assert plain.q[:2].tolist() == unbroken.q[:2].tolist()
    for earlier in rungs[: rungs.index(slow)][-2:]:
        assert run(target_se=None, replicas=earlier).q_se.max() >= TARGET


def test_an_interrupted_or_damaged_run_makes_the_same_choices(tmp_path, unbroken, eager_saves):
    def stop_now_and_then(_):
        if next(reports) % 7 == 6:
            raise KeyboardInterrupt

    reports, stops = iter(range(10**6)), 0
    while True:
        try:
            result = run(out=tmp_path, progress=stop_now_and_then, threads=1)
            break
        except KeyboardInterrupt:
            stops += 1
    assert stops > 3
    assert_same_result(result, unbroken)
    for piece in pieces(tmp_path)[::2]:
        piece.unlink()
    assert not load_quietly(tmp_path).finished
    assert_same_result(run(out=tmp_path), unbroken)
    assert gpusim.load(tmp_path).to_dict() == unbroken.to_dict()


def test_a_run_stopped_on_a_rung_is_not_called_finished(tmp_path, monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        run(
            alpha=0.1,
            out=tmp_path,
            threads=1,
            progress=interrupt_at_first_save(tmp_path, monkeypatch),
        )
    part = load_quietly(tmp_path)
    assert (part.replicas, part.finished) == (30, False)


@pytest.mark.parametrize("first", [{"target_se": 2 * TARGET}, {"max_replicas": 77}])
def test_a_tighter_target_or_a_higher_cap_extends_the_run(tmp_path, unbroken, first):
    assert run(out=tmp_path, **first)[0].replicas < unbroken[0].replicas
    assert_same_result(run(out=tmp_path), unbroken)


def test_the_cap_is_stated_when_it_is_hit(tmp_path):
    with pytest.warns(gpusim.GpusimWarning, match=r"cap of 77 replicas.*at 2 of 3 points"):
        result = run(max_replicas=77, out=tmp_path)
    assert result.columns["replicas"].tolist() == [77, 77, 30]
    assert result.to_dict()["max_replicas"] == 77
    assert gpusim.load(tmp_path).finished


@pytest.mark.parametrize("target", [0, -1, float("nan"), float("inf"), "small"])
def test_a_bad_target_is_refused(target):
    with pytest.raises(gpusim.InputError, match="target-se must be"):
        run(target_se=target)


def test_a_cap_without_a_target_is_refused():
    with pytest.raises(gpusim.InputError, match="Give both"):
        run(target_se=None, max_replicas=100)
