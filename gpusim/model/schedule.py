"""When a run is sampled, and which samples count."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from gpusim.arrays import Floats, Indices
from gpusim.errors import InputError

MAX_SAMPLES = 10**7
_SLACK = 1e-9  # Of one interval: lets 0.3 count as a multiple of 0.1.


@dataclass(frozen=True)
class Schedule:
    """Samples at 0, dt, …, t_end. The last interval is shorter if dt does not divide t_end."""

    t_end: float
    dt: float
    burn_in: float

    @cached_property
    def samples(self) -> int:
        return max(1, math.ceil(self.t_end / self.dt - _SLACK)) + 1 if self.t_end else 1

    @cached_property
    def times(self) -> Floats:
        times: Floats = np.arange(self.samples, dtype=np.float64) * self.dt
        if 0 < (decimals := -int(Decimal(repr(self.dt)).as_tuple().exponent)) <= 12:
            times = times.round(decimals)
        times[-1] = self.t_end
        return times

    @property
    def last_interval(self) -> float:
        rest = self.t_end - (self.samples - 2) * self.dt
        return self.dt if abs(rest - self.dt) <= _SLACK * self.dt else rest

    @cached_property
    def first_kept(self) -> int:
        """The first sample after the burn-in. The last sample always counts."""
        return min(math.floor(self.burn_in / self.dt + _SLACK) + 1, self.samples - 1)

    @property
    def kept(self) -> int:
        return self.samples - self.first_kept

    def windows(self, length: float | None) -> Indices:
        """Each sample's window (burn_in + k·length, burn_in + (k + 1)·length], or -1."""
        windows = np.zeros(self.samples, np.int32)
        if length is not None:
            windows[:] = np.maximum(np.ceil((self.times - self.burn_in) / length - _SLACK) - 1, 0)
        windows[: self.first_kept] = -1
        return windows


INSTANT = Schedule(0.0, 1.0, 0.0)


def make_schedule(t_end: float, dt: float, burn_in: float | None, *, steady: bool) -> Schedule:
    if t_end / dt >= MAX_SAMPLES:
        raise InputError(f"t-end / dt asks for over {MAX_SAMPLES:,} samples. Use a larger dt.")
    if burn_in is None:
        return Schedule(t_end, dt, 0.0 if steady else t_end / 11)
    if burn_in >= t_end and burn_in > 0:
        raise InputError(
            f"A burn-in of {burn_in:g} leaves no sample before t-end = {t_end:g}. "
            "Shorten the burn-in or raise t-end."
        )
    return Schedule(t_end, dt, burn_in)
