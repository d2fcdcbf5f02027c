"""Hold Ctrl-C and its kin back until a run is at a point where it can stop cleanly.

Python raises a handler's exception between any two instructions. There it can be swallowed by a
finaliser, or leave a lock held that the worker threads need, and the run would never end.
"""

import _thread
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

# Ctrl-C; a job scheduler or a cloud's pre-emption; a closed terminal; Ctrl-Break on Windows.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
STOP_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_PATIENCE_SECONDS = 0.5


class Interrupts:
    """In its `with` block, signal handlers run at `deliver`, or where they are if that is slow."""

    def __init__(self) -> None:
        self._handlers: dict[int, Callable[[int, Any], Any]] = {}
        self._pending: int | None = None
        self._overdue = self._shielded = False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self.deliver()

    def deliver(self) -> None:
        number, self._pending, self._overdue = self._pending, None, False
        if number is not None:
            self._handlers[number](number, None)

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """Only a second Ctrl-C cuts this block short."""
        self._shielded = True
        try:
            yield
        finally:
            self._shielded = False

    def _receive(self, number: int, _: object) -> None:
        if self._pending is None:
            self._pending = number
            _thread.start_new_thread(self._insist, (number,))  # Unlike threading, it takes no lock.
        elif self._overdue or number == signal.SIGINT:
            self.deliver()

    def _insist(self, number: int) -> None:
        """Building a large graph's tables, or waiting for a cluster, passes no safe point."""
        time.sleep(_PATIENCE_SECONDS)
        while self._shielded:
            time.sleep(_PATIENCE_SECONDS)
        if self._pending is not None:
            self._overdue = True
            if hasattr(signal, "pthread_kill"):
                signal.pthread_kill(threading.main_thread().ident or 0, number)
            else:
                # Unlike raising it, this is harmless if the handler has just been taken away.
                _thread.interrupt_main(signal.Signals(number))
