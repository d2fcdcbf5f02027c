"""Adjacency matrices, from scipy and numpy or from their files. Nothing is ever unpickled."""

import io
import json
from typing import Any

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.errors import GpusimError, InputError
from gpusim.graphs import edge_keys
from gpusim.graphs.labels import Labels
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.tables.opening import Content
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


EXTRA = "gpusim"
"""An added array of JSON text, with what a matrix cannot hold: labels and direction."""


def read_numpy_file(content: Content, request: ReadRequest) -> Listing:
    try:
        matrix, extra = _load(content)
        labels = Labels(extra["labels"]) if "labels" in extra else None
        if labels is not None and not len(set(labels)) == len(labels) == matrix.shape[0]:
            raise ValueError("its labels do not match its rows")
        declared = bool(extra.get("directed"))
    except GpusimError:
        raise
    except Exception as error:  # Damaged arrays make numpy and scipy raise all kinds.
        pickled = "pickle" in str(error)
        cause = "it holds pickled objects, which are never opened" if pickled else error
        raise InputError(
            f"{content.name} is not a matrix that can be read: {cause}. Save it again with "
            "scipy.sparse.save_npz."
        ) from None
    weighted = request.weight is not None
    listing = list_matrix(matrix, content.name, weighted, request.directed or declared)
    listing.format = "scipy .npz" if content.members else "numpy .npy"
    listing.labels = labels or listing.labels
    return listing


def _load(content: Content) -> tuple[Any, dict[str, Any]]:
    import scipy.sparse

    if not content.members:
        return np.lib.format.read_array(io.BytesIO(content.data), allow_pickle=False), {}
    with np.load(io.BytesIO(content.data), allow_pickle=False) as arrays:
        if len(arrays.files) == 1:
            return arrays[arrays.files[0]], {}
        extra = json.loads(arrays[EXTRA].tobytes()) if EXTRA in arrays else {}
        check_node_count(int(arrays["shape"].max()), content.name)
    matrix: Any = scipy.sparse.load_npz(io.BytesIO(content.data))
    if hasattr(matrix, "check_format"):
        # scipy's compiled code trusts the indices, so they must be checked first.
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its row pointers are out of order")
    return matrix, extra
