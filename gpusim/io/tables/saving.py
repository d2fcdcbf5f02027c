"""Write a file whole or not at all."""

import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from gpusim.errors import InputError
from gpusim.progress import DRAFTS

_T = TypeVar("_T")
_WINDOWS = sys.platform == "win32"
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)


def when_not_in_use(action: Callable[[], _T]) -> _T:
    """Windows denies access while a reader or a virus scanner has a file open, mostly briefly."""
    for seconds in _RETRY_SECONDS if _WINDOWS else ():
        try:
            return action()
        except PermissionError:
            time.sleep(seconds)
    return action()


def flush_to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's cache. Some file systems offer no more.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once the block ends without an error."""
    try:
        given = Path(path).expanduser()
        # A pipe or a device must be written to, never replaced. On macOS, /dev/stdout leads no
        # further than /dev/fd, even if it is a file.
        if given.exists() and (not given.is_file() or given.resolve().parent == Path("/dev/fd")):
            with given.open("wb") as file:
                yield file
            return
        final = given.resolve()
        final.parent.mkdir(parents=True, exist_ok=True)
        draft = final.with_name(f".{secrets.token_hex(6)}.partial")
        DRAFTS.add(draft)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                flush_to_disk(file.fileno())
            # Windows' only mode is read-only, and a draft with that could not be removed.
            if final.exists() and not _WINDOWS:
                draft.chmod(final.stat().st_mode)
            when_not_in_use(lambda: draft.replace(final))
        finally:
            with suppress(OSError):  # It must not hide the error that led here.
                when_not_in_use(draft.unlink)
            DRAFTS.discard(draft)
    except BrokenPipeError:
        raise
    except OSError as error:
        in_use = _WINDOWS and isinstance(error, PermissionError)
        remedy = "Close any program that has it open, or choose" if in_use else "Choose"
        raise InputError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}. {remedy} another path."
        ) from None
