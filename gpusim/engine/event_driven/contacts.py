"""The event-driven method's tables: whom each node attacks, and a bound on each class's rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Words32, Words64
from gpusim.engine.alias import AliasTable, alias_table
from gpusim.engine.event_driven.node_classes import NodeClasses
from gpusim.engine.uniformized.clocks import ClockKind, is_even
from gpusim.graphs import edge_keys
from gpusim.model.network import Network
from gpusim.model.rates import Points


@dataclass(frozen=True, eq=False)
class Contacts:
    """EventPlan in kernels/cpu/event_plan.h describes the arrays."""

    classes: NodeClasses
    attack: ClockKind
    first_arcs: Words32
    targets: Words32
    arc_table: AliasTable | None
    arc_weight: float

    @property
    def out_weights(self) -> Floats | None:
        return None if self.arc_table is None else self.classes.out_weights

    @property
    def recovery_scales(self) -> Floats | None:
        return self.classes.network.recovery_scale

    @property
    def node_classes(self) -> NDArray[np.uint16]:
        return self.classes.of_node

    @property
    def class_starts(self) -> Words32:
        return np.concatenate([[0], np.cumsum(self.classes.sizes)]).astype(np.uint32)

    def rate_bounds(self, points: Points) -> tuple[Floats, Words64]:
        """Each point's rates, and its bounds in whole units, so that their sum never drifts."""
        recovery, attack, spread = points.recovery, points.alpha, points.gamma
        outside, classes = attack * self.attack.total, self.classes
        tops = np.outer(recovery, classes.top_recovery_scales)
        tops += np.outer(spread, classes.top_out_weights)
        fullest = outside + np.cumsum(tops * classes.sizes, axis=1)[:, -1]
        units = np.ldexp(1.0, np.maximum(np.frexp(fullest)[1] - 62, -1000))
        bounds = np.ceil(np.column_stack([outside, tops]) / units[:, None]).astype(np.uint64)
        return np.column_stack([recovery, outside, spread, units]), bounds


def build_contacts(network: Network, classes: NodeClasses, attack: ClockKind) -> Contacts:
    sources, targets, scales = network.arc_scales()
    if scales is not None:
        live = scales > 0
        sources, targets, scales = sources[live], targets[live], scales[live]
    keys = edge_keys.pack(targets, sources, directed=True)  # Reversed, to sort by source.
    del sources, targets
    order = None
    if scales is None or not len(scales) or is_even(scales):
        keys.sort()
    else:
        keys = keys[order := edge_keys.sorting_order(keys)]
    first_arcs = np.searchsorted(keys, np.arange(network.nodes + 1) << 32)
    table = (
        None if scales is None or order is None else alias_table(scales[order], np.diff(first_arcs))
    )
    weight = 1.0 if scales is None or not len(scales) else float(scales[0])
    return Contacts(
        classes, attack, first_arcs.astype(np.uint32), keys.astype(np.uint32), table, weight
    )
