"""The exact E[C_t] from a given start."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import gammaln, xlogy

from gpusim.arrays import Floats
from gpusim.errors import InputError
from gpusim.model.network import Network
from gpusim.model.rates import Rates
from gpusim.theory.exact.complete import births_and_deaths, is_complete
from gpusim.theory.exact.states import Chain, OutOfReach
from gpusim.theory.process import Process

_MOST_TICKS = 10**6
_MOST_WORK = 10**11
_DENSE_STATES = 1 << 10


def mean_count(
    network: Network, rates: Rates, times: ArrayLike, compromised: ArrayLike = ()
) -> Floats:
    """E[C_t] at each time, when the nodes at the positions `compromised` start compromised."""
    times, start = np.asarray(times, float), np.unique(np.asarray(compromised, np.int64))
    if not (np.isfinite(times) & (times >= 0)).all():
        raise InputError("Times must be finite and 0 or more.")
    if ((start < 0) | (start >= network.nodes)).any():
        raise InputError(f"The nodes' positions run from 0 to {network.nodes - 1}.")
    if is_complete(network) and network.nodes > 1:
        births, deaths = births_and_deaths(network.nodes, rates)
        k = np.arange(network.nodes)
        inflow = csr_array((np.append(births, deaths), (np.append(k + 1, k), np.append(k, k + 1))))
        counts = np.arange(network.nodes + 1.0)
        law = counts == len(start)
    else:
        chain = Chain.of(Process.of(network, rates))
        inflow, counts = chain.inflow(1.0), chain.counts.astype(float)
        law = chain.states == (1 << start).sum()
    means = _evolve(inflow, law.astype(float), counts, times.ravel())
    return means.reshape(times.shape)


def _last_tick(expected: float) -> int:
    return math.ceil(expected + 10 * math.sqrt(expected) + 30)


def _evolve(
    inflow: "csr_array[np.float64, tuple[int, int]]", law: Floats, counts: Floats, times: Floats
) -> Floats:
    """By uniformization: the mean after each tick of one clock, weighted by Poisson's law."""
    exits: Floats = np.asarray(inflow.sum(axis=0))
    clock = float(exits.max()) or 1.0
    ticks = _last_tick(clock * times.max(initial=0))
    if ticks > _MOST_TICKS or ticks * inflow.nnz > _MOST_WORK:
        if len(law) > _DENSE_STATES:
            raise OutOfReach("These times are too long for the exact transient. Use earlier ones.")
        generator = inflow.toarray() - np.diag(exits)
        return np.array([counts @ _transitions(generator, clock, time) @ law for time in times])
    tick, stay, after = inflow / clock, 1 - exits / clock, np.empty(ticks + 1)
    for done in range(ticks + 1):
        after[done] = counts @ law
        law = tick @ law + stay * law
    means = np.empty(len(times))
    for index, expected in enumerate(clock * times):
        last = _last_tick(expected)
        k = np.arange(max(2 * math.floor(expected) - last, 0), last + 1)
        weights = np.exp(xlogy(k, expected) - expected - gammaln(k + 1))
        means[index] = weights @ after[k] / weights.sum()
    return means


def _transitions(generator: Floats, clock: float, time: float) -> Floats:
    """exp(generator·time). Plain squaring would let the total probability drift away."""
    from scipy.linalg import expm

    doublings = max(math.frexp(clock * time)[1], 0)
    matrix = np.asarray(expm(generator * math.ldexp(time, -doublings)), float)
    for _ in range(doublings):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=0)
    return matrix
