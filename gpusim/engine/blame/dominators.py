"""What cuts each node off from the outside for good.

No attack can clear such an item of blame. Knowing that ends a backward run that would wait
for ever behind a single gateway, and gives the marks of the nodes that never recover.
"""

from ctypes import Structure, c_uint32, c_void_p

import numpy as np

from gpusim.arrays import Indices, Ints, Words32
from gpusim.engine.abi import fields
from gpusim.engine.backends.base import Backend
from gpusim.engine.backends.cpu import CpuBackend
from gpusim.engine.blame.setting import Setting

NONE = 2**32 - 1


class _Flowgraph(Structure):
    _fields_ = (
        *fields(c_void_p, "first_successors successors first_predecessors predecessors"),
        *fields(c_uint32, "vertices root"),
    )


def _lists(owners: Ints, members: Ints, vertices: int) -> tuple[Words32, Words32]:
    keys = np.sort(owners << 32 | members)
    firsts = np.searchsorted(keys, np.arange(vertices + 1) << 32)
    return firsts.astype(np.uint32), keys.astype(np.uint32)


def immediate_dominators(
    tails: Ints, heads: Ints, vertices: int, root: int, backend: Backend
) -> Indices:
    """By vertex. The root stands in where there is none."""
    found = np.full(vertices, root, np.int32)
    if isinstance(backend, CpuBackend):
        arrays = *_lists(tails, heads, vertices), *_lists(heads, tails, vertices)
        graph = _Flowgraph(*(array.ctypes.data for array in arrays), vertices, root)
        backend.call("dominators", graph, c_void_p(found.ctypes.data))  # type: ignore[arg-type]
    elif len(tails):
        import networkx

        arcs = networkx.DiGraph(zip(tails.tolist(), heads.tolist(), strict=True))
        by_vertex = networkx.immediate_dominators(arcs, root)
        found[list(by_vertex)] = list(by_vertex.values())
    return found


def gateways(setting: Setting, backend: Backend) -> tuple[Words32, Words32]:
    """By node: the nearest host that every way to it crosses, and its only entry or link, or NONE.

    Each entry and arc becomes a vertex of its own, after the hosts and the outside.
    """
    attacked, attackers, rates, links = setting.arcs(backwards=True)
    outside, exposed = setting.network.nodes, setting.exposures > 0
    # Most hosts are settled at once: they have an entry, and a neighbour that has one.
    free = np.zeros(outside, bool)
    free[attacked[exposed[attackers] & (rates > 0)]] = True
    free &= exposed
    entries, arcs = np.flatnonzero(exposed & ~free), np.flatnonzero(~free[attacked] & (rates > 0))
    froms = np.concatenate([np.full(len(entries), outside), attackers[arcs]])
    items = np.concatenate([outside + entries, 2 * outside + links[arcs].astype(np.int64)])
    ways, settled = outside + 1 + np.arange(len(items)), np.flatnonzero(free)
    tails = np.concatenate([np.full(len(settled), outside), froms, ways])
    heads = np.concatenate([settled, ways, entries, attacked[arcs]])
    hosts = immediate_dominators(tails, heads, outside + 1 + len(ways), outside, backend)[:outside]

    gates, gated = np.full(outside, NONE, np.uint32), np.flatnonzero(hosts > outside)
    way = hosts[gated] - outside - 1
    gates[gated], hosts[gated] = items[way], froms[way]
    return np.where(hosts == outside, -1, hosts).astype(np.uint32), gates
