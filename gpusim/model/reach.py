"""The nodes that some chain of attacks from outside can reach."""

import numpy as np

from gpusim.arrays import Flags, Indices
from gpusim.model.network import Network

NOTHING = np.zeros(0, np.int32)


def _reached_from(seeds: Flags, sources: Indices, targets: Indices) -> Flags:
    """The seeds, and every node at the end of a path of arcs from one."""
    if seeds.all() or not seeds.any():
        return seeds.copy()
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    root, starts = len(seeds), np.flatnonzero(seeds)
    ends = np.concatenate([sources, np.full(len(starts), root)]), np.concatenate([targets, starts])
    arcs = csr_array((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, bool)
    reached[breadth_first_order(arcs, root, return_predecessors=False)] = True
    return reached[:root]


def reachable(
    network: Network,
    attacks: bool = True,
    spreads: bool = True,
    patched: Indices = NOTHING,
    cut: Indices = NOTHING,
) -> Flags:
    """`attacks` and `spreads` say whether alpha and gamma are above 0. `cut` lists edges."""
    exposed = np.ones(network.nodes, bool)
    exposed[patched] = False
    seeds = exposed & (network.column("alpha_scale") > 0) & attacks
    if not spreads or (seeds == exposed).all():
        return seeds
    sources, targets, scales = network.arc_scales()
    live = exposed[targets] if scales is None else exposed[targets] & (scales > 0)
    live[cut] = False
    if not network.graph.directed:
        live[cut + network.graph.edges] = False
    return _reached_from(seeds, sources[live], targets[live])
