"""The event-driven method's tables of a network: whom each node attacks, and the outside."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Floats, Words32
from gpusim.engine.alias import AliasTable, alias_table, ordered_sum
from gpusim.engine.event_driven.node_classes import NodeClasses
from gpusim.engine.uniformized.clocks import is_even
from gpusim.graphs import edge_keys


@dataclass(frozen=True, eq=False)
class Contacts:
    """EventClocks in kernels/cpu/event_clocks.h describes the arrays."""

    classes: NodeClasses
    first_arcs: Words32
    targets: Words32
    arc_table: AliasTable | None
    arc_weight: float
    attack_table: AliasTable | None
    exposure: float  # The sum of alpha_scale.

    @property
    def out_weights(self) -> Floats | None:
        return None if self.arc_table is None else self.classes.out_weights

    @property
    def recovery_scales(self) -> Floats | None:
        return self.classes.network.recovery_scale


def build_contacts(classes: NodeClasses) -> Contacts:
    """The arcs are reversed if the classes' are. Those that weigh 0 are left out."""
    network = classes.network
    sources, targets, scales = network.arc_scales()
    if classes.backwards:
        sources, targets = targets, sources
    if scales is not None:
        live = scales > 0
        sources, targets, scales = sources[live], targets[live], scales[live]
    keys = edge_keys.pack(targets, sources, directed=True)  # Swapped, to sort by source.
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
    exposures = network.column("alpha_scale")
    return Contacts(
        classes,
        first_arcs.astype(np.uint32),
        keys.astype(np.uint32),
        table,
        1.0 if scales is None or not len(scales) else float(scales[0]),
        None if is_even(exposures) else alias_table(exposures / exposures.max()),
        ordered_sum(exposures),
    )
