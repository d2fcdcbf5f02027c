"""The model as a dense matrix, written from its definition and from nothing else in gpusim."""

import numpy as np
from scipy.linalg import expm


def generator(network, point, patched=(), cut=()):
    """The rates between all 2^n states, and [state, node]: who is compromised."""
    alpha, beta, gamma, eta = point
    graph, n = network.graph, network.nodes
    weights = np.zeros((n, n))
    for edge, (u, v) in enumerate(zip(graph.sources, graph.targets, strict=True)):
        if edge not in cut:
            weights[u, v] = 1 if graph.weights is None else graph.weights[edge]
            if not graph.directed:
                weights[v, u] = weights[u, v]
    states = np.arange(2**n)
    x = states[:, None] >> np.arange(n) & 1
    attack = alpha * network.column("alpha_scale") + gamma * network.column("gamma_scale") * (
        x @ weights
    )
    attack[:, list(patched)] = 0
    rates = np.zeros((2**n, 2**n))
    flips = np.where(x, (beta + eta) * network.column("recovery_scale"), attack)
    rates[states[:, None], states[:, None] ^ 1 << np.arange(n)] = flips
    return rates - np.diag(rates.sum(axis=1)), x


def node_probabilities(network, point, time=1e5, start=()):
    """At `time`, from the nodes in `start`. The default time gives the steady state."""
    rates, x = generator(network, point)
    return expm(rates * time)[sum(1 << int(node) for node in start)] @ x


def complete_graph_law(n, alpha, beta, gamma):
    k = np.arange(n)
    law = np.cumprod([1, *((n - k) * (alpha + gamma * k) / ((k + 1) * beta))])
    return law / law.sum()
