"""The manifest: a run's resolved inputs, as plain JSON values."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Ints
from gpusim.engine.job import Job
from gpusim.engine.starts import Start, start_name
from gpusim.engine.work import Pack
from gpusim.errors import InputError
from gpusim.io.tables.saving import replacing
from gpusim.model.random_start import RandomStart
from gpusim.results.provenance import GraphInfo, PhaseInfo, versions
from gpusim.runs.archive import Damaged
from gpusim.runs.stopping import StoppingRule

Manifest: TypeAlias = dict[str, Any]

MANIFEST = "manifest.json"
FORMAT, FORMAT_VERSION = "gpusim-run", 2
RANDOM_STREAMS = 2  # Raise it whenever a seed comes to give other replicas than before.
OUTPUTS = ("series", "quantiles", "law", "per_node", "trajectories")
RATES = ("alpha", "beta", "gamma", "eta")
_MOST_LISTED_RATES = 1000
_CHANGEABLE = ("replicas", "target_se", "max_replicas", "graph_names", "resumed_with")


def digest(array: NDArray[Any], dtype: str) -> str:
    return hashlib.sha256(np.ascontiguousarray(array, dtype).tobytes()).hexdigest()


def pack_order(packs: Sequence[Pack]) -> Ints:
    """The points of the first pack, then those of the next."""
    return np.concatenate([pack.points for pack in packs])


def _start_digest(start: Start) -> str | None:
    if isinstance(start, RandomStart):
        return digest(start.chances, "<f8") if start.count is None else None
    return None if isinstance(start, str) else digest(start, "<i8")


def _needs_version_2(job: Job) -> bool:
    """Whether a reader of version 1 would take the run for another, or carry it on wrongly."""
    return bool(job.phases or isinstance(job.start, RandomStart) or job.recording.susceptibility)


def describe_inputs(command: str, jobs: Sequence[Job]) -> Manifest:
    """All that the user chose and that a resumed run must share, apart from the method."""
    first, graphs = jobs[0], []
    for job in jobs:
        info = GraphInfo.of(job.network)
        facts = ("nodes", "edges", "directed", "mean_degree", "fingerprint", "network_fingerprint")
        start = _start_digest(job.start)
        graphs.append({name: getattr(info, name) for name in facts} | {"initial_sha256": start})
        if job.phases is not None:
            phases = PhaseInfo.of(job.phases, job.network, job.schedule.t_end)
            graphs[-1] |= {"phases": asdict(phases)}
        if _needs_version_2(first):
            graphs[-1] |= {"initial": start_name(job.start), "exposed": job.exposed}
    keep = {name: bool(getattr(first.recording, name)) for name in OUTPUTS}
    axes = ((name, np.unique(column)) for name, column in first.points.columns.items())
    return {
        "command": command,
        "seed": first.seed,
        "random_streams": RANDOM_STREAMS,
        "t_end": first.schedule.t_end,
        "dt": first.schedule.dt,
        "burn_in": first.schedule.burn_in,
        "initial": start_name(first.start),
        "max_look_back": first.max_look_back if first.steady else None,
        "keep": keep | ({"susceptibility": True} if first.recording.susceptibility else {}),
        "window": first.recording.window,
        "rates": {name: x.tolist() if len(x) <= _MOST_LISTED_RATES else None for name, x in axes},
        "points": len(first.points),
        "points_sha256": digest(first.points.rows, "<f8"),
        "graphs": graphs,
    }


def new_manifest(command: str, jobs: Sequence[Job], rule: StoppingRule) -> Manifest:
    inputs = describe_inputs(command, jobs)
    for graph, job in zip(inputs["graphs"], jobs, strict=True):
        graph["pack_order_sha256"] = digest(pack_order(job.packs), "<i8")
        graph["packs"] = [
            {"points": len(pack.points), "method": pack.method, "total_rate": job.total_rate(index)}
            for index, pack in enumerate(job.packs)
        ]
    version = 2 if _needs_version_2(jobs[0]) else 1
    head = {"format": FORMAT, "format_version": version, "run": "", "versions": versions()}
    manifest = renewed(head | {"resumed_with": []}, jobs, rule) | inputs
    return manifest | {"run": _identity(manifest)}


def _identity(manifest: Manifest) -> str:
    fixed = {name: manifest[name] for name in manifest.keys() - {*_CHANGEABLE, "run", "versions"}}
    return hashlib.sha256(json.dumps(fixed, sort_keys=True).encode()).hexdigest()[:32]


def renewed(manifest: Manifest, jobs: Sequence[Job], rule: StoppingRule) -> Manifest:
    """With what this command brings: its stopping rule, graph names and versions."""
    if manifest.get("random_streams", RANDOM_STREAMS) != RANDOM_STREAMS:
        # In every edition, a replica's number is part of all its random numbers' counters. Only
        # numbers that the run lacks are run, so old and new replicas are independent.
        logging.getLogger("gpusim").info(
            "This run was begun by a gpusim that drew other random numbers from a seed. Its "
            "replicas still count, and any new ones are independent of them, but a fresh run "
            "with this seed may not give the same digits."
        )
    later = manifest["resumed_with"]
    if versions() not in (manifest["versions"], *later):
        later = [*later, versions()]
    return manifest | {
        "resumed_with": later,
        "replicas": rule.replicas,
        "target_se": rule.target_se,
        "max_replicas": rule.max_replicas,
        "graph_names": [job.network.graph.name for job in jobs],
    }


def rule_of(manifest: Manifest) -> StoppingRule:
    return StoppingRule(manifest["replicas"], manifest["target_se"], manifest["max_replicas"])


def check_format(manifest: object, directory: Path) -> Manifest:
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise Damaged
    if not isinstance(version := manifest.get("format_version"), int):
        raise Damaged
    if version > FORMAT_VERSION:
        raise InputError(
            f"{directory} is in format version {version}, and this gpusim reads up to format "
            f"version {FORMAT_VERSION}. Upgrade gpusim."
        )
    return manifest


def _changeable_parts_fit(manifest: Manifest) -> bool:
    replicas, target, most, names, later = (manifest[name] for name in _CHANGEABLE)
    if target is None:
        rule_fits = most is None
    else:
        rule_fits = type(most) is int and target > 0 and replicas <= most <= 2**32
    return (
        rule_fits
        and type(replicas) is int
        and 0 < replicas <= 2**32
        and isinstance(later, list)
        and isinstance(names, list)
        and [type(name) for name in names] == [str] * len(manifest["graphs"])
    )


def read_manifest(directory: Path, original: Manifest | None) -> Manifest:
    """Raises Damaged if it is missing, or departs from the checksummed `original`."""
    try:
        # From bytes, json knows a byte-order mark and UTF-16, as an editor may leave them.
        manifest = check_format(json.loads((directory / MANIFEST).read_bytes()), directory)
        whole = _changeable_parts_fit(manifest)
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, ValueError, KeyError, TypeError, RecursionError):
        raise Damaged from None
    except OSError as error:
        raise InputError(f"Cannot read {directory / MANIFEST}: {error.strerror}.") from None
    if original is None:
        restored, whole = manifest, whole and manifest.get("run") == _identity(manifest)
    else:
        restored = original | {name: manifest[name] for name in _CHANGEABLE}
    if not whole or any(manifest.get(name) != value for name, value in restored.items()):
        raise Damaged
    return restored


def write_manifest(directory: Path, manifest: Manifest) -> None:
    with replacing(directory / MANIFEST) as file:
        file.write(json.dumps(manifest, indent=2, allow_nan=False).encode() + b"\n")
