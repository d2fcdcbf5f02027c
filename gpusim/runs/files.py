"""Write into a run directory: whole or not at all, and with errors that say what was kept."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpusim.errors import InputError, ResourceError
from gpusim.io.tables.saving import flush_to_disk

DRAFTS = ".*.partial"  # What `replacing` leaves behind if its process is killed.
_NO_ROOM = {errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)}


@contextmanager
def writing_to(directory: Path) -> Iterator[None]:
    """Explain a failure of the file system, be it raised directly or through `replacing`."""
    try:
        yield
    except (OSError, InputError) as error:
        cause = error if isinstance(error, OSError) else error.__context__
        if not isinstance(cause, OSError):
            raise
        problem = f"Cannot save the run in {directory}: {cause.strerror or cause}."
        if cause.errno in _NO_ROOM:
            raise ResourceError(
                f"{problem} What was saved before is intact. Free some space, or move the "
                "directory, and repeat the command to carry on."
            ) from None
        raise InputError(
            f"{problem} Check the path and its permissions, close any program that has one of "
            "its files open, and repeat the command."
        ) from None


def sync_names(directory: Path) -> None:
    """Make new names outlast a power cut. Windows and some network drives have no such call."""
    with suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            flush_to_disk(descriptor)
        finally:
            os.close(descriptor)


def discard(path: Path) -> None:
    # Windows refuses while a reader has the file open. The next run tries again.
    with suppress(FileNotFoundError, PermissionError):
        path.unlink()
