"""G(n, p), in time proportional to its edges."""

import numpy as np

from gpusim.arrays import Ints
from gpusim.graphs import edge_keys
from gpusim.graphs.generators import portable

_BLOCK = 1 << 15


def _keys(pairs: Ints) -> Ints:
    """Pair number t(t - 1)/2 + s is the edge from s to t."""
    targets = ((1 + np.sqrt(1 + 8.0 * pairs)) / 2).astype(np.int64)
    targets -= targets * (targets - 1) // 2 > pairs
    targets += targets * (targets + 1) // 2 <= pairs
    return edge_keys.pack(pairs - targets * (targets - 1) // 2, targets, directed=True)


def random_edges(n: int, p: float, stream: portable.Stream) -> Ints:
    """Walk through all pairs in order, jumping over geometric runs of absent edges."""
    total, last = n * (n - 1) // 2, -1
    blocks = [np.empty(0, np.int64)]
    log_absent = portable.log_complement(p) if p < 1 else -np.inf
    while log_absent < 0:
        with np.errstate(over="ignore"):
            absent = portable.log(1 - stream.random_sample(_BLOCK)) / log_absent
        pairs = last + np.cumsum(np.minimum(absent, 2.0 * total).astype(np.int64) + 1)
        beyond = pairs >= total
        if beyond.any():
            blocks.append(_keys(pairs[: beyond.argmax()]))
            break
        blocks.append(_keys(pairs))
        last = int(pairs[-1])
    return np.concatenate(blocks)


def complete_edges(n: int) -> Ints:
    total = n * (n - 1) // 2
    keys = np.empty(total, np.int64)
    for start in range(0, total, _BLOCK):
        keys[start : start + _BLOCK] = _keys(np.arange(start, min(start + _BLOCK, total)))
    return keys
