"""The errors and the warning that gpusim raises on purpose."""

import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class GpusimError(Exception):
    """Base of the errors below. The message names the cause and the remedy."""


class InputError(GpusimError, ValueError):
    """A file, spec or argument cannot be used as given."""


class NotKept(InputError, AttributeError):
    """A result lacks an output, so hasattr says no."""


class BackendError(GpusimError, RuntimeError):
    """A back end or cluster is unavailable, or failed."""


class ResourceError(GpusimError, MemoryError):
    """The job does not fit in memory or on disk."""


class GpusimWarning(UserWarning):
    """The answer stands, with a caveat."""


def warn(message: str) -> None:
    """Issue a GpusimWarning that points at the first caller outside this package."""
    import inspect

    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GpusimWarning, stacklevel=level)
