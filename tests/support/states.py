"""Batches whose replicas start from random states of their own."""

from dataclasses import replace

import numpy as np

from gpusim.engine.backends.base import Batch
from gpusim.engine.lanes import pack_masks, pack_state
from gpusim.engine.plan import Recording
from support.cases import CASES

STATE_CASES = ("one point", *(f"{n} points" for n in (2, 3, 8, 9, 33, 257)), "state in bits")


def batch_with_states(name):
    plan = replace(CASES[name]()[0].plan(0), recording=Recording(trajectories=True))
    flags = np.random.default_rng(0).random((3, plan.nodes, plan.lanes)) < 0.4
    states = np.stack([pack_state(pack_masks(each), plan.lanes) for each in flags])
    return plan, Batch(np.array([5, 0, 9], np.uint32), np.array([0, 0, 40], np.uint64), states)
