"""The client's side of one worker: what it holds, and the tasks that it has been given."""

import asyncio
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from gpusim.cluster import tasks
from gpusim.cluster.backlog import Pace
from gpusim.engine.units import Unit, Work

if TYPE_CHECKING:
    from distributed import Client, Future

_FIRST_TASK_NANOSECONDS = 5e7


class Call:
    """A task whose result is fetched in the background, so that a dead worker blocks nothing."""

    def __init__(self, client: "Client", future: "Future[Any]") -> None:
        self.future = future

        async def fetch() -> Any:
            try:
                return await client.gather(future, asynchronous=True)
            except (Exception, asyncio.CancelledError) as error:
                return error

        loop = client.loop.asyncio_loop  # type: ignore[union-attr]
        self.answer = asyncio.run_coroutine_threadsafe(fetch(), loop)
        """What the task returned, or else the exception that ended it."""


class Parcels:
    """What the client has put on the cluster. Workers fetch each from one another."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._sent: dict[Hashable, Future[bytes]] = {}

    def get(self, key: Hashable, pack: Callable[[], bytes], worker: str) -> "Future[bytes]":
        # A parcel is lost if every worker that held it is.
        if key not in self._sent or self._sent[key].status != "finished":
            self._sent[key] = self._client.scatter([pack()], workers=[worker], hash=False)[0]
        return self._sent[key]

    def forget_jobs(self) -> None:
        self._sent = {key: sent for key, sent in self._sent.items() if isinstance(key, str)}


@dataclass(eq=False)
class RemoteWorker:
    """What it holds are results of tasks, which Dask frees even if the client is killed."""

    client: "Client"
    address: str
    threads: int
    accepted: bool = False
    calls: dict[Call, list[Unit]] = field(default_factory=dict)
    jobs: dict[Work, "Future[Work]"] = field(default_factory=dict)
    _networks: dict[str, "Future[Any]"] = field(default_factory=dict)
    _paces: dict[str, Pace] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # A function of the standard library, which runs whatever gpusim the worker has, or none.
        self.probe: Call | None = Call(self.client, self._submit(version, "gpusim"))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        return self.client.submit(function, *arguments, workers=[self.address], pure=False)

    def pace(self, method: str) -> Pace:
        return self._paces.setdefault(method, Pace(self.threads * _FIRST_TASK_NANOSECONDS))

    def _job(self, job: Work, parcels: Parcels) -> "Future[Work]":
        network = job.network.fingerprint
        if network not in self._networks:
            parcel = parcels.get(network, lambda: tasks.pack_network(job.network), self.address)
            self._networks[network] = self._submit(tasks.unpack_network, parcel)
        if job not in self.jobs:
            parcel = parcels.get(job, lambda: tasks.pack_job(job), self.address)
            self.jobs[job] = self._submit(tasks.unpack_job, parcel, self._networks[network])
        return self.jobs[job]

    def start(
        self, job: Work, units: list[Unit], parcels: Parcels, backend: str, threads: int | None
    ) -> None:
        work = [(unit.pack, unit.replicas.start, unit.replicas.stop) for unit in units]
        future = self._submit(tasks.run_units, self._job(job, parcels), work, backend, threads)
        self.calls[Call(self.client, future)] = units

    def cancel_calls(self) -> list[list[Unit]]:
        """Returns the work that is now with nobody."""
        calls, self.calls = self.calls, {}
        cancel(self.client, [call.future for call in calls])
        return list(calls.values())


def cancel(client: "Client", futures: list["Future[Any]"]) -> None:
    if futures and client.status == "running":
        client.cancel(futures)
