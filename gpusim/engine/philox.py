"""Philox4x32-10 in numpy: the twin of kernels/philox.h."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from gpusim.arrays import Words64

LOW_HALF = 0xFFFFFFFF


class Stream(IntEnum):
    CODE = 0
    RARE = 1
    COIN_HIGH = 2
    COIN_LOW = 3
    INTERVAL = 4
    EVENT = 5
    # Drawn by the host alone.
    STRETCH_SEED = 24
    START_SIZE = 25
    START_NODE = 26


def philox(seed: int, replica: ArrayLike, stream: int, index: ArrayLike) -> Words64:
    """The four 32-bit words of each block, along a new first axis."""
    index = np.asarray(index, np.uint64)
    w0, w1 = index & LOW_HALF, index >> 32
    w2, w3 = np.asarray(replica, np.uint64), np.asarray(int(stream), np.uint64)
    key0, key1 = seed & LOW_HALF, seed >> 32
    for _ in range(10):
        p0, p1 = w0 * 0xD2511F53, w2 * 0xCD9E8D57
        w0, w1 = (p1 >> 32) ^ w1 ^ key0, p1 & LOW_HALF
        w2, w3 = (p0 >> 32) ^ w3 ^ key1, p0 & LOW_HALF
        key0, key1 = (key0 + 0x9E3779B9) & LOW_HALF, (key1 + 0xBB67AE85) & LOW_HALF
    return np.stack([w0, w1, w2, w3]).astype(np.uint64, copy=False)


def wide_words(seed: int, replica: ArrayLike, stream: int, index: ArrayLike) -> Words64:
    """The first 64 bits of each block."""
    words = philox(seed, replica, stream, index)
    return np.asarray(words[0] << 32 | words[1])


def step_words(seed: int, replicas: Words64, stream: int, first: Words64, count: int) -> Words64:
    """[step, replica]: one word for each of `count` steps, from each replica's first."""
    first_steps = first + 4 * np.arange(count // 4 + 2, dtype=np.uint64)[:, None]
    blocks = philox(seed, replicas, stream, first_steps >> 2)
    words = blocks.swapaxes(0, 1).reshape(-1, len(replicas))
    return np.take_along_axis(words, np.arange(count)[:, None] + (first & 3).astype(np.intp), 0)
