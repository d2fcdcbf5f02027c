"""Work and its chunks, which are the same on a thread, a card or a cluster's worker."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from gpusim.arrays import Ints
from gpusim.engine.backends.base import Backend, Watch
from gpusim.model.network import Network
from gpusim.progress import OnProgress


class Pack(NamedTuple):
    points: Ints  # Rows of the job's points, one for each lane.
    method: str


class Batcher(NamedTuple):
    """One pack, made ready for one back end."""

    most: int  # The replicas to run at a time.
    run: Callable[[range, int, Watch], Any]
    """From replicas, a slot and a watch to their tally. Tallies add with +, in any order."""


class Work(Protocol):
    """What an executor runs: a Job, or any frozen dataclass like it that can be pickled."""

    def __hash__(self) -> int: ...

    @property
    def network(self) -> Network: ...

    @property
    def packs(self) -> Sequence[Pack]: ...

    @property
    def nanoseconds(self) -> Sequence[float]:
        """By pack: a rough cost of one replica on one core."""

    def batcher(self, pack: int, backend: Backend, replicas: int, slots: int) -> Batcher:
        """Refuses if `slots` batches, of so many replicas in all, would not fit in memory."""

    def detached(self) -> "Work":
        """With None for its network, and all that its workers must agree on settled."""


class Chunk(NamedTuple):
    """Some replicas of one pack."""

    job: int
    pack: int
    replicas: range


OnTally: TypeAlias = Callable[[Chunk, Any], None]


class Executor(Protocol):
    @property
    def backends(self) -> Sequence[str]:
        """The names of the back ends that have run something so far."""

    def run(
        self,
        jobs: Sequence[Work],
        todo: Sequence[Chunk],
        on_tally: OnTally,
        on_progress: OnProgress,
    ) -> None:
        """Split `todo` at will, and hand over each piece's tally once, on the calling thread."""


def work_of(jobs: Sequence[Work], chunks: Sequence[Chunk]) -> float:
    return sum(jobs[chunk.job].nanoseconds[chunk.pack] * len(chunk.replicas) for chunk in chunks)
