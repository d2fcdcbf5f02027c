"""The folder of pieces. Each save adds one, and neighbours are merged to keep them few.

A merged piece is written before its sources are removed, and a reader skips any piece that overlaps
a larger one. So the folder is valid at every instant, and no replica is ever counted twice.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import reduce
from itertools import chain
from pathlib import Path

from gpusim.runs.archive import Damaged, open_archive
from gpusim.runs.files import DRAFTS, discard, sync_names, writing_to
from gpusim.runs.ledger import Ledger, PackKey, Tallied, enter, join, overlap
from gpusim.runs.pieces import Piece

MAX_PIECES = 16
_MERGED_AT_ONCE = 4
_NAME = re.compile(r"[0-9]+\.npz")


class PieceStore:
    """Reading changes nothing. Only the holder of the directory's lock may tidy or save."""

    def __init__(self, directory: Path, run: str, keep: Mapping[str, bool]) -> None:
        self._folder, self._run, self._keep = directory / "pieces", run, keep
        while True:
            paths = self._paths()
            try:
                self._read(paths)
                break
            except FileNotFoundError:  # A running process has just merged it into another.
                continue
        self._last_number = max((int(path.stem) for path in paths), default=0)

    def _paths(self) -> list[Path]:
        found = self._folder.glob("*.npz")
        return sorted(path for path in found if _NAME.fullmatch(path.name) and path.exists())

    def _read(self, paths: Sequence[Path]) -> None:
        self.held: Ledger = {}
        self.damaged: list[Path] = []
        self._pieces: list[Piece] = []
        self._superseded: list[Path] = []
        found = []
        for path in paths:
            try:
                found.append(Piece.read(path, self._run))
            except Damaged:
                self.damaged.append(path)
        for piece in sorted(found, key=lambda piece: -piece.replicas):
            shared = piece.covers.keys() & self.held.keys()
            if any(overlap(piece.covers[key], self.held[key].ranges) for key in shared):
                self._superseded.append(piece.path)
                continue
            try:
                with open_archive(piece.path) as archive:
                    ledger = {key: piece.tallied(archive, key, self._keep) for key in piece.covers}
            except Damaged:
                self.damaged.append(piece.path)
                continue
            self._pieces.append(piece)
            while ledger:
                enter(self.held, *ledger.popitem())

    @property
    def backends(self) -> list[str]:
        return sorted({name for piece in self._pieces for name in piece.backends})

    def tidy(self) -> None:
        for path in (*self.damaged, *self._superseded, *self._folder.glob(DRAFTS)):
            discard(path)

    def save(self, fresh: Ledger, backends: Sequence[str]) -> None:
        """`fresh` is work that `held` does not yet include."""
        with writing_to(self._folder.parent):
            new = self._write(fresh, backends)
            try:
                if len(self._pieces) >= MAX_PIECES:
                    self._merge()
            except (Damaged, FileNotFoundError):
                # A piece was spoilt while the run went on, but its work is still in memory.
                self._replace(self._pieces, self._write(self.held, self.backends))
            self._pieces.append(new)

    def _next_path(self) -> Path:
        self._last_number += 1
        return self._folder / f"{self._last_number:06}.npz"

    def _write(self, ledger: Ledger, backends: Iterable[str]) -> Piece:
        covers = {key: tallied.ranges for key, tallied in ledger.items()}
        piece = Piece(self._next_path(), covers, frozenset(backends))
        piece.write(self._run, ledger.__getitem__)
        return piece

    def _merge(self) -> None:
        ordered = sorted(self._pieces, key=lambda piece: piece.place)
        starts = range(len(ordered) - _MERGED_AT_ONCE + 1)
        sources = min(
            (ordered[start : start + _MERGED_AT_ONCE] for start in starts),
            key=lambda pieces: sum(piece.replicas for piece in pieces),
        )
        covers = {
            key: join(chain.from_iterable(piece.covers.get(key, ()) for piece in sources))
            for key in {key for piece in sources for key in piece.covers}
        }
        backends = frozenset(name for piece in sources for name in piece.backends)
        merged = Piece(self._next_path(), covers, backends)
        with ExitStack() as stack:
            opened = {piece: stack.enter_context(open_archive(piece.path)) for piece in sources}

            def tallied_of(key: PackKey) -> Tallied:
                holders = (piece for piece in sources if key in piece.covers)
                return reduce(
                    Tallied.__add__, (p.tallied(opened[p], key, self._keep) for p in holders)
                )

            merged.write(self._run, tallied_of)
        self._replace(sources, merged)

    def _replace(self, sources: Sequence[Piece], merged: Piece) -> None:
        sync_names(self._folder)
        self._pieces = [piece for piece in self._pieces if piece not in sources] + [merged]
        for piece in sources:
            discard(piece.path)
