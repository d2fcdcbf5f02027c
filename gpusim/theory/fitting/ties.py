"""Incidents that share a rounded time, so that the log does not say which came first.

No fixed rule will do: if neither of two neighbours may blame the other, both seem to come from
outside, and if each may, neither does. So the times within the tie are drawn from the model itself,
by Metropolis steps, in turn with the rates that fit them (stochastic EM).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gpusim import progress
from gpusim.arrays import Floats, Ints
from gpusim.model.incidents import Incidents
from gpusim.theory.fitting.exposure import Exposure, Pairs, suspects
from gpusim.theory.fitting.likelihood import Origins

# Half of the sweeps are a burn-in. The larger the share that is tied, the more are needed.
_FEWEST_SWEEPS, _MOST_SWEEPS, _MOST_WORK = 30, 400, 3 * 10**7
# The weight of a cause that comes after its effect. Above 0, it lets a random start find an order.
_LEAK = 1e-12


class _Group(NamedTuple):
    """Incidents that share no tie, and so can move at once, with the pairs that they are in."""

    members: Ints
    links: Ints
    pairs: Pairs
    owners: Ints


class Ties:
    """`incidents` are those in a tie. Each of `times` [2, incident] is a rank plus a fraction."""

    def __init__(self, log: Incidents, exposure: Exposure) -> None:
        ranks, tied = exposure.ranks, exposure.tied
        follows = log.repeats & (ranks[:, 0] == np.roll(ranks[:, 1], 1))
        involved = follows | np.roll(follows, -1)
        involved[tied.attackers] = involved[tied.victims] = True
        self.incidents = chosen = np.flatnonzero(involved)
        places = np.cumsum(involved) - 1
        self._pairs = Pairs(places[tied.attackers], places[tied.victims], tied.weights)
        self._suspects = suspects(log, exposure)
        self._entry, self._pressure = exposure.entry[chosen], exposure.pressure[chosen]
        self._slopes = exposure.slopes[:, chosen] * log.resolution
        self._begun, self._follows = log.begun[chosen], follows[chosen]
        self._followed = np.roll(self._follows, -1)
        self._totals, self._resolution = exposure.totals, log.resolution
        # Fixed, so that a log has one fit.
        self._random = np.random.default_rng(0)
        self._ranks = ranks[chosen].T.copy()
        self.times = self._first_times()
        self._groups = self._split()

    def _first_times(self) -> Floats:
        """An order in which few come from outside. A random one has many, and is slow to lose them.

        Compromises spread from those that an earlier incident explains, or else from a random one.
        """
        count, (attackers, victims, _), random = len(self.incidents), self._pairs, self._random
        possible = self._suspects > 0
        together = possible & (self._ranks[0, attackers] == self._ranks[0, victims])
        far = 1e4  # Longer than any path, so that the whole multiples of it pick one root.
        roots = far * (1 + random.permutation(count) + count * (self._entry == 0))
        roots[(self._pressure > 0) | ~self._begun] = roots[victims[possible & ~together]] = 0
        tails = np.append(attackers[together], np.full(count, count))
        heads = np.append(victims[together], np.arange(count))
        lengths = random.exponential(size=len(tails))
        lengths[-count:] += roots
        paths = dijkstra(csr_array((lengths, (tails, heads)), (count + 1,) * 2), indices=[count])
        depths = paths[0, :count] % far
        times = np.array([depths / (depths + 3), random.uniform(0.5, 1, count)]) + self._ranks
        # One host's own events keep their order.
        flat, chains = times.T.ravel(), np.repeat(np.cumsum(~self._follows), 2)
        ordered: Floats = flat[np.lexsort((flat, chains))].reshape(-1, 2).T.copy()
        return ordered

    def _split(self) -> list[_Group]:
        count, (attackers, victims, _) = len(self.incidents), self._pairs
        after = np.flatnonzero(self._follows)
        one, other = np.append(attackers, after - 1), np.append(victims, after)
        priority, waiting, groups = self._random.permutation(count), np.ones(count, np.bool_), []
        while waiting.any():
            free = waiting.copy()
            free[np.where(priority[one] < priority[other], one, other)] = False
            waiting &= ~free
            remaining = waiting[one] & waiting[other]
            one, other = one[remaining], other[remaining]
            links = np.flatnonzero(free[attackers] | free[victims])
            pairs = self._pairs.take(links)
            movers = np.where(free[pairs.attackers], pairs.attackers, pairs.victims)
            groups.append(_Group(np.flatnonzero(free), links, pairs, (np.cumsum(free) - 1)[movers]))
        return groups

    def _meeting(self, pairs: Pairs) -> tuple[Floats, Floats]:
        """For how long both are compromised, and 1 where the victim's began during the other."""
        starts, ends = self.times
        first, second, until = starts[pairs.attackers], starts[pairs.victims], ends[pairs.attackers]
        both = np.minimum(until, ends[pairs.victims]) - np.maximum(first, second)
        return np.maximum(both, 0), np.where((first < second) & (second < until), 1, _LEAK)

    def _attacks(self) -> Floats:
        return self._suspects * self._meeting(self._pairs)[1]

    def origins(self) -> Origins:
        """Of the tied incidents, in their present order."""
        pressure = self._pressure + np.bincount(
            self._pairs.victims, self._attacks(), len(self._entry)
        )
        return origins_of(self._entry[self._begun], pressure[self._begun], self._totals)

    def sweep(self, rates: Floats) -> None:
        """Draw a cause for each incident, and then offer each new times that keep the causes."""
        alpha, _, gamma = rates
        victims, random = self._pairs.victims, self._random
        with np.errstate(divide="ignore"):
            waits = random.exponential(size=len(victims)) / (gamma * self._attacks())
            soonest = random.exponential(size=len(self._entry))
            soonest /= alpha * self._entry + gamma * self._pressure
        np.minimum.at(soonest, victims, waits)
        causes = (waits == soonest[victims]) & (self._suspects > 0)
        slopes = np.tensordot(rates, self._slopes, 1).T
        for members, links, pairs, owners in self._groups:
            old = self.times[:, members]
            # Often one end stays, as the other may have little room.
            stays = random.random(old.shape) < 0.25
            new = np.where(stays, old, self._ranks[:, members] + random.random(old.shape))
            both_before, during_before = self._meeting(pairs)
            self.times[:, members] = new
            both, during = self._meeting(pairs)
            gains = gamma * self._resolution * pairs.weights * (both - both_before)
            gains += causes[links] * np.log(during / during_before)
            gain = np.bincount(owners, gains, len(members)) - (
                slopes[:, members] * (new - old)
            ).sum(0)
            refused = (
                (gain < -random.exponential(size=len(members)))
                | (new[0] > new[1])
                | (self._follows[members] & (new[0] < self.times[1, members - 1]))
                | (
                    self._followed[members]
                    & (new[1] > self.times[0].take(members + 1, mode="wrap"))
                )
            )
            self.times[:, members] = np.where(refused, old, new)


