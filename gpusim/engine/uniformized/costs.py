"""What one replica costs by uniformization. See event_driven/costs.py for the constants' role."""

import numpy as np

from gpusim.engine.lanes import lane_bits

_STEP = {1: 2.2, 8: 3.3, 16: 3.4, 32: 3.5, 64: 3.7, 128: 3.8, 256: 4.0, 512: 6.0}
_WEIGHTED_STEP = 1.0
_SAMPLE, _SAMPLE_BYTE, _SAMPLE_LANE = 40.0, 0.03, 1.5
# How much slower a step gets as the graph leaves the caches.
_NODES, _STEP_SLOWDOWN = (1e4, 1e5, 1e6), (1, 2, 3.2)


def uniformized_nanoseconds(
    nodes: int, lanes: int, steps: float, samples: int, *, weighted: bool = False
) -> float:
    bits = 1 if lanes == 1 else max(8, lane_bits(lanes))
    step = (_STEP[bits] + _WEIGHTED_STEP * weighted) * float(
        np.interp(nodes, _NODES, _STEP_SLOWDOWN)
    )
    each_node = _SAMPLE_BYTE * max(1, bits // 8)
    return steps * step + samples * (_SAMPLE + each_node * nodes + _SAMPLE_LANE * lanes)
