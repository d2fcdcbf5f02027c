"""What one replica costs by the event-driven method, as a function of the inputs alone.

The constants are nanoseconds on one AVX2 core, and scripts/benchmark_methods.py checks them. They
decide `--method auto`, so changing them changes the bits that some seeds give.
"""

import math

import numpy as np

from gpusim.arrays import Floats
from gpusim.engine.event_driven.clocks import join_classes
from gpusim.engine.event_driven.node_classes import NodeClasses
from gpusim.engine.lanes import lane_bits
from gpusim.engine.starts import Start, is_named, start_chances
from gpusim.model.network import Network
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule

_TICK = {1: 25.0, 64: 33.0, 128: 48.0, 256: 65.0, 512: 100.0}
_SEARCH, _START, _SAMPLE, _SAMPLE_LANE = 14.0, 400.0, 8.0, 0.7
# How much slower a tick gets as the graph leaves the caches.
_NODES, _SLOWDOWN = (1e4, 1e5, 1e6), (1, 1.9, 3.8)
_GENERATIONS = 100


def _cost(ticks: float, searches: float, nodes: int, lanes: int, samples: int) -> float:
    each = _TICK[1 if lanes == 1 else max(64, lane_bits(lanes))]
    running = (ticks * each + searches * _SEARCH) * float(np.interp(nodes, _NODES, _SLOWDOWN))
    return running + _START + samples * (_SAMPLE + _SAMPLE_LANE * lanes)


def _attacks(network: Network, points: Points, time: float) -> float:
    return float(points.alpha.max() * network.column("alpha_scale").sum() * time)


def least_event_nanoseconds(network: Network, points: Points, schedule: Schedule) -> float:
    """A cheap floor, from the attacks from outside alone."""
    attacks = _attacks(network, points, schedule.t_end)
    return _cost(attacks, 0, network.nodes, len(points), schedule.samples)


def _mean_field(
    classes: NodeClasses, points: Points, q: Floats, t_end: float, ancestry: bool = False
) -> tuple[Floats, Floats]:
    """[point, class]: roughly, the time that a node spends compromised, and its last chance of it.

    It is a mean field over the classes, stepped from `q` one recovery time after another.
    """
    network = classes.network
    recovery = np.outer(points.recovery, classes.means(network.column("recovery_scale")))
    attack = np.outer(points.alpha * (not ancestry), classes.means(network.column("alpha_scale")))
    spread = points.gamma[:, None]
    mean_recovery = (recovery @ classes.sizes / network.nodes)[:, None]
    if not network.graph.directed and network.graph.edges:
        # A node is likely to be attacking the neighbour that compromised it, to no effect. This
        # correction gives the pair approximation's threshold on a regular graph.
        along_one_arc = spread * classes.out_weights.sum() / (2 * network.graph.edges)
        spread = spread / (1 + along_one_arc / np.maximum(mean_recovery, along_one_arc + 1e-300))
    step = t_end / np.maximum(mean_recovery * t_end, 8)
    total = np.zeros_like(recovery)
    for generation in range(_GENERATIONS):
        pressure = attack + spread * (q @ classes.mixing)
        previous, q = q, (q + step * pressure) / (1 + step * (pressure + recovery))
        if ancestry:
            q *= recovery > 0  # The state of a node that never recovers is never in doubt.
        left = np.maximum(t_end - generation * step, 0)
        if generation == _GENERATIONS - 1 or np.allclose(q, previous, 1e-3, 0):
            break
        total += q * np.minimum(step, left)
    return total + q * left, q


def _long_time(points: Points) -> float:
    """Long enough for the slowest point to settle."""
    recovery = points.recovery[points.recovery > 1e-100]
    return _GENERATIONS / float(recovery.min()) if len(recovery) else 1.0


def _ticks(classes: NodeClasses, points: Points, times: Floats) -> tuple[float, float]:
    """The nodes' ticks, and those outside the busiest class. The worst lane sets who is active."""
    joined, tops = join_classes(classes, points.recovery.max(), points.gamma.max())
    ticks = np.bincount(joined, times.max(axis=0) * classes.sizes) * tops
    return float(ticks.sum()), float(ticks.sum() - ticks.max())


def event_nanoseconds(
    classes: NodeClasses, points: Points, schedule: Schedule, start: Start, lanes: int
) -> float:
    """From time 0."""
    network, t_end = classes.network, schedule.t_end
    q = np.full(len(classes.sizes), float(is_named(start, "compromised")))
    if not isinstance(start, str):
        q = np.bincount(classes.of_node, start_chances(start, network.nodes)) / classes.sizes
    if is_named(start, "steady"):
        times = _mean_field(classes, points, q, _long_time(points))[1] * t_end
    else:
        times = _mean_field(classes, points, q, t_end)[0]
    attacks = _attacks(network, points, t_end)
    if not q.any() and not is_named(start, "steady"):
        times *= min(1, attacks / 2)  # Nothing happens before the first.
    ticks, searches = _ticks(classes, points, times)
    ticks += attacks + q @ classes.sizes / 4
    return _cost(ticks, searches, network.nodes, lanes, schedule.samples)


def ancestry_nanoseconds(
    classes: NodeClasses, points: Points, most_ticks: int, uniformized: float
) -> float:
    """Of a steady draw. `classes` are of the reversed arcs; `uniformized` is that way's cost."""
    nodes, everyone = classes.network.nodes, np.ones(len(classes.sizes))
    times, _ = _mean_field(classes, points, everyone, _long_time(points), ancestry=True)
    ticks, searches = _ticks(classes, points, times)
    ticks += _attacks(classes.network, points, _long_time(points) / _GENERATIONS * math.log(nodes))
    traced = _cost(ticks + nodes / 4, searches, nodes, 2 * len(points), 0)
    # Ancestries vary most near the threshold. One that is cut off is traced twice.
    cut_off = float(np.interp(ticks / most_ticks, (0.3, 1), (0, 1)))
    return traced + cut_off * (traced + uniformized)
