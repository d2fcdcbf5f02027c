"""The core adds per-node counts up in narrow counters, which must never overflow."""

import pytest

from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.plan import Recording
from support.backends import open_or_skip
from support.engine import assert_same_bits, make_job, random_network, random_points, run


@pytest.mark.parametrize("instruction_set", ["portable", "avx2", "avx512"])
@pytest.mark.parametrize(
    ("nodes", "points", "samples", "window"),
    [
        (40, 1, 300, None),
        (40, 3, 600, 280),
        (40, 70, 100, None),  # The counters fill in the middle of the third replica.
        (40, 70, 50, 16),
        (40, 20, 5, 1),
        (270_001, 1, 6, None),
    ],
)
def test_per_node_counts_equal_numpy(instruction_set, nodes, points, samples, window):
    dt = 0.5 / nodes  # Many nodes stay compromised throughout, and so fill their counters.
    job = make_job(
        random_network(nodes, 80),
        random_points(points),
        (samples * dt, dt, 0),
        "compromised",
        Recording(per_node=True, window=window and window * dt),
    )
    core = open_or_skip(f"cpu-{instruction_set}")
    assert_same_bits(run(job, 3, core), run(job, 3, NumpyBackend()))
