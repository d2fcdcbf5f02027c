"""Steer backward runs toward what is rare but matters, without biasing them.

Targets are drawn by a rough guess at their part in the objective. Half of the runs have a guide,
which starts at the target: where its node would have recovered, it takes an arc toward the exposed
hosts instead, or stops. A route whose hops are each one in a million is then taken every time.

Every run, guided or not, adds up how much likelier the guide makes its past, over all the chains
that the guide could have taken, and is weighed by 2 / (1 + that). A poor guess therefore costs at
most half of the runs.
"""

from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats, Words32, Words64
from gpusim.engine.alias import ordered_sum
from gpusim.engine.blame.setting import Setting

_STEP_CODES, _TARGET_CODES = 2**32, 2**40
_SIZING_ROUNDS = 10
_MOST_GROWTH = (
    0.8  # Of the chances, in a round. Above 1, a guide could circle among the hubs for ever.
)
_SETTLED = 1.25  # No chance grows by more than this in the last round.
_MOST_ARC_VISITS, _FEWEST_ROUNDS = 2e8, 30
_NEGLIGIBLE = 1e-200


class Guide(NamedTuple):
    chances: Floats  # By node: a rough, low guess at how often it is compromised.
    targets: Words32
    target_ends: Words64  # Each target owns the codes below its end.
    target_weights: Floats  # Its value over its chance of being drawn.
    step_starts: Words64  # By arc: where its codes start. A node has _STEP_CODES in all.
    step_ratios: Floats  # By arc: the rate at which the guide takes it, over its own rate.
    stop_rates: Floats  # By node.


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)


def _chances(setting: Setting) -> tuple[Floats, Floats]:
    """Each node's chance, and by reversed arc the share of its tail's chance that comes by it."""
    tails, heads, rates, _ = setting.arcs(backwards=True)
    nodes, recoveries = setting.network.nodes, setting.turnovers
    direct = _share(setting.exposures, setting.exposures + recoveries)
    direct[setting.started] = 1
    if setting.outbreak is not None and setting.outbreak.random:
        direct += setting.outbreak.random.chances * setting.live
    passed = _share(rates, rates + recoveries[tails])
    # Any positive sizes bound the growth (Collatz and Wielandt). These damp only what they must.
    sizes = onward = np.ones(nodes)
    for _ in range(_SIZING_ROUNDS):
        sizes = 1 + (sizes + onward) / 2
        onward = np.asarray(np.bincount(tails, passed * sizes[heads], nodes), np.float64)
    passed /= np.maximum(onward / sizes / _MOST_GROWTH, 1)[tails]
    chances = direct
    for _ in range(max(_FEWEST_ROUNDS, int(_MOST_ARC_VISITS / (len(tails) + nodes + 2000)))):
        flows = passed * chances[heads]
        last, chances = chances, direct + np.bincount(tails, flows, nodes)
        if (chances <= _SETTLED * last + _NEGLIGIBLE).all():
            break
    return chances, _share(flows, chances[tails])


def _targets(stakes: Floats, chances: Floats) -> tuple[Words32, Words64, Floats]:
    """In part by value alone and in part evenly, since the chances may be far off."""
    targets = np.flatnonzero(stakes)
    values = stakes[targets]
    shares = np.full(len(targets), 0.2 / len(targets))
    for part, scores in ((0.2, values), (0.6, values * chances[targets])):
        shares += part * (scores / (ordered_sum(scores) or 1))
    codes = np.ceil(shares * _TARGET_CODES)
    ends = np.cumsum(codes.astype(np.uint64))
    return targets.astype(np.uint32), ends, values * (float(ends[-1]) / codes)


def guide_of(setting: Setting) -> Guide:
    """Some node must have a stake."""
    if Guide not in setting.kept:
        tails, _, rates, _ = setting.arcs(backwards=True)
        chances, shares = _chances(setting)
        codes = np.floor(shares * _STEP_CODES)
        onward = np.bincount(tails, codes, len(chances)) / _STEP_CODES
        setting.kept[Guide] = Guide(
            chances,
            *_targets(setting.stakes, chances),
            np.cumsum(np.append(0, codes).astype(np.uint64)),
            _share(setting.recoveries[tails] * codes / _STEP_CODES, rates),
            setting.recoveries * (1 - onward),
        )
    guide: Guide = setting.kept[Guide]
    return guide
