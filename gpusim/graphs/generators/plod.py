"""PLOD: Palmer and Steffan, "Generating Network Topologies That Obey Power Laws" (2000)."""

from collections.abc import Mapping

import numpy as np

from gpusim.arrays import Ints
from gpusim.graphs.generators import portable

_BLOCK = 1 << 18


def plod_credits(n: int, given: Mapping[str, float], stream: portable.Stream) -> Ints:
    """floor(beta · x^-alpha) for x uniform on 1..n, and at most n - 1."""
    alpha = given["alpha"] if "alpha" in given else 1 / given["exponent"]
    logs = portable.log(np.arange(1, n + 1))
    drawn = stream.randint(0, n, n, np.int64)
    falls = alpha * logs

    def credit_of_each_x(log_beta: float) -> Ints:
        # The margin keeps a product that is exactly whole from rounding down.
        return np.searchsorted(logs[:-1], log_beta - falls + 1e-12, side="right")

    log_beta = float(portable.log(given["beta"]) if "beta" in given else falls[-1])
    if "degree" in given:
        times_drawn = np.bincount(drawn, minlength=n)
        low, log_beta = -1.0, float(falls[-1] + logs[-1])
        for _ in range(40):
            middle = (low + log_beta) / 2
            if credit_of_each_x(middle) @ times_drawn < given["degree"] * n:
                low = middle
            else:
                log_beta = middle
    return credit_of_each_x(log_beta)[drawn]


def plod_edges(credits: Ints, stream: portable.Stream) -> Ints:
    """Link uniformly random pairs that both have credit left, until no such pair is unlinked."""
    left, edges = credits.tolist(), set[int]()
    active = np.flatnonzero(credits)

    def spend(ones: Ints, others: Ints) -> None:
        lows, highs = np.minimum(ones, others).tolist(), np.maximum(ones, others).tolist()
        for low, high in zip(lows, highs, strict=True):
            if left[low] and left[high] and low != high and (key := high << 32 | low) not in edges:
                edges.add(key)
                left[low] -= 1
                left[high] -= 1

    # While this holds, over half of the pairs are free, so random draws make progress.
    while len(active) * (len(active) - 1) > 4 * len(edges):
        for start in range(0, len(active), 2 * _BLOCK):
            size = min(_BLOCK, (len(active) - start + 1) // 2)
            spend(*active[stream.randint(0, len(active), (2, size), np.int64)])
        active = active[np.array([left[node] > 0 for node in active.tolist()])]
    # Trying each remaining pair once, in random order, is the same process and is sure to end.
    ones, others = np.triu_indices(len(active), 1)
    order = stream.permutation(len(ones))
    spend(active[ones[order]], active[others[order]])
    return np.fromiter(edges, np.int64, len(edges))
