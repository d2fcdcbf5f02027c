"""Which method runs which of a job's points, by what each is expected to cost."""

from typing import TYPE_CHECKING

from gpusim.arrays import Ints
from gpusim.engine.event_driven import costs
from gpusim.engine.event_driven.ancestry import most_ticks
from gpusim.engine.uniformized.costs import uniformized_nanoseconds
from gpusim.engine.uniformized.steady import first_look_back
from gpusim.engine.work import Pack
from gpusim.model.rates import Points
from gpusim.options.shared import EVENT_DRIVEN, UNIFORMIZED

if TYPE_CHECKING:
    from gpusim.engine.job import Job

_SPLIT_RECOVERY_RATIO, _SPLIT_GAIN = 3, 1.2


def packs_of(job: "Job", group: Ints) -> list[Pack]:
    """One pack, or several if it is event-driven and that is much quicker.

    A node stays active as long as its slowest lane, but ticks as often as its fastest.
    """
    points = job.points.take(group)
    whole = [Pack(group, _method_for(job, points))]
    slow = points.recovery < points.recovery.max() / _SPLIT_RECOVERY_RATIO
    if job.together or job.method == UNIFORMIZED or not slow.any():
        return whole
    parts = packs_of(job, group[~slow]) + packs_of(job, group[slow])
    if all(part.method == UNIFORMIZED for part in parts):
        return whole
    split = sum(pack_nanoseconds(job, part) for part in parts)
    return parts if _SPLIT_GAIN * split < pack_nanoseconds(job, *whole) else whole


def _by_network(job: "Job", points: Points) -> list[tuple["Job", Points, float]]:
    """Each network's tables, the mean rates while it is in force, and its share of the time."""
    return [(job.on(each.network), each.scaled(points), share) for each, share in job.averages]


def _method_for(job: "Job", points: Points) -> str:
    if job.method != "auto":
        return job.method
    uniformized = uniformized_cost(job, points, _usual_steps_before(job, points))
    # The first test settles most packs without building the other method's tables.
    least = sum(
        share * costs.least_event_nanoseconds(there.network, scaled, job.schedule)
        for there, scaled, share in _by_network(job, points)
    )
    if uniformized <= least:
        return UNIFORMIZED
    return UNIFORMIZED if uniformized <= _event_cost(job, points) else EVENT_DRIVEN


def pack_nanoseconds(job: "Job", pack: Pack) -> float:
    points = job.points.take(pack.points)
    if pack.method == EVENT_DRIVEN:
        return _event_cost(job, points)
    return uniformized_cost(job, points, _usual_steps_before(job, points))


def uniformized_cost(
    job: "Job", points: Points, steps_before: int, from_zero: bool = True
) -> float:
    steps = job.mean_rate(points) * job.schedule.t_end * from_zero + steps_before
    lanes = len(points) * job.lanes_per_point
    weighted = any(kind.table for kind in job.clocks.kinds)
    sizes = job.network.nodes, lanes, steps, job.schedule.samples if from_zero else 1
    return uniformized_nanoseconds(*sizes, weighted=weighted)


def _usual_steps_before(job: "Job", points: Points) -> int:
    return 2 * min(job.most_steps_before(points), first_look_back(job.network.nodes))


def _event_cost(job: "Job", points: Points) -> float:
    lanes = len(points) * job.lanes_per_point
    cost = sum(
        share * costs.event_nanoseconds(there.classes, scaled, job.schedule, job.start, lanes)
        for there, scaled, share in _by_network(job, points)
    )
    return cost + min(draw_costs(job, points)) if job.steady else cost


def draw_costs(job: "Job", points: Points) -> tuple[float, float]:
    """Of a steady draw that traces ancestry first, and of one by uniformization alone."""
    alone = uniformized_cost(job, points, _usual_steps_before(job, points), from_zero=False)
    budget = most_ticks(job.network.nodes)
    return costs.ancestry_nanoseconds(job.reversed_classes, points, budget, alone), alone
