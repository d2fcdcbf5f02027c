"""Small jobs that between them take every path through the kernels: name → (job, replicas)."""

from functools import partial

import numpy as np

from gpusim.engine.plan import Recording
from gpusim.model.phases import Phase, Phases
from support.engine import DEFAULT_POINT, make_job, random_network, random_points

_LEAN = Recording(series=True, law=True, per_node=True)


def _case(points=1, size=(70, 160), replicas=7, shape="", **more):
    flags = dict.fromkeys(shape.split(), True)
    grid = random_points(points) if isinstance(points, int) else points
    return make_job(random_network(*size, **flags), grid, **more), replicas


def _rare_points(count):
    return random_points(count) * [0.02, 0.1, 0.03, 0.1] + np.array([0, 0.3, 0, 0])


def _large(points, nodes, edges=None, **more):
    edges = edges or 2 * nodes
    times = (4000 / edges, 2000 / edges, 0)
    start = np.arange(0, nodes, 3, dtype=np.int32)
    size = (nodes, edges)
    return _case(points, size, 2, times=times, start=start, **{"recording": _LEAN} | more)


def _phased(points, networks=False, **more):
    """Each kind of rate stops for a while. A plain network gives way to two that are not."""
    weighted = random_network(70, 200, 1, weighted=True, scaled=True) if networks else None
    directed = random_network(70, 90, 2, directed=True) if networks else None
    rows = Phase(3, 0, 1), Phase(0, 2, 0.5, weighted), Phase(0, 0, 0), Phase(2, 1, 0, directed)
    phases = Phases((0.4, 1, 1.7, 1.9, 2.2), (*rows, Phase(1, 1, 2)), 2.5)
    return _case(points, replicas=3, phases=phases, **_EVENTS | more)


_EVENTS = {"method": "event-driven"}
_STEADY_EVENTS = _EVENTS | {"start": "steady"}

CASES = {
    "one point": partial(_case, DEFAULT_POINT),
    **{f"{n} points": partial(_case, n) for n in (2, 3, 8, 9, 17, 33, 64, 65, 129, 257)},
    "513 points": partial(_case, 513, replicas=2),
    **{
        f"{n} directed": partial(_case, n, shape="directed", start="compromised")
        for n in (1, 4, 16, 32, 40, 128, 200, 300)
    },
    "weighted": partial(_case, shape="weighted"),
    "weighted and scaled": partial(_case, 70, shape="weighted scaled"),
    "directed and scaled": partial(_case, 5, shape="directed scaled"),
    "padded rows": partial(
        _case,
        size=(160, 60_000),
        shape="directed",
        times=(0.3, 0.1, 0),
        start=np.array([3], np.int32),
        replicas=3,
    ),
    "padded weighted rows": partial(
        _case, 3, (260, 150_000), 2, "weighted", times=(0.1, 0.1, 0), start=np.array([3], np.int32)
    ),
    "no edges": partial(_case, 2, (9, 0)),
    "no rates": partial(_case, [[0, 0, 0, 0]], start="compromised"),
    "tiny alpha": partial(_case, [[1e-9, 1, 0.3, 0]], start="compromised"),
    "short last interval": partial(_case, times=(4.25, 1, 0)),
    "steady": partial(_case, start="steady", size=(30, 50)),
    "steady grid": partial(_case, 40, (30, 50), start="steady", shape="directed scaled"),
    "steady, not met": partial(_case, 3, start="steady", max_look_back=4),
    "many nodes": partial(_large, 1, 70_000),
    "many nodes, wide": partial(_large, 65, 70_000, shape="weighted"),
    "many padded rows": partial(_large, 2, 900, 10**6, shape="directed"),
    "state in bits": partial(_large, 1, 270_001),
    "state in bits, directed": partial(_large, 1, 270_001, shape="directed"),
    "many rare codes": partial(_large, 512, 2000, 250_000, recording=Recording()),
    "event-driven": partial(_case, **_EVENTS),
    "event-driven, weighted": partial(_case, 3, shape="weighted scaled", **_EVENTS),
    "event-driven, directed": partial(_case, 2, shape="directed", start="compromised", **_EVENTS),
    **{
        f"event-driven, {n} points": partial(_case, n, replicas=3, **_EVENTS)
        for n in (9, 33, 65, 129, 257)
    },
    "event-driven, sums only": partial(_case, 70, recording=Recording(), **_EVENTS),
    **{
        f"event-driven, steady, {n} points": partial(
            _case, _rare_points(n), replicas=3, shape="directed scaled", **_STEADY_EVENTS
        )
        for n in (1, 3, 16, 17, 40, 70, 256)
    },
    "event-driven, steady, not traced": partial(_case, 2, (30, 90), 3, **_STEADY_EVENTS),
    "event-driven, phases": partial(_phased, 1, recording=Recording()),
    "event-driven, phases of networks": partial(_phased, 1, True, recording=Recording(series=True)),
    "event-driven, phases, 70 points": partial(_phased, 70, True),
    "event-driven, phases, steady": partial(_phased, _rare_points(3), True, start="steady"),
    "event-driven, no rates": partial(_case, [[0, 0, 0, 0]], start="compromised", **_EVENTS),
}
