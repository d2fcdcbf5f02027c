"""Small networks, and slow but plain solvers against which the theory is checked."""

from decimal import Decimal

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from gpusim.graphs.graph import from_edges
from gpusim.graphs.labels import Labels
from gpusim.model.network import Network
from gpusim.model.rates import Rates


def network_of(graph, **columns):
    """From a networkx graph on the nodes 0 to n − 1, with its weights."""
    rows = np.array(list(graph.edges(data="weight", default=1)), float).reshape(-1, 3)
    made = from_edges(
        Labels(range(len(graph))),
        rows[:, 0].astype(np.int32),
        rows[:, 1].astype(np.int32),
        rows[:, 2] if (rows[:, 2] != 1).any() else None,
        directed=graph.is_directed(),
    )
    return Network(made, **{name: np.array(values, float) for name, values in columns.items()})


def random_network(seed, nodes, *, directed=True, decades=0.5, zeros=0.0):
    """Weights and multipliers span 10^±decades, and a share `zeros` of them is 0."""
    rng = np.random.default_rng(seed)

    def scales(count):
        return 10 ** rng.uniform(-decades, decades, count) * (rng.random(count) >= zeros)

    graph = nx.gnm_random_graph(nodes, nodes * (3 if directed else 2), seed, directed)
    nx.set_edge_attributes(
        graph, dict(zip(graph.edges, scales(len(graph.edges)), strict=True)), "weight"
    )
    names = ("alpha_scale", "recovery_scale", "gamma_scale", "value")
    return network_of(graph, **{name: scales(nodes) for name in names})


_rate = st.sampled_from([0, 0.02, 0.3, 1.5])
any_rates = st.builds(Rates, st.sampled_from([0.05, 1e-6, 1, 0]), _rate, _rate, _rate)
tiny_networks = st.builds(
    random_network,
    st.integers(0, 10**6),
    st.integers(1, 5),
    directed=st.booleans(),
    zeros=st.sampled_from([0, 0.3]),
)


def dense_rates(network, rates):
    """Each node's outside attack and recovery, and the rate at which u attacks v."""
    arcs = np.zeros((network.nodes, network.nodes))
    sources, targets, weights = network.graph.arcs()
    arcs[sources, targets] = 1 if weights is None else weights
    return (
        rates.alpha * network.column("alpha_scale"),
        rates.recovery * network.column("recovery_scale"),
        rates.gamma * arcs * network.column("gamma_scale"),
    )


def state_bits(nodes):
    return np.arange(1 << nodes)[:, None] >> np.arange(nodes) & 1


def generator_matrix(network, rates):
    alpha, recovery, arcs = dense_rates(network, rates)
    matrix = np.zeros((1 << network.nodes,) * 2)
    for state, bits in enumerate(state_bits(network.nodes)):
        for node, rate in enumerate(np.where(bits, recovery, alpha + bits @ arcs)):
            matrix[state, state ^ 1 << node] = rate
    return matrix - np.diag(matrix.sum(axis=1))


def long_run_law(network, rates):
    """From all secure, after 2^80 ticks. Squaring needs no case for absorbing states."""
    matrix = generator_matrix(network, rates)
    step = np.eye(len(matrix)) + matrix / (1 + np.abs(matrix).max())
    for _ in range(80):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    return step[0]


def iterate_mean_field(network, rates):
    alpha, recovery, arcs = dense_rates(network, rates)
    q = np.zeros(network.nodes)
    for _ in range(2000):
        attack = alpha + q @ arcs
        q = attack / np.maximum(attack + recovery, 1e-300)
    return q


def iterate_pair_chains(network, rates, rounds=300):
    """Solve each pair's four-state chain as a linear system, round after round."""
    alpha, recovery, arcs = dense_rates(network, rates)
    u, v = np.nonzero(np.triu(arcs + arcs.T))
    given_secure = np.ones_like(arcs)
    for _ in range(rounds):
        attack = alpha + (arcs * given_secure).sum(axis=0)
        others = attack - arcs * given_secure
        # The states are: neither, u only, v only, both.
        chain = np.zeros((len(u), 4, 4))
        chain[:, 0, 1], chain[:, 2, 3] = others[v, u], others[v, u] + arcs[v, u]
        chain[:, 0, 2], chain[:, 1, 3] = others[u, v], others[u, v] + arcs[u, v]
        chain[:, 1, 0] = chain[:, 3, 2] = recovery[u]
        chain[:, 2, 0] = chain[:, 3, 1] = recovery[v]
        chain -= chain.sum(axis=2, keepdims=True) * np.eye(4)
        chain[:, :, 0] = 1
        law = np.linalg.inv(chain)[:, 0].T
        given_secure[u, v], given_secure[v, u] = law[1:3] / (law[0] + law[1:3])
    return attack / (attack + recovery)


def complete_law(nodes, rates):
    """The product formula, in 28-digit arithmetic that cannot overflow."""
    alpha, recovery, gamma = map(Decimal, (rates.alpha, rates.recovery, rates.gamma))
    weights = [Decimal(1)]
    for k in range(nodes):
        weights.append(weights[-1] * (nodes - k) * (alpha + gamma * k) / ((k + 1) * recovery))
    total = sum(weights)
    return np.array([float(weight / total) for weight in weights])
