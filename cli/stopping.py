"""End a long command in good order when it is interrupted or told to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .terminal import note

# What a job scheduler, a cloud's pre-emption and a closed terminal send.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Terminated(KeyboardInterrupt):
    """Unwinds as Ctrl-C does, so that the work in hand is saved."""


def _terminate(number: int, _: object) -> None:
    raise _Terminated(number)


@contextmanager
def stopping_cleanly(out: Path | None) -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    # A signal that is ignored, as under nohup, stays so.
    taken = [each for each in _STOP_SIGNALS if main and signal.getsignal(each) == signal.SIG_DFL]
    for each in taken:
        signal.signal(each, _terminate)
    try:
        yield
    except KeyboardInterrupt as stop:
        with suppress(OSError):  # The terminal may be gone.
            if out is None:
                note("Stopped. With --out DIR, a run is saved as it goes and can carry on.")
            else:
                note(f"Stopped. Repeat the same command to carry on from what is saved in {out}.")
        number = stop.args[0] if isinstance(stop, _Terminated) else signal.SIGINT
        raise SystemExit(128 + number) from None
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)
