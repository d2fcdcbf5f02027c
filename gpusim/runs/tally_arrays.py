"""A tally as the named arrays of a piece. Stored runs depend on every name and axis."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.engine.histogram import CountHistogram
from gpusim.engine.reduction import DRIFT, EXCEEDED, TOTAL
from gpusim.engine.tally import Tally
from gpusim.runs.archive import Archive, narrow
from gpusim.runs.ledger import Ranges, Tallied

_ROWS = [TOTAL, DRIFT]  # The figures that are stored, in their order.


def _histogram_rows(histogram: CountHistogram) -> NDArray[Any]:
    return np.stack(list(map(narrow, (histogram.cells, histogram.values, histogram.counts))))


def to_arrays(tally: Tally) -> Iterator[tuple[str, NDArray[Any]]]:
    yield "sums", narrow(tally.sums[_ROWS])
    yield "squares", narrow(tally.squares[_ROWS])
    yield "nonzero", narrow(tally.nonzero[_ROWS])
    if tally.cubes is not None:
        yield "cubes", narrow(tally.cubes)
    yield "look_back", narrow(tally.look_back)
    yield "unmet", narrow(tally.unmet)
    if tally.series is not None:
        yield "series", narrow(tally.series)
    if tally.surviving is not None:
        yield "surviving", narrow(tally.surviving)
    if tally.square_sums is not None:
        yield "square_sums", narrow(tally.square_sums)
    if tally.quantiles is not None:
        yield "quantiles", _histogram_rows(tally.quantiles)
    if tally.law is not None:
        yield "law", _histogram_rows(tally.law)
    if tally.node_counts is not None:
        yield "per_node", narrow(tally.node_counts)
    if (runs := tally.trajectories) is not None:
        yield "trajectories", np.concatenate([narrow(runs[first]) for first in sorted(runs)])


def from_arrays(archive: Archive, prefix: str, ranges: Ranges, keep: Mapping[str, bool]) -> Tallied:
    """The arrays' names begin with `prefix`, and `keep` is the manifest's."""

    def read(name: str) -> NDArray[Any]:
        return archive.integers(prefix + name)

    def figures(name: str) -> NDArray[Any]:
        stored = read(name)
        full = np.zeros((EXCEEDED + 1, stored.shape[1]), stored.dtype)
        full[_ROWS] = stored
        return full

    def histogram(name: str) -> CountHistogram | None:
        if not keep[name]:
            return None
        cells, values, counts = read(name)
        return CountHistogram(cells << 32 | values, counts.copy())

    trajectories = None
    if keep["trajectories"]:
        ends = np.cumsum([len(span) for span in ranges])
        runs = np.split(read("trajectories").astype(np.uint32), ends[:-1])
        trajectories = {span.start: run for span, run in zip(ranges, runs, strict=True)}
    sums = figures("sums")
    no_references = np.zeros((0, sums.shape[1]), np.int64)
    tally = Tally(
        replicas=sum(map(len, ranges)),
        sums=sums,
        squares=figures("squares"),
        nonzero=figures("nonzero"),
        cubes=read("cubes") if archive.has(prefix + "cubes") else None,
        products=no_references,
        difference_cubes=no_references,
        differing=no_references,
        look_back=read("look_back"),
        unmet=read("unmet"),
        series=read("series") if keep["series"] else None,
        quantiles=histogram("quantiles"),
        law=histogram("law"),
        node_counts=read("per_node") if keep["per_node"] else None,
        trajectories=trajectories,
        surviving=read("surviving") if archive.has(prefix + "surviving") else None,
        square_sums=read("square_sums") if keep.get("susceptibility") else None,
    )
    return Tallied(ranges, tally)
