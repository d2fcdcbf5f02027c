"""Objectives and drops from the dense chain, for the tests of `explain` and `harden`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from gpusim.model.network import Network
from support.chain import generator
from support.engine import random_network

QUIET = pytest.mark.filterwarnings("ignore:Compromise is too rare.* of the drops listed")


def uneven_network(seed, nodes=6, directed=True, exposed=None, lasting=0):
    """Only the first `exposed` nodes have an entry, and the last `lasting` never recover."""
    random = np.random.default_rng(seed)
    graph = random_network(nodes, 2 * nodes + 2, seed, directed=directed).graph
    columns = random.uniform(0.4, 2.5, (4, nodes))
    columns[0, nodes if exposed is None else exposed :] = 0
    columns[1, nodes - lasting :] = 0
    return Network(replace(graph, weights=random.uniform(0.3, 3, graph.edges)), *columns)


def _steady_law(rates):
    """From all secure, by repeated squaring of the jump chain: nothing is ever subtracted."""
    moves = rates - np.diag(np.diag(rates))
    top = 2 * moves.sum(axis=1).max() or 1
    step = moves / top + np.diag(1 - moves.sum(axis=1) / top)
    for _ in range(60):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    return step[0]


def exact_objective(setting):
    """`setting.removed` may list entries too."""
    network, removed, outbreak = setting.network, setting.removed, setting.outbreak
    n = network.nodes
    patched = set(removed[removed < n].tolist())
    network = replace(
        network, alpha_scale=network.column("alpha_scale") * ~np.isin(n + np.arange(n), removed)
    )
    rates, x = generator(network, setting.rates, patched, set((removed - 2 * n).tolist()))
    if outbreak is None:
        law = _steady_law(rates)
    else:
        random = outbreak.random
        chances = random.chances if random else np.isin(np.arange(n), outbreak.nodes)
        weights = np.where(x, chances, 1.0 - chances).prod(axis=1)
        if random and random.count:
            weights = x.sum(axis=1) == random.count
        states = np.arange(2**n) & ~sum(1 << node for node in patched)
        laws = np.mean([expm(rates * time)[states] for time in outbreak.times], axis=0)
        law = np.average(laws, 0, weights)
    return law @ x @ (np.ones(n) if setting.values is None else setting.values)


def exact_drops(setting):
    """By item."""
    items = np.arange(2 * setting.network.nodes + setting.network.graph.edges)
    left = [exact_objective(setting.without(items[[item]])) for item in items]
    return exact_objective(setting) - np.array(left)
