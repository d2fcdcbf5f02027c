"""inputs.npz: the inputs that are too long for the manifest, and a spare copy of the manifest."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpusim.arrays import Ints
from gpusim.engine.job import Job
from gpusim.engine.work import Pack
from gpusim.graphs.labels import Labels
from gpusim.model.random_start import RandomStart
from gpusim.model.rates import Points
from gpusim.runs.archive import Archive, Damaged, narrow, open_archive, write_archive
from gpusim.runs.manifest import Manifest, check_format, pack_order, read_manifest

INPUTS = "inputs.npz"


class Inputs(NamedTuple):
    manifest: Manifest
    points: Points
    packs: list[tuple[Pack, ...]]  # By graph.
    labels: list[Labels | None]


def write_inputs(directory: Path, manifest: Manifest, jobs: Sequence[Job]) -> None:
    def members() -> Iterator[tuple[str, Any]]:
        yield "manifest", manifest
        yield "points", np.asarray(jobs[0].points.rows, "<f8")
        for index, job in enumerate(jobs):
            yield f"graph{index}/pack_order", narrow(pack_order(job.packs))
            if isinstance(job.start, np.ndarray):
                yield f"graph{index}/initial", narrow(job.start)
            elif isinstance(job.start, RandomStart) and job.start.count is None:
                yield f"graph{index}/initial", np.asarray(job.start.chances, "<f8")
            if job.recording.per_node:
                yield f"graph{index}/labels", list(labels := job.network.graph.labels)
                if labels.aliases is not None:
                    yield f"graph{index}/names", list(labels.aliases)

    write_archive(directory / INPUTS, members())


def split_packs(graph: dict[str, Any], order: Ints) -> tuple[Pack, ...]:
    """`graph` is the manifest's entry."""
    ends = np.cumsum([pack["points"] for pack in graph["packs"]])
    members = zip(np.split(order, ends[:-1]), graph["packs"], strict=True)
    return tuple(Pack(points, pack["method"]) for points, pack in members)


def _labels(archive: Archive, prefix: str) -> Labels:
    names = Labels(archive.document(prefix + "names")) if archive.has(prefix + "names") else None
    return Labels(archive.document(prefix + "labels"), names)


def _read_inputs(directory: Path) -> Inputs:
    with open_archive(directory / INPUTS) as archive:
        manifest = check_format(archive.document("manifest"), directory)
        inputs = Inputs(manifest, Points.of(archive.array("points")), [], [])
        for index, graph in enumerate(manifest["graphs"]):
            inputs.packs.append(split_packs(graph, archive.integers(f"graph{index}/pack_order")))
            labelled = manifest["keep"]["per_node"]
            inputs.labels.append(_labels(archive, f"graph{index}/") if labelled else None)
            if graph["initial_sha256"] is not None:
                archive.array(f"graph{index}/initial")  # Only to test its checksum.
    return inputs


def read_description(directory: Path) -> tuple[Manifest | None, Inputs | None]:
    """The two files that describe a run, with None for one that is missing or damaged."""
    try:
        inputs = _read_inputs(directory)
    except (Damaged, FileNotFoundError):
        inputs = None
    try:
        return read_manifest(directory, None if inputs is None else inputs.manifest), inputs
    except Damaged:
        return None, inputs
