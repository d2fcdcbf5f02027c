"""The .npz files of a run: ZIP archives of .npy arrays and JSON, each under a checksum."""

import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.errors import InputError
from gpusim.io.tables.saving import replacing, when_not_in_use


class Damaged(Exception):
    """A file is not as it was written."""


def narrow(integers: NDArray[Any]) -> NDArray[Any]:
    """The smallest signed type that holds them all; beyond 64 bits, decimal digits as text."""
    low, high = int(integers.min(initial=0)), int(integers.max(initial=0))
    for size in (1, 2, 4, 8):
        if max(high, -low - 1) < 2 ** (8 * size - 1):
            return integers.astype(f"<i{size}")
    return np.array([str(number) for number in integers.flat], "S").reshape(integers.shape)


def widen(stored: NDArray[Any]) -> NDArray[Any]:
    if stored.dtype.kind != "S":
        return stored.astype(np.int64)
    return np.array([int(digits) for digits in stored.flat], object).reshape(stored.shape)


def write_archive(path: Path, members: Iterable[tuple[str, Any]]) -> None:
    """A member is an array, or else goes in as JSON. Its name gets the matching suffix."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, value in members:
            if isinstance(value, np.ndarray):
                large = value.nbytes > 2**30
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=large) as member:
                    np.save(member, np.ascontiguousarray(value), allow_pickle=False)
            else:
                archive.writestr(zipfile.ZipInfo(f"{name}.json"), json.dumps(value))


@contextmanager
def _suspecting_damage() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # zipfile raises a dozen kinds, by which byte is wrong.
        raise Damaged from error


class Archive:
    """Each member is read whole, so that its checksum is tested before it is parsed."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def has(self, name: str) -> bool:
        return not {f"{name}.npy", f"{name}.json"}.isdisjoint(self._archive.NameToInfo)

    def array(self, name: str) -> NDArray[Any]:
        with _suspecting_damage():
            content = io.BytesIO(self._archive.read(f"{name}.npy"))
            return np.asarray(np.load(content, allow_pickle=False))

    def integers(self, name: str) -> NDArray[Any]:
        return widen(self.array(name))

    def document(self, name: str) -> Any:
        with _suspecting_damage():
            return json.loads(self._archive.read(f"{name}.json"))


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Raises FileNotFoundError or Damaged. A file that may not be opened is not called damaged."""
    try:
        file = when_not_in_use(lambda: path.open("rb"))
    except FileNotFoundError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    with file:
        with _suspecting_damage():
            archive = zipfile.ZipFile(file)
        with archive:
            yield Archive(archive)
