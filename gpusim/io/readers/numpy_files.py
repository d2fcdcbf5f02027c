"""Matrices saved by scipy.sparse.save_npz or numpy.save. Nothing is ever unpickled."""

import io
import json
from typing import Any

import numpy as np

from gpusim.errors import GpusimError, InputError
from gpusim.graphs.labels import Labels
from gpusim.io.readers.listing import Listing, Request
from gpusim.io.readers.matrices import check_node_count, list_matrix
from gpusim.io.tables.opening import Content

EXTRA = "gpusim"
"""An added array of JSON text, with what a matrix cannot hold: labels and direction."""


def read_numpy_file(content: Content, request: Request) -> Listing:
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
