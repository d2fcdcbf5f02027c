"""What one replica costs by the event-driven method, as a function of the inputs alone.

The constants are nanoseconds on one AVX2 core, and scripts/benchmark_methods.py checks them. They
decide `--method auto`, so changing them changes the bits that some seeds give.
"""

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.engine.event_driven.node_classes import NodeClasses
from gpusim.model.network import Network
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule

_EVENT, _EVENT_CLASSES, _EVENT_START, _EVENT_SAMPLE = 31.0, 14.0, 400.0, 3.0
# How much slower an event gets as the graph leaves the caches.
_NODES, _EVENT_SLOWDOWN = (1e4, 1e5, 1e6), (1, 1.9, 3.8)
_GENERATIONS = 100


def _event_cost(events: Floats, schedule: Schedule, nodes: int, classes: int) -> float:
    each = (_EVENT + _EVENT_CLASSES * (classes > 1)) * np.interp(nodes, _NODES, _EVENT_SLOWDOWN)
    return float((events * each + _EVENT_START + _EVENT_SAMPLE * schedule.samples).sum())


def least_event_nanoseconds(network: Network, points: Points, schedule: Schedule) -> float:
    """A cheap floor, from the attacks from outside alone."""
    attacks = points.alpha * network.column("alpha_scale").sum() * schedule.t_end
    return _event_cost(attacks, schedule, network.nodes, 1)


def _compromised_time(
    classes: NodeClasses, points: Points, t_end: float, initial: Indices
) -> Floats:
    """[point, class]: a rough mean of the time that a node spends compromised.

    It is a mean field over the classes, stepped one recovery time after another.
    """
    network = classes.network
    recovery = np.outer(points.recovery, classes.means(network.column("recovery_scale")))
    attack = np.outer(points.alpha, classes.means(network.column("alpha_scale")))
    spread = points.gamma[:, None]
    mean_recovery = (recovery @ classes.sizes / network.nodes)[:, None]
    if not network.graph.directed and network.graph.edges:
        # A node is likely to be attacking the neighbour that compromised it, to no effect. This
        # correction gives the pair approximation's threshold on a regular graph.
        along_one_arc = spread * classes.out_weights.sum() / (2 * network.graph.edges)
        spread = spread / (1 + along_one_arc / np.maximum(mean_recovery, along_one_arc + 1e-300))
    step = t_end / np.maximum(mean_recovery * t_end, 8)
    q = np.bincount(classes.of_node[initial], minlength=len(classes.sizes)) / classes.sizes
    total = np.zeros_like(recovery)
    for generation in range(_GENERATIONS):
        pressure = attack + spread * (q @ classes.mixing)
        previous, q = q, (q + step * pressure) / (1 + step * (pressure + recovery))
        left = np.maximum(t_end - generation * step, 0)
        if generation == _GENERATIONS - 1 or np.allclose(q, previous, 1e-3, 0):
            break
        total += q * np.minimum(step, left)
    total += q * left
    if len(initial):
        return total
    attacks = (attack @ classes.sizes * t_end)[:, None]
    return np.asarray(total * np.minimum(1, attacks / 2))  # Nothing happens before the first.


def event_nanoseconds(
    classes: NodeClasses, points: Points, schedule: Schedule, initial: Indices
) -> float:
    bounds = np.outer(points.recovery, classes.top_recovery_scales)
    bounds += np.outer(points.gamma, classes.top_out_weights)
    events = _compromised_time(classes, points, schedule.t_end, initial) * bounds @ classes.sizes
    events += points.alpha * classes.network.column("alpha_scale").sum() * schedule.t_end
    return _event_cost(
        events + len(initial) / 4, schedule, classes.network.nodes, len(classes.sizes)
    )
