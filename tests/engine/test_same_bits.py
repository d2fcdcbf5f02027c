"""The same inputs and seed give the same bits, wherever and however they run."""

from copy import copy
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpusim.engine.backends.numpy_backend import NumpyBackend
from support.backends import open_or_skip
from support.cases import CASES
from support.engine import assert_same_bits, make_job, random_network, run


@pytest.fixture(scope="module", params=["numpy", "cpu-portable", "cpu-avx2", "cpu-avx512", "gpu"])
def backend(request):
    return open_or_skip(request.param)


@cache
def by_numpy(name):
    job, replicas = CASES[name]()
    return job, replicas, run(job, replicas, NumpyBackend())


def skip_unless_it_runs(job, backend):
    if job.method == "event-driven" and backend.name == "gpu":
        pytest.skip("the GPU runs the uniformized method only")


def resized(backend, slots, size):
    backend = copy(backend)
    backend.slots, backend.batch_size = slots, lambda plan: size
    return backend


@pytest.mark.parametrize("name", CASES)
def test_every_back_end_equals_numpy(backend, name):
    job, replicas, expected = by_numpy(name)
    skip_unless_it_runs(job, backend)
    if backend.name == "numpy":
        backend = resized(backend, 1, (replicas + 1) // 2)
    assert_same_bits(run(job, replicas, backend), expected)


def test_another_seed_gives_other_bits():
    job, replicas, expected = by_numpy("one point")
    with pytest.raises(AssertionError):
        assert_same_bits(run(make_job(job.network, seed=2), replicas, NumpyBackend()), expected)


@pytest.mark.parametrize("name", ["one point", "65 points", "steady", "event-driven, weighted"])
@pytest.mark.parametrize(("threads", "size"), [(1, 1), (3, 2), (8, 1000)])
def test_threads_and_batch_size_do_not_matter(backend, name, threads, size):
    job, replicas, expected = by_numpy(name)
    skip_unless_it_runs(job, backend)
    slots = threads if backend.name == "cpu" else backend.slots
    assert_same_bits(run(job, replicas, resized(backend, slots, size)), expected)


def test_a_replica_does_not_depend_on_how_many_there_are(backend):
    job, _, expected = by_numpy("one point")
    assert (run(job, 3, backend)[0].trajectories == expected[0].trajectories[:3]).all()


rates = st.sampled_from([0, 1e-9, 0.03, 0.2, 0.7])


@settings(max_examples=25)
@given(
    shape=st.tuples(st.integers(1, 40), st.integers(0, 90), st.integers(0, 99)),
    flags=st.fixed_dictionaries(dict.fromkeys(["directed", "weighted", "scaled"], st.booleans())),
    points=st.lists(st.tuples(rates, rates, rates, rates), min_size=1, max_size=10),
    start=st.sampled_from(["secure", "compromised", "steady"]),
    seed=st.integers(0, 2**64 - 1),
    event_driven=st.booleans(),
)
def test_any_small_job_equals_numpy(backend, shape, flags, points, start, seed, event_driven):
    if backend.name == "numpy":
        backend = resized(backend, 1, 2)
    event_driven &= backend.name != "gpu"
    method = "event-driven" if event_driven else "uniformized"
    network = random_network(*shape, **flags)
    job = make_job(network, points, (3.5, 1, 1), start, seed=seed, method=method, max_look_back=5)
    result = run(job, 3, backend)
    assert_same_bits(result, run(job, 3, NumpyBackend()))
    assert np.all((result.q >= 0) & (result.q <= 1))


def test_the_cases_reach_what_they_are_named_for():
    assert by_numpy("padded rows")[0].clocks.row_shift == 3
    assert by_numpy("many padded rows")[0].clocks.row_shift == 3
    assert by_numpy("many padded rows")[0].clocks.spread.count > 2**19
    assert by_numpy("padded weighted rows")[0].clocks.row_shift == 3
    assert by_numpy("many rare codes")[0].plan(0).operations.end_codes[-1] < 2**32 * 0.99
    assert by_numpy("steady, not met")[2].outcomes[0].unmet.any()
    for name in filter(lambda name: name.startswith("event-driven, steady"), CASES):
        assert (by_numpy(name)[0]._ancestry(0) is None) == name.endswith("not traced"), name
    assert not by_numpy("steady")[2].outcomes[0].unmet.any()
