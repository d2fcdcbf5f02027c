"""The standard streams. Results go to stdout and all else to stderr, which may fail at no cost."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO, cast

from gpusim.errors import InputError
from gpusim.wording import printable


def note(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def _silence(stream: TextIO) -> None:
    """What the stream still holds would fail again at exit, and change the exit status."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


class _Forgiving:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError:
            _silence(self._stream)
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            _silence(self._stream)


@contextmanager
def forgiving_stderr() -> Iterator[None]:
    # If stderr is closed, this file takes its number, so that no result file can.
    with open(os.devnull, "w") as nowhere:
        before, sys.stderr = sys.stderr, cast(TextIO, _Forgiving(sys.stderr or nowhere))
        try:
            yield
        finally:
            sys.stderr.flush()
            sys.stderr = before


def check_stdout() -> None:
    if sys.stdout is None:
        raise InputError("Standard output is closed, so the result would be lost. Leave it open.")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")


def print_lines(lines: Iterable[str]) -> None:
    try:
        for line in lines:
            print(line)
        sys.stdout.flush()
    except OSError as error:
        raise stdout_failure(error) from None


def stdout_failure(error: OSError) -> BaseException:
    _silence(sys.stdout)
    if isinstance(error, BrokenPipeError):
        return SystemExit(141)
    return InputError(f"Cannot write the output: {error.strerror}. Send it somewhere else.")
