"""Replicas are independent, so the error bars mean what they say."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gpusim.engine import job as job_module
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.plan import Recording
from gpusim.engine.uniformized import operations
from gpusim.engine.uniformized.operations import build_operations
from support.chain import node_probabilities
from support.checks import FALSE_ALARM, fits_probabilities, within_error
from support.engine import assert_same_bits, make_job, random_network, run

POINT = [0.1, 0.3, 0.15, 0]
both_methods = pytest.mark.parametrize("method", ["uniformized", "event-driven"])


@both_methods
def test_replicas_are_uncorrelated(core, method):
    def paths(seed):
        job = make_job(
            random_network(8, 14),
            POINT,
            (4, 2, 0),
            recording=Recording(trajectories=True),
            seed=seed,
            method=method,
        )
        return run(job, 2**16, core)[0].trajectories[:, -1].astype(float)

    def uncorrelated(pairs):
        return within_error([np.corrcoef(a, b)[0, 1] for a, b in pairs], 2**-7.5, 0)

    first, second = paths(1), paths(2)
    half = len(first) // 2
    assert uncorrelated([(first[:half], first[lag:][:half]) for lag in (1, 2, 4, 32, 256, half)])
    assert uncorrelated([(first[:half], second[lag:][:half]) for lag in (0, 1)])
    assert not uncorrelated([(first[:half], first[1:][:half] + 0.05 * first[:half])])


@both_methods
def test_95_percent_intervals_cover_95_percent_of_the_time(core, method):
    network, runs = random_network(6, 10), 600
    exact = node_probabilities(network, POINT).mean()
    job = make_job(network, POINT, (90, 1, 50), recording=Recording(law=True), method=method)
    covered = naive = 0
    for seed in range(runs):
        result = run(replace(job, seed=seed), 30, core)[0]
        low, high = result.q_interval
        covered += low <= exact <= high
        # The control treats the samples of one replica as independent.
        counts, shares = result.count_law
        spread = np.sqrt(shares @ (counts / 6 - result.q) ** 2 / (30 * 40))
        naive += abs(result.q - exact) <= 1.96 * spread
    assert stats.binomtest(int(covered), runs, 0.95).pvalue > FALSE_ALARM
    assert stats.binomtest(int(naive), runs, 0.95).pvalue < FALSE_ALARM


def test_the_rare_range_is_exact_by_itself(backend, monkeypatch):
    """As on a graph with as many clocks as codes, where no operation owns a whole code."""

    def all_rare(clocks, points):
        ops = build_operations(clocks, points)
        ends = np.append(ops.end_codes[:-1] / ops.end_codes[-1] * 2.0**64, 0).astype(np.uint64)
        ends[-1] = 2**64 - 1
        return replace(ops, end_codes=ops.end_codes * 0, last_rare_codes=ends)

    monkeypatch.setattr(job_module, "build_operations", all_rare)
    network, points = (
        random_network(6, 12, 2, directed=True, scaled=True),
        [POINT, [0.3, 0.1, 0.3, 0]],
    )
    results = run(
        make_job(network, points, (4, 4, 0), recording=Recording(per_node=True)), 8000, backend
    )
    found = [result.node_probabilities for result in results]
    exact = [node_probabilities(network, point, 4) for point in points]
    assert fits_probabilities(found, 8000, exact)
    assert not fits_probabilities(found, 8000, exact[::-1])


@pytest.mark.parametrize("coin_bits", [0, 1, 20])
def test_weights_are_exact_wherever_the_coin_comes_from(backend, coin_bits, monkeypatch):
    """From a word of its own, as on a large graph; half from ties; or all from the code."""
    monkeypatch.setattr(operations, "_coin_bits", lambda *_: coin_bits)
    network = random_network(6, 12, 2, directed=True, weighted=True, scaled=True)
    points = [POINT, [0.3, 0.1, 0.3, 0]]
    job = make_job(network, points, (2, 2, 0), recording=Recording(per_node=True))
    assert job.plan(0).operations.coin_bits == coin_bits
    results = run(job, 8000, backend)
    found = [result.node_probabilities for result in results]
    exact = [node_probabilities(network, point, 2) for point in points]
    assert fits_probabilities(found, 8000, exact)
    assert not fits_probabilities(found, 8000, exact[::-1])
    assert_same_bits(run(job, 200, backend), run(job, 200, NumpyBackend()))
