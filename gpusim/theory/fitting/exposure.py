"""For how long each kind of event could have happened, and who could have caused each incident."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpusim.arrays import Flags, Floats, Ints
from gpusim.model.incidents import ANY_HOST, Incidents
from gpusim.model.network import Network
from gpusim.wording import shown

_SEARCHES_AT_ONCE = 1 << 18


class Pairs(NamedTuple):
    """Incidents that meet in time, at the two ends of an arc that multiplies gamma by `weights`."""

    attackers: Ints
    victims: Ints
    weights: Floats

    def take(self, which: Flags | Ints) -> "Pairs":
        return Pairs(self.attackers[which], self.victims[which], self.weights[which])


@dataclass(frozen=True, eq=False)
class Exposure:
    """`totals` holds the time at risk for alpha, beta and gamma, with weights and multipliers.

    An incident began at the rate alpha · `entry` + gamma · `pressure`, counting only the origins
    that its source allows. `tied` pairs share a time, so that their order is unknown. The
    `suspects` among them are left out of `pressure`, and all are left out of `slopes`
    [rate, incident, 2]: how each total changes as a compromise or a clean-up comes later.
    `ranks` [incident, 2] numbers the distinct times.
    """

    totals: Floats
    entry: Floats
    pressure: Floats
    tied: Pairs
    slopes: Floats
    ranks: Ints


def measure_exposure(network: Network, log: Incidents) -> Exposure:
    """Rounded times give unbiased totals, as the state at each rounding boundary is exact."""
    watched, count = log.watched, len(log)
    real = np.column_stack([log.begun, log.ended])
    ranks = np.unique(np.where(real, watched, [-np.inf, np.inf]), return_inverse=True)[1]
    ranks = ranks.reshape(count, 2)
    reach = np.zeros(network.nodes)
    for sources, _, scales in network.arc_blocks():
        reach += np.bincount(sources, scales, network.nodes)
    alpha_scale = network.column("alpha_scale")
    entry, recovery = alpha_scale[log.hosts], network.column("recovery_scale")[log.hosts]
    # While an incident lasts, it adds this much to each total in a unit of time.
    gains = np.array([-entry, recovery, reach[log.hosts]])
    totals = gains @ (watched[:, 1] - watched[:, 0])
    totals[0] += alpha_scale.sum() * log.duration * log.replicas
    gross = np.array([alpha_scale.sum() * log.duration * log.replicas, *totals[1:]])

    pressure, shielded, tied = np.zeros(count), np.zeros((2, count)), []
    starts, ends = np.ascontiguousarray(ranks.T)
    for pairs in _meetings(network, log, ranks):
        attackers, victims, weights = pairs
        later = np.where(starts[attackers] > starts[victims], attackers, victims)
        sooner = np.where(ends[attackers] < ends[victims], attackers, victims)
        totals[2] -= weights @ (watched[sooner, 1] - watched[later, 0])
        ties = (
            (starts[later] == ends[sooner])
            | ((starts[attackers] == starts[victims]) & real[victims, 0])
            | ((ends[attackers] == ends[victims]) & real[victims, 1])
        )
        tied.append(pairs.take(ties))
        np.add.at(shielded[0], later, weights * ~ties)
        np.add.at(shielded[1], sooner, weights * ~ties)
        during = (starts[attackers] < starts[victims]) & (starts[victims] < ends[attackers])
        np.add.at(pressure, victims, weights * (during & _may_blame(log, pairs)))
    totals[totals < 1e-12 * gross] = 0  # What is left of a difference that should be 0.
    slopes = np.repeat(gains[:, :, None], 2, axis=2)
    slopes[2] -= shielded.T
    none = Pairs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    all_tied = Pairs(*map(np.concatenate, zip(none, *tied, strict=True)))
    exposure = Exposure(
        totals, entry * log.outside, pressure, all_tied, slopes * real * [-1, 1], ranks
    )
    _check_possible(network, log, exposure)
    return exposure


def _may_blame(log: Incidents, pairs: Pairs) -> Flags:
    """Whether the victim's source allows that it came from this attacker."""
    sources = log.sources[pairs.victims]
    allowed: Flags = (sources == ANY_HOST) | (sources == log.hosts[pairs.attackers])
    return allowed


