"""Outside data, which lies beside the checkout and is absent from a bare clone."""

import json
from pathlib import Path

import numpy as np
import pytest

from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import NODE_COLUMNS, Network

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
REFERENCE_CASES = range(4)


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs ../shared/{name}")
    return SHARED / name


def reference_case(index):
    """A case of reference.json, and its network: undirected where the arcs allow it."""
    case = json.loads(shared_file("reference.json").read_text())[index]
    arcs = {tuple(arc) for arc in case["arcs"]}
    directed = any((v, u, w) not in arcs for u, v, w in arcs)
    edges = np.array(sorted(arc for arc in arcs if directed or arc[0] < arc[1]))
    graph = from_edges(
        Labels(range(case["nodes"])),
        edges[:, 0].astype(np.int32),
        edges[:, 1].astype(np.int32),
        edges[:, 2] if (edges[:, 2] != 1).any() else None,
        directed=directed,
    )
    scales = {name: np.array(case[name], float) for name in NODE_COLUMNS if name in case}
    return case, Network(graph, **scales)
