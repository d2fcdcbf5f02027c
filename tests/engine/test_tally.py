"""Reducing as we go gives what a calculation on all the trajectories gives."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gpusim.engine.histogram import CountHistogram
from gpusim.engine.reduction import Reduction
from gpusim.engine.tally import Tally
from gpusim.results.intervals import Estimate
from support.engine import make_job, random_network, random_points, run


@pytest.mark.parametrize("t_end", [7, 8])
def test_every_output_follows_from_the_trajectories(backend, t_end):
    results = run(make_job(random_network(20, 40), random_points(3), (t_end, 1, 2)), 40, backend)
    outcome = results.outcomes[0]
    reference = results[0].trajectories[:, 3:].mean(axis=1) / 20
    for point, result in enumerate(results):
        paths = result.trajectories.astype(float)
        kept, half = paths[:, 3:], (t_end - 2) // 2
        q = kept.mean(axis=1) / 20
        assert (result.q, result.q_se) == pytest.approx((q.mean(), q.std(ddof=1) / 40**0.5))
        assert result.mean == pytest.approx(paths.mean(axis=0))
        assert result.std == pytest.approx(paths.std(axis=0, ddof=1))
        for level in (0, 0.025, 0.5, 0.9, 1):
            assert (
                result.quantile(level) == np.quantile(paths, level, 0, method="inverted_cdf")
            ).all()
        assert result.count_pmf == pytest.approx(
            np.bincount(kept.ravel().astype(int), minlength=21) / kept.size
        )
        assert result.node_probabilities.mean() == pytest.approx(result.q)
        assert result.window_ends.tolist() == [4, 6, t_end]
        windows = [kept[:, first : first + 2].mean() for first in (0, 2, 4)]
        assert result.window_node_q.sum(axis=1) == pytest.approx(windows)
        assert outcome.exceedance().mean[point] == pytest.approx((kept > 3).mean())
        assert outcome.exceedance().nonzero[point] == (kept > 3).any(axis=1).sum()
        assert outcome.drift.mean[point] == pytest.approx(
            (kept[:, -half:] - kept[:, :half]).mean() / 20
        )
        paired = outcome.difference(0).at(point)
        assert paired == pytest.approx(
            [(q - reference).mean(), (q - reference).std(ddof=1) / 40**0.5]
        )


samples = arrays(
    np.uint32,
    st.tuples(st.integers(1, 9), st.just(3)),
    elements=st.integers(0, 5) | st.integers(0, 2**31),
)


@given(samples, samples)
def test_histograms_add_up(first, second):
    total = CountHistogram.from_samples(first) + CountHistogram.from_samples(second)
    expected = Counter(
        (cell, int(value)) for row in [*first, *second] for cell, value in enumerate(row)
    )
    found = zip(
        zip(total.cells.tolist(), total.values.tolist(), strict=True), total.counts, strict=True
    )
    assert list(found) == sorted(expected.items())


@given(
    st.lists(st.integers(0, 3), min_size=2, max_size=9), st.sampled_from([0, 2**30, 2**31, 2**61])
)
def test_sums_stay_exact_past_64_bits(offsets, base):
    def tally(offset):
        batch = Reduction(np.full((3, 1, 1), base + offset), *[None] * 5)
        return Tally.of_batch(batch, 0, (0,), np.zeros(1, int), np.zeros(1, int))

    total = sum(map(tally, offsets[1:]), tally(offsets[0]))
    assert total.products[0, 0] == sum((base + offset) ** 2 for offset in offsets)
    se = Estimate.of(total.replicas, total.sums[0], total.squares[0], total.cubes, 0).se[0]
    assert se == pytest.approx(np.std(offsets, ddof=1) / len(offsets) ** 0.5, abs=1e-12)


@given(st.integers(1, 62), st.integers(1, 40), st.integers(0, 2**32))
def test_sums_of_powers_are_exact_at_any_size(bits, replicas, seed):
    figures = np.random.default_rng(seed).integers(2**bits // 64 + 1, size=(3, replicas, 3))
    none = np.zeros(3, np.int64)
    tally = Tally.of_batch(Reduction(figures, *[None] * 5), 0, (2,), none, none)
    totals = figures[0].astype(object)
    apart = totals - totals[:, 2:]
    assert tally.squares.tolist() == (figures.astype(object) ** 2).sum(axis=1).tolist()
    assert tally.cubes.tolist() == (totals**3).sum(axis=0).tolist()
    assert tally.products.tolist() == [(totals * totals[:, 2:]).sum(axis=0).tolist()]
    assert tally.difference_cubes.tolist() == [(apart**3).sum(axis=0).tolist()]
    assert tally.differing.tolist() == [(apart != 0).sum(axis=0).tolist()]
