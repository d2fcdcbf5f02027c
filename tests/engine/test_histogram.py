"""CountHistogram against plain sorting and counting."""

from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gpusim.engine.histogram import CountHistogram

EDGES = [0, 15, 16, 255, 2**31, 2**32 - 17, 2**32 - 1]
entries = st.dictionaries(
    st.tuples(st.integers(0, 3), st.integers(0, 70) | st.sampled_from(EDGES)),
    st.sampled_from([1, 127, 128, 255, 256, 65_535, 2**32 - 1, 2**32, 2**60]),
)


def histogram_of(counts):
    keys = sorted(counts)
    return CountHistogram(
        np.array([cell << 32 | value for cell, value in keys], np.int64),
        np.array([counts[key] for key in keys], np.int64),
    )


@given(st.lists(entries, min_size=2, max_size=4))
def test_counts_stay_exact_as_they_outgrow_each_type(parts):
    first, *others = map(histogram_of, parts)
    total = sum(others, first)
    keys = zip(total.cells.tolist(), total.values.tolist(), strict=True)
    expected = sum(map(Counter, parts), Counter())
    assert list(zip(keys, total.counts.tolist(), strict=True)) == sorted(expected.items())
    assert first.counts.tolist() == [parts[0][key] for key in sorted(parts[0])]


@given(st.integers(1, 600), st.sampled_from([1, 20, 300, 2**32]), st.integers(0, 100))
def test_quantiles_are_those_of_the_sorted_samples(replicas, spread, percent):
    samples = np.random.default_rng(replicas).integers(spread, size=(replicas, 3), dtype=np.uint32)
    samples[:, 1] = ~samples[:, 1]
    found = CountHistogram.from_samples(samples).quantile(np.arange(3), percent / 100, replicas)
    rank = max(1, -(-percent * replicas // 100))
    assert found.tolist() == np.sort(samples, axis=0)[rank - 1].tolist()
