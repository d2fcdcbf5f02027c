"""Reach a scheduler by its address or its scheduler file, or fail within seconds."""

import json
import logging
import re
import threading
from contextlib import suppress
from os import PathLike, fspath
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from gpusim.errors import BackendError, InputError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS, _HANDSHAKE_SECONDS = 4.0, 2.0
_ADDRESS = re.compile(r"\w+://.+|[^/\\\s]+:[0-9]+")


def _address_in(path: Path) -> str:
    """Dask would wait for ever for a missing file, and start its own cluster for a bad one."""
    try:
        address = json.loads(path.read_bytes())["address"]
    except OSError as error:
        raise InputError(
            f"The scheduler {str(path)!r} is neither an address such as tcp://HOST:8786 nor a "
            f"scheduler file that can be read ({error.strerror}). Is the scheduler running?"
        ) from None
    except (ValueError, KeyError, TypeError):
        address = None
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise InputError(
            f"{path} holds no scheduler's address. Give the file that "
            "`dask scheduler --scheduler-file` writes, or the address itself."
        )
    return address


def scheduler_address(scheduler: str | PathLike[str]) -> str:
    text = fspath(scheduler).strip()
    return text if _ADDRESS.fullmatch(text) else _address_in(Path(text).expanduser())


def _new_client(address: str) -> "Client":
    from distributed import Client

    answers: SimpleQueue[Client | Exception] = SimpleQueue()

    def attempt() -> None:
        try:
            answers.put(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            answers.put(error)

    # Dask's timeout leaves out the handshake, for which a silent port keeps it waiting for ever.
    threading.Thread(target=attempt, daemon=True).start()
    try:
        answer = answers.get(timeout=CONNECT_SECONDS + _HANDSHAKE_SECONDS)
    except Empty:
        answer = TimeoutError()
    if isinstance(answer, Client):
        return answer
    reason = str(answer.__cause__ or answer).rpartition(">: ")[2] or "no answer"
    raise BackendError(
        f"Cannot reach a Dask scheduler at {address}: {reason}. Check the address, and that the "
        "scheduler is running."
    )


def connect(scheduler: object) -> "Client":
    """A Client is checked and returned as it is. Any other that this returns must be closed."""
    try:
        from distributed import Client
    except ImportError:
        raise BackendError(
            "Running on a cluster needs Dask. Install it with: pip install distributed"
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise InputError("The Dask Client is closed or asynchronous. Give an open, plain one.")
        return scheduler
    if not isinstance(scheduler, str | PathLike):
        raise InputError(
            "The scheduler must be an address, a scheduler file or a Dask Client, not a "
            f"{type(scheduler).__name__}. For a cluster object, pass Client(cluster)."
        )
    return _new_client(scheduler_address(scheduler))


def disconnect(client: "Client") -> None:
    """Quietly: if the scheduler is gone, that has been said, or no longer matters."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        with suppress(OSError):
            client.close(_HANDSHAKE_SECONDS)
    finally:
        log.disabled = was_disabled
