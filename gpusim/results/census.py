"""A run that is sized to colour a map: each host's probability, and how much a bad day sees."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusim.engine.job import Job
from gpusim.engine.plan import Recording
from gpusim.model.schedule import Schedule
from gpusim.results.outcome import Outcome

_SAMPLES, _RECOVERIES = 50, 25  # A replica of the steady state: its samples, and its length.
_NANOSECONDS = 3e9  # As estimated from the inputs, so that a seed's answer holds on any machine.
_PILOT, _FEWEST, _MOST = 2, 16, 4000


def census(job: Job, run: Callable[[Job, int], Outcome]) -> tuple[Job, int]:
    """The job to run in place of this one, and how many replicas of it can be afforded."""
    job = replace(job, recording=Recording(law=True, per_node=True))
    if job.steady:
        pace = job.points[0].recovery * float(np.median(job.network.column("recovery_scale")))
        dt = _RECOVERIES / _SAMPLES / pace if pace else 1.0
        job = replace(job, schedule=Schedule(_SAMPLES * dt if pace else 0.0, dt, 0.0))
    waited = float(run(job, _PILOT).look_back.max()) if job.steady else 0.0
    affordable = _NANOSECONDS / max(job.nanoseconds_after(0, waited), 1)
    return job, int(np.clip(affordable, _FEWEST, _MOST))
