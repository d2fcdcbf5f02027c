"""Which layout and batch size a card gets. Nothing is launched."""

import numpy as np
import pytest

import gpusim
from gpu.shim.machine import LIMITS, Device, Machine
from gpusim.engine.backends.gpu.backend import GpuBackend
from gpusim.engine.backends.gpu.card import Card
from gpusim.engine.backends.gpu.estimates import Load, hub_share
from gpusim.engine.backends.gpu.layout import layouts
from gpusim.engine.plan import Recording
from gpusim.model.network import Network
from support.engine import make_job, random_network, random_points


def plan_of(nodes, lanes, t_end=330):
    network, times = random_network(nodes, 2 * nodes), (t_end, t_end / 330, 0)
    return make_job(network, random_points(lanes), times, recording=Recording()).plan(0)


def best(plan, replicas, limits):
    load = Load(plan, replicas, plan.steps, hub_share(plan))
    return min(layouts(plan, limits), key=lambda layout: load.seconds(layout, limits))


@pytest.mark.parametrize("limits", LIMITS.values(), ids=LIMITS)
def test_the_layout_suits_the_job(limits):
    point, grid, huge = plan_of(2000, 1), plan_of(2000, 125), plan_of(200_000, 512)
    assert best(point, 10**6, limits).is_solo
    assert best(point, 30, limits).variant.kernel == "team"
    assert best(point, 30, limits).threads > best(point, 3000, limits).threads
    assert best(grid, 3000, limits).variant.in_shared
    assert best(huge, 100, limits).variant[:3] == ("team", 512, False)


def test_lanes_are_sliced_where_the_whole_misses_shared_memory():
    plan = plan_of(2000, 300)
    assert best(plan, 3000, LIMITS[86]).slices(plan) > 1


def test_a_hub_is_noticed():
    def share(spec):
        return hub_share(make_job(Network(gpusim.graph(spec))).plan(0))

    assert share("star:n=5000") == pytest.approx(0.1 / 0.35, rel=0.05)
    assert share("ring:n=5000") < 0.001


def test_batches_shrink_as_replicas_lengthen_but_keep_the_card_busy():
    backend = GpuBackend([Card(Machine([Device()]), 0)])
    sizes = [backend.batch_size(plan_of(2000, 1, t_end)) for t_end in (1e3, 1e4, 1e5, 1e8)]
    assert (np.diff(sizes) < 0).all()
    assert sizes[0] > 10_000
    assert sizes[-1] >= LIMITS[86].multiprocessors
