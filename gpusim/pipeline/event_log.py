"""`simulate --events`: every compromise of the first replicas, in the table that `fit` reads."""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim import progress
from gpusim.engine.backends.base import Watch
from gpusim.engine.backends.choice import choose_backend
from gpusim.engine.event_driven.history import INITIAL, OUTSIDE, History
from gpusim.engine.job import Job
from gpusim.errors import warn
from gpusim.io.tables.csv_files import csv_cell
from gpusim.io.tables.saving import replacing
from gpusim.options.shared import EVENT_DRIVEN
from gpusim.options.types import FilePath
from gpusim.pipeline.pipeline import Pipeline

_HEADER = b"replica,host,compromised,cleaned,source\n"
_WORDS = {OUTSIDE: "outside", INITIAL: "initial"}
_BATCH_NANOSECONDS = 1e7


def write_events(pipeline: Pipeline, job: Job, path: FilePath, replicas: int) -> None:
    """Runs the replicas again on this machine: their seed makes them the very same.

    A row is known only when its host is cleaned, so rows are put in order a block at a time.
    """
    labels, (cost,) = job.network.graph.labels, job.nanoseconds
    for word in (word for word in _WORDS.values() if word in labels):
        warn(
            f"A host is called {word!r}, which is also a word of the event log's source column. "
            "Rename the host to tell them apart."
        )

    @lru_cache(2**17)
    def cell(node: int) -> str:
        return _WORDS.get(node) or csv_cell(labels[node])

    def write(spells: NDArray[Any]) -> None:
        order = np.lexsort((spells["host"], spells["compromised"]))
        rows = (
            f"{replica},{cell(host)},{began!r},{'' if ended == np.inf else ended},{cell(source)}\n"
            for began, ended, replica, host, source, _ in spells[order].tolist()
        )
        file.write("".join(rows).encode(errors="replace"))

    name = "numpy" if pipeline.request.backend == "numpy" else "auto"
    backend = choose_backend(name, 1, EVENT_DRIVEN, cost * replicas)
    step = max(1, min(int(_BATCH_NANOSECONDS / cost), 2**26 // job.network.nodes))
    history, watch = History(job), Watch()
    # On a thread, so that Ctrl-C is heard during a long replica.
    with (
        replacing(path) as file,
        progress.stage("Writing events") as show,
        ThreadPoolExecutor(1, "gpusim") as pool,
    ):
        file.write(_HEADER)
        try:
            for first in range(0, replicas, step):
                span = range(first, min(first + step, replicas))
                pool.submit(history.follow, span, backend, watch, write).result()
                show(span.stop / replicas)
        finally:
            watch.stop()
