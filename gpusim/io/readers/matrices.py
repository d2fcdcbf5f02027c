"""Adjacency matrices, from scipy and numpy or from their files."""

from typing import Any

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.errors import InputError
from gpusim.graphs import edge_keys
from gpusim.graphs.labels import Labels
from gpusim.io.readers.listing import Listing
from gpusim.resources import require_memory


def check_node_count(count: int, name: str) -> None:
    """Refuse a size that a file declares, if no graph can have it or memory cannot hold it."""
    if not 0 < count <= edge_keys.MAX_NODES:
        raise InputError(
            f"{name} declares {count:,} nodes; a graph needs 1 to {edge_keys.MAX_NODES:,}."
        )
    require_memory(32 * count, f"{name}, with {count:,} nodes,", "Use a smaller graph.")


def list_entries(
    format: str, labels: Labels, rows: Indices, columns: Indices, values: Floats, weighted: bool
) -> Listing:
    """The edges of a matrix: entry [u, v], unless it is 0, is the arc from u to v."""
    if not values.all():
        present = values != 0
        rows, columns, values = rows[present], columns[present], values[present]
    listing = Listing(format, labels, rows, columns, values if weighted else None)
    if not weighted and (values != 1).any():
        listing.notes.append("values ignored (--weight value uses them)")
    return listing


def fold_if_symmetric(listing: Listing) -> bool:
    """Whether every arc has an equal one back. If so, keep one of each pair, as an edge."""
    forward = edge_keys.pack(listing.sources, listing.targets, directed=True)
    backward = edge_keys.pack(listing.targets, listing.sources, directed=True)
    if listing.weights is None:
        forward.sort()
        backward.sort()
    else:
        there, back = edge_keys.sorting_order(forward), edge_keys.sorting_order(backward)
        if not np.array_equal(listing.weights[there], listing.weights[back]):
            return False
        forward, backward = forward[there], backward[back]
    if not np.array_equal(forward, backward):
        return False
    kept = listing.sources <= listing.targets
    listing.sources, listing.targets = listing.sources[kept], listing.targets[kept]
    listing.weights = None if listing.weights is None else listing.weights[kept]
    return True


def list_matrix(matrix: Any, name: str, weighted: bool, directed: bool | None) -> Listing:
    """Undirected if the matrix is symmetric, unless `directed` asks for its arcs."""
    import scipy.sparse

    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"{name} has shape {matrix.shape}, but an adjacency matrix is square, with a row and "
            "a column for each node."
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {matrix.dtype} values. Give a matrix of real numbers.")
    check_node_count(matrix.shape[0], name)
    entries = scipy.sparse.coo_array(matrix.astype(np.float64))
    if np.isnan(entries.data).any():
        raise InputError(f"{name} holds NaN. Put 0 where there is no edge.")
    labels = Labels(range(matrix.shape[0]))
    library = "numpy" if isinstance(matrix, np.ndarray) else "scipy"
    listing = list_entries(library, labels, entries.row, entries.col, entries.data, weighted)
    listing.directed = bool(directed) or not fold_if_symmetric(listing)
    return listing
