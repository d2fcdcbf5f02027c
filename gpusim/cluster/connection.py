"""Reach a scheduler by its address or its scheduler file, and notice when it is lost."""

import asyncio
import json
import logging
import re
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from os import PathLike, fspath
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from gpusim.errors import BackendError, InputError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS, _HANDSHAKE_SECONDS = 4.0, 2.0
POLL_SECONDS = 0.1
_SILENCE_SECONDS = 60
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


def _client_for(scheduler: object) -> "Client":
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


class Connection:
    """A Client that is given is used as it is, and left open."""

    def __init__(self, scheduler: object) -> None:
        self.client = _client_for(scheduler)
        self._owns_client = self.client is not scheduler
        remote: Any = self.client.scheduler  # A Client forgets it when it closes.
        self.address, self._identity = str(remote.address), remote.identity

    def in_background(self, request: Callable[[], Awaitable[Any]]) -> Future[Any]:
        """Its result is the answer, or else the exception. So a dead peer blocks nothing."""

        async def answer() -> Any:
            try:
                return await request()
            except (Exception, asyncio.CancelledError) as error:
                return error

        loop = self.client.loop.asyncio_loop  # type: ignore[union-attr]
        if loop.is_closed():
            raise self._lost() from None
        return asyncio.run_coroutine_threadsafe(answer(), loop)

    def workers(self) -> dict[str, dict[str, Any]]:
        """What the scheduler knows of each worker, by address."""
        # Client.scheduler_info gives its last answer again if the scheduler is gone.
        asked = self.in_background(self._identity)
        deadline = time.monotonic() + _SILENCE_SECONDS
        while self.client.status == "running" and time.monotonic() < deadline and not asked.done():
            wait([asked], POLL_SECONDS)
        answer = None if asked.cancel() else asked.result()
        if self.client.status != "running" or not isinstance(answer, dict):
            raise self._lost() from None
        return dict(answer["workers"])

    def check(self) -> None:
        """Call this before blaming a worker: requests fail before the Client knows of the loss."""
        self.workers()

    def _lost(self) -> BackendError:
        return BackendError(
            f"The Dask scheduler at {self.address} stopped answering. Restart it and repeat the "
            "command; a run with --out carries on from its last save."
        )

    def close(self) -> None:
        """Quietly: if the scheduler is gone, that has been said, or no longer matters."""
        if not self._owns_client:
            return
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            with suppress(OSError):
                self.client.close(_HANDSHAKE_SECONDS)
        finally:
            log.disabled = was_disabled
