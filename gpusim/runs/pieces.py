"""A piece: one file of finished work, which says what it covers and is never changed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpusim.errors import InputError
from gpusim.runs.archive import Archive, open_archive, write_archive
from gpusim.runs.ledger import PackKey, Ranges, Tallied
from gpusim.runs.tally_arrays import from_arrays, to_arrays


def _prefix(key: PackKey) -> str:
    return f"graph{key[0]}/pack{key[1]}/"


@dataclass(frozen=True, eq=False)
class Piece:
    path: Path
    covers: dict[PackKey, Ranges]
    backends: frozenset[str]

    @property
    def replicas(self) -> int:
        return sum(len(span) for ranges in self.covers.values() for span in ranges)

    @property
    def place(self) -> tuple[PackKey, int]:
        """Sorting by this puts a piece next to those that continue it."""
        key = min(self.covers)
        return key, self.covers[key][0].start

    @classmethod
    def read(cls, path: Path, run: str) -> "Piece":
        with open_archive(path) as archive:
            index = archive.document("index")
        if index["run"] != run:
            raise InputError(f"{path} belongs to another run. Move it out of this directory.")
        covers = {
            (entry["graph"], entry["pack"]): tuple(range(*ends) for ends in entry["replicas"])
            for entry in index["packs"]
        }
        return cls(path, covers, frozenset(index["backends"]))

    def tallied(self, archive: Archive, key: PackKey, keep: Mapping[str, bool]) -> Tallied:
        """One pack's work, from this piece's open file."""
        return from_arrays(archive, _prefix(key), self.covers[key], keep)

    def write(self, run: str, tallied_of: Callable[[PackKey], Tallied]) -> None:
        """Asks for one pack at a time, so that merging pieces takes little memory."""
        packs = [
            {"graph": graph, "pack": pack, "replicas": [[span.start, span.stop] for span in ranges]}
            for (graph, pack), ranges in sorted(self.covers.items())
        ]

        def members() -> Iterator[tuple[str, Any]]:
            yield "index", {"run": run, "backends": sorted(self.backends), "packs": packs}
            for key in sorted(self.covers):
                for name, array in to_arrays(tallied_of(key).tally):
                    yield _prefix(key) + name, array

        write_archive(self.path, members())
