"""End a command in good order when it is interrupted or told to stop."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from gpusim import progress
from gpusim.engine.interrupts import STOP_SIGNALS

from .terminal import note

_PATIENCE_SECONDS = 0.7
_CLEAR_BAR = "\r\x1b[2K\x1b[?25h"


class _Terminated(KeyboardInterrupt):
    """Unwinds as Ctrl-C does, so that the work in hand is saved."""


def _terminate(number: int, _: object) -> None:
    raise _Terminated(number)


def _give_up(number: int) -> None:
    for path in list(progress.DRAFTS):
        with suppress(OSError):
            os.unlink(path)
    with suppress(OSError):  # Not through sys.stderr, which would draw the bar again.
        os.write(2, f"{_CLEAR_BAR * os.isatty(2)}Stopped.\n".encode())
    os._exit(128 + number)


@contextmanager
def _watchdog() -> Iterator[None]:
    """Python handles a signal only between calls, and one sort of a graph may take many seconds."""
    heard, alarm = socket.socketpair()
    alarm.setblocking(False)
    ended = threading.Event()

    def watch() -> None:
        with heard:
            for (number,) in iter(lambda: heard.recv(1), b""):
                stuck = number in STOP_SIGNALS and not ended.wait(_PATIENCE_SECONDS)
                if stuck and not progress.SIMULATING.is_set():
                    _give_up(number)

    progress.SIMULATING.clear()
    threading.Thread(target=watch, daemon=True).start()
    before = signal.set_wakeup_fd(alarm.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        ended.set()
        alarm.close()


@contextmanager
def stopping_cleanly(advice: str) -> Iterator[None]:
    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                stack.enter_context(_watchdog())
                for each in STOP_SIGNALS:
                    # Ctrl-C is Python's own. A signal that is ignored, as under nohup, stays so.
                    if each != signal.SIGINT and signal.getsignal(each) == signal.SIG_DFL:
                        stack.callback(signal.signal, each, signal.signal(each, _terminate))
            yield
    except KeyboardInterrupt as stop:
        if (so_far := getattr(stop, "result", None)) is not None:
            raise Unfinished(so_far, _status(stop)) from None
        note(f"Stopped. {advice}".strip())
        raise SystemExit(_status(stop)) from None


def _status(stop: KeyboardInterrupt) -> int:
    return 128 + int(stop.args[0] if isinstance(stop, _Terminated) else signal.SIGINT)


class Unfinished(SystemExit):
    """An analysis was stopped, and left what it had in the interrupt's `result`."""

    def __init__(self, result: object, status: int) -> None:
        super().__init__(status)
        self.result = result
