"""Incidents that share a rounded time, so that the log does not say which came first.

No fixed rule will do: if neither of two neighbours may blame the other, both seem to come from
outside, and if each may, neither does. So the times within the tie are drawn from the model itself,
by Metropolis steps, in turn with the rates that fit them (stochastic EM).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gpusim import progress
from gpusim.arrays import Flags, Floats, Ints
from gpusim.model.incidents import Incidents
from gpusim.theory.fitting.exposure import Exposure, Pairs, suspects
from gpusim.theory.fitting.likelihood import Origins

# Half of the sweeps are a burn-in. The larger the share that is tied, the more are needed.
_FEWEST_SWEEPS, _MOST_SWEEPS, _MOST_WORK = 30, 400, 2 * 10**7
# The weight of a cause that comes after its effect. Above 0, it lets a random start find an order.
_LEAK = 1e-12
_CHANCE_TO_MOVE = 0.75


class _Group(NamedTuple):
    """Incidents that share no tie, and so can move at once, with the pairs that they are in.

    `owners` places each pair's member among `members`, and `chained` those members that meet
    another incident of their own host.
    """

    members: Ints
    links: Ints
    pairs: Pairs
    owners: Ints
    chained: Ints


def in_doubt(log: Incidents, exposure: Exposure) -> Ints:
    """The incidents that began just as a possible cause of theirs began or ended."""
    return np.unique(exposure.tied.victims[suspects(log, exposure) > 0])


def _entangled(doubtful: Ints, tied: Pairs, follows: Flags) -> Flags:
    """Those in doubt, and all that a chain of ties joins to them."""
    after = np.flatnonzero(follows)
    ends = np.append(tied.attackers, after - 1), np.append(tied.victims, after)
    links = csr_array((np.ones(len(ends[0])), ends), (len(follows),) * 2)
    clusters = connected_components(links, directed=False)[1]
    return np.isin(clusters, clusters[doubtful])


class Ties:
    """`incidents` are those that move. Each of `times` [2, incident] is a rank plus a fraction."""

    def __init__(self, log: Incidents, exposure: Exposure) -> None:
        ranks, tied = exposure.ranks, exposure.tied
        follows = log.repeats & (ranks[:, 0] == np.roll(ranks[:, 1], 1))
        involved = _entangled(in_doubt(log, exposure), tied, follows)
        self.incidents = chosen = np.flatnonzero(involved)
        places, kept = np.cumsum(involved) - 1, involved[tied.victims]
        attackers, victims, weights = tied.take(kept)
        self._pairs = Pairs(places[attackers], places[victims], weights)
        self._suspects = suspects(log, exposure)[kept]
        self._entry, self._pressure = exposure.entry[chosen], exposure.pressure[chosen]
        self._slopes = exposure.slopes[:, chosen].transpose(0, 2, 1).copy() * log.resolution
        self._begun, self._follows = log.begun[chosen], follows[chosen]
        self._followed = np.roll(self._follows, -1)
        self._totals, self._resolution = exposure.totals, log.resolution
        # Fixed, so that a log has one fit.
        self._random = np.random.default_rng(0)
        self._ranks = ranks[chosen].T.copy()
        self.times = self._first_times()
        self._both, self._during = self._meeting(self._pairs)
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
            chained = np.flatnonzero((self._follows | self._followed)[free])
            owners = (np.cumsum(free) - 1)[movers]
            groups.append(_Group(np.flatnonzero(free), links, pairs, owners, chained))
        return groups

    def _meeting(self, pairs: Pairs) -> tuple[Floats, Flags]:
        """For how long both are compromised, and whether the victim's began during the other."""
        first, until = self.times.take(pairs.attackers, axis=1)
        second, over = self.times.take(pairs.victims, axis=1)
        both = np.minimum(until, over) - np.maximum(first, second)
        return np.maximum(both, 0), (first < second) & (second < until)

    def _attacks(self) -> Floats:
        return self._suspects * (self._during + _LEAK)

    def origins(self) -> Origins:
        """Of the incidents that move, in their present order."""
        attacks = np.bincount(self._pairs.victims, self._attacks(), len(self._entry))
        pressure = self._pressure + attacks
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
        stakes = -np.log(_LEAK) * ((waits == soonest[victims]) & (self._suspects > 0))
        slopes = np.tensordot(rates, self._slopes, 1)
        for group in self._groups:
            self._move(group, gamma, stakes, slopes)

    def _move(self, group: _Group, gamma: float, stakes: Floats, slopes: Floats) -> None:
        """`stakes` is the log-likelihood that each pair loses if it is out of order."""
        members, links, pairs, owners, chained = group
        random, (starts, ends) = self._random, self.times
        old = self.times.take(members, axis=1)
        # Often one end stays, as the other may have little room.
        fractions = random.random(old.shape) / _CHANCE_TO_MOVE
        shifts = (self._ranks.take(members, axis=1) + fractions - old) * (fractions < 1)
        starts[members], ends[members] = new = old + shifts
        both, during = self._meeting(pairs)
        gains = gamma * self._resolution * pairs.weights * (both - self._both[links])
        gains += stakes[links] * np.subtract(during, self._during[links], dtype=np.int8)
        loss = (slopes.take(members, axis=1) * shifts).sum(0)
        loss -= np.bincount(owners, gains, len(members))
        refused = (loss > random.exponential(size=len(members))) | (new[0] > new[1])
        own = members[chained]
        refused[chained] |= self._follows[own] & (starts[own] < ends[own - 1])
        refused[chained] |= self._followed[own] & (ends[own] > starts.take(own + 1, mode="wrap"))
        back, moved = np.flatnonzero(refused), np.flatnonzero(~refused[owners])
        starts[members[back]], ends[members[back]] = old.take(back, axis=1)
        self._both[links[moved]], self._during[links[moved]] = both[moved], during[moved]


def origins_of(entry: Floats, pressure: Floats, totals: Floats) -> Origins:
    return Origins.of(entry / (totals[0] or 1), pressure / (totals[2] or 1))


def sample_origins(log: Incidents, exposure: Exposure) -> tuple[Origins, list[Origins]]:
    """The origins of all incidents, averaged over likely orders, and of the tied ones in each."""
    certain = log.begun
    if not len(in_doubt(log, exposure)):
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
