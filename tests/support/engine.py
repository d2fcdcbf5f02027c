"""Run the engine on a given back end, and compare what comes out."""

from dataclasses import fields

import numpy as np

from gpusim.engine.histogram import CountHistogram
from gpusim.engine.job import Job
from gpusim.engine.local import LocalExecutor
from gpusim.engine.plan import Recording
from gpusim.engine.running import run_jobs
from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.rates import Points
from gpusim.model.schedule import Schedule
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import Provenance
from gpusim.results.sweep import Sweep

EVERYTHING = Recording(True, True, True, True, True, window=2.0, threshold=3, references=(0,))
DEFAULT_POINT = [[0.05, 0.2, 0.1, 0]]


def make_job(
    network,
    points=DEFAULT_POINT,
    times=(6, 1, 1),
    start="secure",
    recording=EVERYTHING,
    seed=1,
    **more,
):
    """`times` is t_end, dt and the burn-in."""
    points = points if isinstance(points, Points) else Points.of(points)
    return Job(network, points, Schedule(*map(float, times)), start, recording, seed, **more)


def run(job, replicas, backend):
    outcome = Outcome.of(job, run_jobs([job], replicas, LocalExecutor(backend))[0])
    return Sweep([outcome], Provenance(job.seed, backend.name, "secure"))


def random_network(nodes, edges, seed=0, *, directed=False, weighted=False, scaled=False):
    random = np.random.default_rng(seed)
    ends = random.integers(nodes, size=(2, edges)).astype(np.int32)
    graph = from_edges(Labels(range(nodes)), *ends, directed=directed)
    if weighted:
        weights = random.choice([0, 1e-4, 0.3, 1, 2.5, 7], graph.edges)
        graph = from_edges(graph.labels, graph.sources, graph.targets, weights, directed=directed)
    return Network(graph, *random.choice([0, 0.5, 1, 1, 3], (3 * scaled, nodes)))


def random_points(count, seed=0):
    """Distinct rates, near enough to one another to share a pack."""
    return np.random.default_rng(seed).uniform(0.05, 0.4, (count, 4)) * [1, 1, 1, 0.2]


def _plain(name, value):
    if isinstance(value, CountHistogram):
        return np.stack([value.keys, value.counts])
    if name == "trajectories" and value is not None:
        return np.concatenate([value[first] for first in sorted(value)])
    return value


def assert_same_bits(actual, expected, but=()):
    """Two Sweeps hold the very same tallies."""
    for mine, theirs in zip(actual.outcomes, expected.outcomes, strict=True):
        for one, other in zip(mine.tallies, theirs.tallies, strict=True):
            for name in (field.name for field in fields(one) if field.name not in but):
                values = (_plain(name, getattr(tally, name)) for tally in (one, other))
                np.testing.assert_array_equal(*values, err_msg=name)