def _runs(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Ranges laid end to end: the range of each member, and the member."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]


def _meetings(network: Network, log: Incidents, ranks: Ints) -> Iterator[Pairs]:
    """For each edge, the incidents of its quieter end are looked up among those of the other."""
    graph, gamma_scale = network.graph, network.column("gamma_scale")
    counts = np.bincount(log.hosts, minlength=network.nodes)
    firsts = np.cumsum(counts) - counts
    moments = ranks + (log.replica * (ranks.max() + 1))[:, None]
    stride = int(moments.max()) + 1
    starts, ends = np.ascontiguousarray(moments.T) + log.hosts.astype(np.int64) * stride
    searches = np.minimum(counts[graph.sources], counts[graph.targets])
    cuts = np.searchsorted(np.cumsum(searches), np.arange(0, searches.sum(), _SEARCHES_AT_ONCE))
    for low, high in pairwise([*cuts.tolist(), graph.edges]):
        tails, heads = graph.sources[low:high], graph.targets[low:high]
        forward = counts[tails] <= counts[heads]
        quiet, busy = np.where(forward, tails, heads), np.where(forward, heads, tails)
        edges, own = _runs(firsts[quiet], searches[low:high])
        shift = ((busy - quiet).astype(np.int64) * stride)[edges]
        first = np.searchsorted(ends, starts[own] + shift)
        met, other = _runs(first, np.searchsorted(starts, ends[own] + shift, "right") - first)
        edges, own = edges[met], own[met]
        at_tail = np.where(forward[edges], own, other)
        at_head = own + other - at_tail
        weights = 1.0 if graph.weights is None else graph.weights[low + edges]
        for attackers, victims in [(at_tail, at_head), (at_head, at_tail)][: 2 - graph.directed]:
            yield Pairs(attackers, victims, weights * gamma_scale[log.hosts[victims]])


def suspects(log: Incidents, exposure: Exposure) -> Floats:
    """Each tied pair's weight if its order decides whether the attacker is a cause, or else 0."""
    attackers, victims, weights = exposure.tied
    shared = (exposure.ranks[attackers] == exposure.ranks[victims, :1]).any(axis=1)
    return np.where(shared & log.begun[victims] & _may_blame(log, exposure.tied), weights, 0.0)


def _check_possible(network: Network, log: Incidents, exposure: Exposure) -> None:
    """An event that the model forbids has no likelihood at any rates."""
    labels = network.graph.labels
    stuck = log.ended & (network.column("recovery_scale")[log.hosts] == 0)
    if stuck.any():
        host = shown(labels[log.hosts[log.first_of(stuck)]])
        cause = f"{host} is cleaned, but its recovery_scale is 0"
        raise log.fault(stuck, cause, "Raise that in the node table.")
    tied = np.bincount(exposure.tied.victims, suspects(log, exposure), len(log))
    uncaused = log.begun & (exposure.entry + exposure.pressure + tied == 0)
    if not uncaused.any():
        return
    at = log.first_of(uncaused)
    victim, source = log.hosts[at], log.sources[at]
    host = shown(labels[victim])
    if log.outside[at]:
        cause = f"{host} has an alpha_scale of 0, so it cannot be compromised from outside"
        cause += ", and no host that can attack it is compromised then" * int(source == ANY_HOST)
        remedy = "Raise its alpha_scale, or add the link or incident that is missing."
    elif source == ANY_HOST:
        cause = f"{host} is compromised from inside, but no host that can attack it is compromised"
        remedy = "Add the link or incident that is missing, or leave the source blank."
    elif any(
        ((tails == source) & (heads == victim) & (True if scales is None else scales > 0)).any()
        for tails, heads, scales in network.arc_blocks()
    ):
        cause = f"the source {shown(labels[source])} is not compromised at that time"
        remedy = "Add its incident, correct the times, or leave the source blank."
    else:
        cause = f"the graph has no link by which {shown(labels[source])} can attack {host}"
        remedy = "Add the link, or leave the source blank."
    raise log.fault(uncaused, cause, remedy)