def origins_of(entry: Floats, pressure: Floats, totals: Floats) -> Origins:
    return Origins.of(entry / (totals[0] or 1), pressure / (totals[2] or 1))


def sample_origins(log: Incidents, exposure: Exposure) -> tuple[Origins, list[Origins]]:
    """The origins of all incidents, averaged over likely orders, and of the tied ones in each."""
    certain = log.begun
    if not suspects(log, exposure).any():
        return origins_of(exposure.entry[certain], exposure.pressure[certain], exposure.totals), []
    ties = Ties(log, exposure)
    certain[ties.incidents] = False
    fixed = origins_of(exposure.entry[certain], exposure.pressure[certain], exposure.totals)
    wanted = _FEWEST_SWEEPS + int(_MOST_SWEEPS * (len(ties.incidents) / len(log)) ** 4)
    affordable = _MOST_WORK // (len(ties.incidents) + len(exposure.tied.weights))
    sweeps = max(min(wanted, affordable), _FEWEST_SWEEPS)
    samples, cleanups = [ties.origins()], log.ended.sum()
    with progress.stage("Ordering ties") as report:
        for done in range(sweeps):
            outside, lateral = Origins.join([fixed, samples[-1]], [1, 1]).expected
            # A rate of 0 would never be left again.
            counts = np.maximum([outside, cleanups, lateral], 0.5)
            ties.sweep(counts / np.where(exposure.totals > 0, exposure.totals, 1))
            samples.append(ties.origins())
            report((done + 1) / sweeps)
    kept = samples[-(sweeps // 2) :]
    return Origins.join([fixed, *kept], [1] + [1 / len(kept)] * len(kept)), kept
