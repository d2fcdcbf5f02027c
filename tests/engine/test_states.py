"""Batch.states: each replica starts from a state of its own, and hands back its last."""

from dataclasses import replace

import numpy as np
import pytest

from gpusim.engine.backends.base import Batch, Watch
from gpusim.engine.backends.numpy_backend import NumpyBackend
from gpusim.engine.lanes import unpack_state
from support.states import STATE_CASES, batch_with_states


@pytest.mark.parametrize("name", STATE_CASES)
def test_a_replica_starts_from_its_row_and_ends_in_it(core, name):
    plan, batch = batch_with_states(name)
    starts = batch.states.copy()
    paths = core.run(plan, batch, 0, Watch()).trajectories
    for index, (start, end) in enumerate(zip(starts, batch.states, strict=True)):
        alone = Batch(batch.replicas[[index]], batch.look_backs[[index]])
        expected = core.run(replace(plan, initial=start), alone, 0, Watch())
        np.testing.assert_array_equal(paths[index], expected.trajectories[0])
        masks = unpack_state(end, plan.nodes, plan.lanes)
        lanes = np.unpackbits(masks.view(np.uint8), 1, plan.lanes, "little")
        np.testing.assert_array_equal(lanes.sum(axis=0), paths[index, -1])

    assert (starts != batch.states).any()
    twin = NumpyBackend().run(plan, batch._replace(states=starts), 0, Watch())
    np.testing.assert_array_equal(twin.trajectories, paths)
    np.testing.assert_array_equal(starts, batch.states)


@pytest.mark.parametrize(
    "spoil", [lambda s: s[:-1], lambda s: s.astype(np.uint8), np.asfortranarray]
)
def test_states_in_another_layout_are_refused(core, spoil):
    plan, batch = batch_with_states("3 points")
    for backend in (core, NumpyBackend()):
        with pytest.raises(ValueError, match="states must be"):
            backend.run(plan, batch._replace(states=spoil(batch.states)), 0, Watch())
