"""Take a directory for a run: begin one there, or carry on the one that it holds."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from os import PathLike, fspath
from pathlib import Path

from gpusim.engine.job import Job
from gpusim.engine.work import Pack
from gpusim.errors import InputError, warn
from gpusim.options.shared import METHODS
from gpusim.runs.differences import differences
from gpusim.runs.files import DRAFTS, discard, sync_names, writing_to
from gpusim.runs.inputs import INPUTS, Inputs, read_description, split_packs, write_inputs
from gpusim.runs.manifest import (
    MANIFEST,
    Manifest,
    describe_inputs,
    digest,
    new_manifest,
    pack_order,
    renewed,
    write_manifest,
)
from gpusim.runs.stopping import StoppingRule
from gpusim.runs.store import PieceStore
from gpusim.wording import listed

_LOCK = ".lock"
_LITTER = (_LOCK, DRAFTS, ".DS_Store", "._*", "desktop.ini", "Thumbs.db", "lost+found")


@dataclass(frozen=True)
class OpenRun:
    directory: Path
    manifest: Manifest
    jobs: list[Job]  # With the seed, packs and methods that the run began with.
    store: PieceStore


def as_directory(path: str | PathLike[str]) -> Path:
    if not isinstance(path, str | PathLike) or not fspath(path) or "\0" in fspath(path):
        raise InputError(f"A run directory needs a path, not {path!r}.")
    return Path(path).expanduser()


def inspect(directory: Path) -> tuple[Manifest | None, Inputs | None]:
    """Refuse a path that is neither new, empty nor a run. This changes nothing."""
    with writing_to(directory):
        if not directory.exists():
            return None, None
        if not directory.is_dir():
            raise InputError(f"{directory} is a file, and a run needs a directory. Name another.")
        names = sorted(path.name for path in directory.iterdir())
    others = [name for name in names if not any(fnmatch(name, litter) for litter in _LITTER)]
    manifest, inputs = read_description(directory)
    if others and manifest is None and inputs is None:
        raise InputError(
            f"{directory} is not empty and holds no readable gpusim run: it has "
            f"{listed(others, 3)}. Nothing was changed. Name a new or empty directory."
        )
    return manifest, inputs


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with its process, however that ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(directory / _LOCK, timeout=0)
    with writing_to(directory):
        directory.mkdir(parents=True, exist_ok=True)
        with suppress(Timeout):
            lock.acquire()
    if not lock.is_locked:
        raise InputError(
            f"Another process is running in {directory}. Wait for it or stop it, or name "
            "another directory. `gpusim show` works meanwhile."
        )
    try:
        yield
    finally:
        lock.release()


def _rebuilt_packs(
    directory: Path, stored: Manifest, jobs: Sequence[Job]
) -> list[tuple[Pack, ...]]:
    packs = []
    for graph, job in zip(stored["graphs"], jobs, strict=True):
        # The event-driven method splits some packs, and the run may have begun by any method.
        orders = (pack_order(replace(job, method=each).packs) for each in METHODS)
        wanted = graph["pack_order_sha256"]
        order = next((each for each in orders if digest(each, "<i8") == wanted), None)
        if order is None:
            raise InputError(
                f"{directory / INPUTS} is damaged, and only gpusim "
                f"{stored['versions']['gpusim']} can rebuild it. Repeat the command with that."
            )
        packs.append(split_packs(graph, order))
    return packs


def _check_rule(directory: Path, store: PieceStore, rule: StoppingRule) -> None:
    reached = max((tallied.ranges[-1].stop for tallied in store.held.values()), default=0)
    if reached > rule.most:
        raise InputError(
            f"The run in {directory} has reached {reached:,} replicas, and cannot go back to "
            f"{rule.most:,}. Ask for at least that many, name another directory, or look at it "
            "with `gpusim show`."
        )


def _begin(directory: Path, manifest: Manifest, jobs: Sequence[Job]) -> OpenRun:
    with writing_to(directory):
        write_inputs(directory, manifest, jobs)
        write_manifest(directory, manifest)
        sync_names(directory)
    store = PieceStore(directory, manifest["run"], manifest["keep"])
    return OpenRun(directory, manifest, list(jobs), store)


@contextmanager
def open_run(
    directory: Path,
    command: str,
    jobs: Sequence[Job],
    rule: StoppingRule,
    method: str,
    *,
    seeded: bool,
) -> Iterator[OpenRun]:
    """`method` is as the user gave it. Unless `seeded`, a stored run keeps its own seed."""
    # Packing may refuse the inputs, and should do so before a directory is made.
    planned = None if any(inspect(directory)) else new_manifest(command, jobs, rule)
    with _locked(directory):
        on_disk, inputs = inspect(directory)
        stored = on_disk or (inputs.manifest if inputs else None)
        if stored is None:
            run = _begin(directory, planned or new_manifest(command, jobs, rule), jobs)
        else:
            jobs = jobs if seeded else [replace(job, seed=stored["seed"]) for job in jobs]
            if found := list(differences(stored, describe_inputs(command, jobs), method)):
                raise InputError(
                    f"{directory} holds a run with other inputs: {'; '.join(found)}. Nothing was "
                    "changed. Repeat its inputs to carry it on, or name another directory."
                )
            packs = inputs.packs if inputs else _rebuilt_packs(directory, stored, jobs)
            jobs = [replace(job, stored_packs=own) for job, own in zip(jobs, packs, strict=True)]
            store = PieceStore(directory, stored["run"], stored["keep"])
            _check_rule(directory, store, rule)
            run = OpenRun(directory, renewed(stored, jobs, rule), jobs, store)
            _repair(run, on_disk, inputs)
        with writing_to(directory):
            run.store.tidy()
            for draft in directory.glob(DRAFTS):
                discard(draft)
        yield run


def _repair(run: OpenRun, on_disk: Manifest | None, inputs: Inputs | None) -> None:
    with writing_to(run.directory):
        if inputs is None:
            write_inputs(run.directory, run.manifest, run.jobs)
        if run.manifest != on_disk:
            write_manifest(run.directory, run.manifest)
    for name, found in ((MANIFEST, on_disk), (INPUTS, inputs)):
        if found is None:
            warn(f"{run.directory / name} was missing or damaged, and has been rebuilt.")
    for path in run.store.damaged:
        warn(f"{path} is damaged. Its replicas will be run again.")
    if run.store.held:
        logging.getLogger("gpusim").info("Using the work saved in %s.", run.directory)
