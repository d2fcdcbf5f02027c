"""A log of compromises, and the stretch of time in which they were watched for."""

from dataclasses import dataclass

import numpy as np

from gpusim.arrays import Flags, Floats, Indices, Ints
from gpusim.errors import InputError

ANY_HOST, NO_HOST = -1, -2


@dataclass(frozen=True, eq=False)
class Incidents:
    """Sorted by host, replica and time. Those of one host and replica do not overlap.

    Times count from the start of the watch, which lasts `duration` in each of `replicas`. They were
    rounded to `resolution`, which is 0 if they are exact. `cleaned` is infinite if it never was.
    An incident may have come from outside where `outside` is set, and from the host in `sources`,
    which may also be ANY_HOST or NO_HOST. `name` and `lines` say where it was written.
    """

    hosts: Indices
    replica: Ints
    compromised: Floats
    cleaned: Floats
    outside: Flags
    sources: Indices
    duration: float
    replicas: int
    resolution: float
    name: str
    lines: Ints

    def __len__(self) -> int:
        return len(self.hosts)

    @property
    def begun(self) -> Flags:
        """Which began during the watch. The others were under way at its start."""
        return self.compromised > 0

    @property
    def ended(self) -> Flags:
        return self.cleaned <= self.duration

    @property
    def watched(self) -> Floats:
        """[incident, 2]: the part of each that lies within the watch."""
        return np.column_stack([self.compromised, self.cleaned]).clip(0, self.duration)

    @property
    def repeats(self) -> Flags:
        """Which have the same host and replica as the one before."""
        return ~(np.diff(self.hosts, prepend=-1) | np.diff(self.replica, prepend=-1)).astype(bool)

    def first_of(self, faulty: Flags) -> int:
        """The one nearest the top of the file."""
        return int(np.flatnonzero(faulty)[self.lines[faulty].argmin()])

    def fault(self, faulty: Flags, cause: str, remedy: str) -> InputError:
        """`cause` describes the first of them."""
        more = int(faulty.sum()) - 1
        others = f" (and likewise in {more:,} more of its rows)" if more else ""
        line = self.lines[self.first_of(faulty)]
        return InputError(f"{self.name}, line {line}: {cause}{others}. {remedy}")
