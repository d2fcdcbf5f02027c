"""How often do 95% intervals cover the exact answer, or else say that they may not?

Every case is small enough to solve exactly. The tests run the same cases on fewer seeds.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.stats import t as student

import gpusim

SIGN = "is too rare for this run to measure"


class Figure(NamedTuple):
    exact: float
    mean: float
    se: float
    interval: tuple[float, float]
    samples: int

    @property
    def covered(self) -> bool:
        return self.interval[0] <= self.exact <= self.interval[1]

    @property
    def plain_reach(self) -> float:
        """Of Student's interval."""
        return float(student.ppf(0.975, self.samples - 1)) * self.se


Case = Callable[[int], list[Figure]]
"""From a seed to the figures of one run."""


def _exact(graph: Any, **model: Any) -> float:
    q = gpusim.solve(graph, **model).points[0].q_exact
    assert q is not None
    return q


def _figure(exact: float, run: gpusim.Simulation) -> Figure:
    return Figure(exact, run.q, run.q_se, run.q_interval, run.replicas)


def steady(graph: Any, model: dict[str, Any], **run: Any) -> Case:
    exact = _exact(graph, **model)
    simulate = partial(gpusim.simulate, graph, initial="steady", **model, **run)
    return lambda seed: [_figure(exact, simulate(seed=seed))]


def swept(graph: Any, model: dict[str, Any], gammas: list[float], **run: Any) -> Case:
    exact = [_exact(graph, **model, gamma=gamma) for gamma in gammas]
    sweep = partial(gpusim.sweep, graph, initial="steady", gamma=gammas, **model, **run)
    return lambda seed: list(map(_figure, exact, sweep(seed=seed)))


def on_complete(n: int, start: int, rates: tuple[float, float, float], **run: Any) -> Case:
    """From `start` compromised nodes. On a complete graph, C is a chain of n + 1 states."""
    from scipy.linalg import expm

    (alpha, beta, gamma), counts = rates, np.arange(n + 1.0)
    moves = np.diag(((n - counts) * (alpha + gamma * counts))[:-1], 1)
    moves += np.diag(beta * counts[1:], -1)
    moves -= np.diag(moves.sum(axis=1))
    times = np.arange(int(run["t_end"] / 11) + 1, run["t_end"] + 1)
    exact = float(np.mean([expm(moves * time)[start] @ counts for time in times])) / n
    model: dict[str, Any] = {"alpha": alpha, "beta": beta, "gamma": gamma, "initial": range(start)}
    simulate = partial(gpusim.simulate, f"complete:n={n}", **model, **run)
    return lambda seed: [_figure(exact, simulate(seed=seed))]


def tuned(graph: Any, model: dict[str, Any], **run: Any) -> Case:
    before, known = _exact(graph, **model), dict[Any, float]()

    def case(seed: int) -> list[Figure]:
        ranking = gpusim.tune(graph, seed=seed, **model, **run).strategies
        assert ranking is not None
        figures = []
        for _, point, drop, *_ in ranking.options:
            if point.rates not in known:
                known[point.rates] = before - _exact(graph, **model | point.rates._asdict())
            figures.append(Figure(known[point.rates], *drop[:3], point.replicas))
        return figures

    return case


def compared(first: Any, second: Any, model: dict[str, Any], **run: Any) -> Case:
    exact = _exact(first, **model) - _exact(second, **model)

    def case(seed: int) -> list[Figure]:
        difference = gpusim.compare(first, second, seed=seed, **model, **run).difference
        assert difference is not None
        return [Figure(exact, *difference[:3], run["replicas"])]

    return case


def risked(n: int, rates: tuple[float, float, float], limit: int, **run: Any) -> Case:
    (alpha, beta, gamma), k = rates, np.arange(n)
    law = np.cumprod([1, *((n - k) * (alpha + gamma * k) / ((k + 1) * beta))])
    exact = float(law[: limit + 1].sum() / law.sum())
    asked = {"alpha": alpha, "beta": beta, "gamma": gamma, "threshold": limit / n, **run}

    def case(seed: int) -> list[Figure]:
        found = gpusim.risk(f"complete:n={n}", seed=seed, epsilon=0.05, **asked)
        figures = found.probability, found.probability_se, found.interval
        return [Figure(exact, *figures, found.sampling.replicas)]

    return case


def _objective(graph: Any, model: dict[str, Any], patched: str | None = None) -> float:
    nodes = {name: dict(column) for name, column in model["nodes"].items()}
    for name in ("alpha_scale", "gamma_scale") if patched else ():
        nodes[name] = nodes.get(name, {}) | {int(patched or 0): 0.0}
    (point,) = gpusim.solve(graph, **dict[str, Any](model, nodes=nodes)).points
    assert point.q_exact is not None
    return point.value_compromised or point.q_exact * graph.nodes


def defended(command: str, graph: Any, model: dict[str, Any], **run: Any) -> Case:
    """The drop from patching the first host that `explain` lists, or that `harden` picks."""
    left = cache(partial(_objective, graph, model))

    def case(seed: int) -> list[Figure]:
        found = getattr(gpusim, command)(graph, seed=seed, **model, **run).to_dict()
        row = found["hosts" if command == "explain" else "picks"][0]
        exact = left() - left(row.get("host") or row["item"])
        figures = row["drop"], row["drop_se"], row["drop_interval"]
        return [Figure(exact, *figures, found["replicas"])]

    return case


def breached(alpha: float, **run: Any) -> Case:
    """On a lone host, the first attack is the breach."""
    exact = -float(np.expm1(-alpha * run["t_end"]))

    def case(seed: int) -> list[Figure]:
        found = gpusim.breach(nx.empty_graph(1), to=[0], alpha=alpha, seed=seed, **run).to_dict()
        figures = (found[f"probability{end}"][-1] for end in ("", "_se", "_interval"))
        return [Figure(exact, next(figures), next(figures), next(figures), found["replicas"])]

    return case


def behind_a_weak_link(weight: float, inner: Any = None) -> Any:
    """Node 0 is the only way in to `inner`, by default a clique on nodes 1 to 8."""
    graph: Any = nx.DiGraph(nx.complete_graph(range(1, 9)) if inner is None else inner)
    nx.set_edge_attributes(graph, 1.0, "weight")
    graph.add_edge(0, 1, weight=weight)
    return gpusim.graph(graph, weight="weight")


def only_node_0(nodes: int) -> dict[str, Any]:
    return {"nodes": {"alpha_scale": {node: float(node == 0) for node in range(nodes)}}}


def rare_cases() -> Iterator[tuple[str, Callable[[], Case]]]:
    hidden, exposed = behind_a_weak_link(2e-4), only_node_0(9)
    yield "a clique behind a weak link", partial(steady, hidden, exposed)
    for weight in (5e-5, 1e-3, 4e-3):
        case = partial(steady, behind_a_weak_link(weight), exposed)
        yield f"the same, with a link of weight {weight:g}", case
    yield (
        "the same, `target_se=6e-4`",
        partial(steady, hidden, exposed, target_se=6e-4, replicas=30),
    )
    yield "the same, `sweep`", partial(swept, hidden, exposed, [0.08, 0.1, 0.12], replicas=300)
    yield "the same, `tune`", partial(tuned, hidden, exposed, omega=0.02, replicas=200)
    sealed = behind_a_weak_link(0)
    yield "the same, `compare`", partial(compared, hidden, sealed, exposed, replicas=500)
    slow = {"nodes": only_node_0(2)["nodes"] | {"recovery_scale": {1: 0.005}}}
    lone = behind_a_weak_link(3e-4, nx.empty_graph([1]))
    yield "one host that is seldom reached and slow to clean", partial(steady, lone, slow)
    tiny = {"omega": 1e-4, "t_end": 0}
    yield "`tune` on a ring, by 10^-4, at one instant", partial(tuned, "ring:n=8", {}, **tiny)
    dying = {"t_end": 110, "target_se": 1e-7, "max_replicas": 2000}
    yield "an outbreak that has died out", partial(on_complete, 8, 1, (0, 1, 0.04), **dying)
    full = {"t_end": 11, "replicas": 200}
    yield "saturation", partial(on_complete, 8, 8, (1, 1e-4, 1), **full)
    yield "outbreaks that seldom die", partial(on_complete, 8, 5, (0, 0.2, 0.19), t_end=55)
    critical = {"alpha": 3e-5, "beta": 0.2, "gamma": 0.035}
    yield "heavy tails at the threshold", partial(steady, "complete:n=10", critical, replicas=100)
    yield "a star at q = 0.001", partial(steady, "star:n=9", {"alpha": 1e-4, "gamma": 0.04})
    yield "`risk` of a rare bad day", partial(risked, 10, (0.002, 0.2, 0.012), 5, replicas=100)
    yield "`explain` behind a weak link", partial(defended, "explain", hidden, exposed, replicas=50)
    pairs = gpusim.graph(nx.Graph([(0, 1), (2, 3)]))
    scales = {"alpha_scale": {1: 0, 2: 1e-8, 3: 0}, "value": {0: 1, 2: 1e9}}
    spread = partial(defended, "harden", pairs, {"nodes": scales}, budget=1, replicas=50)
    yield "`harden`, with values spread over 10^9", spread
    yield "`breach` that few replicas see", partial(breached, 1e-4, t_end=10)


def ordinary_cases() -> Iterator[tuple[str, Callable[[], Case]]]:
    short = {"t_end": 110, "replicas": 200}
    yield "a ring", partial(steady, "ring:n=8", {}, **short)
    yield "a ring, 30 replicas", partial(steady, "ring:n=8", {}, replicas=30)
    low = {"alpha": 2e-4, "gamma": 2e-4}
    yield "500 nodes at q = 0.002", partial(steady, "complete:n=500", low, **short)
    yield (
        "a clique with one way in",
        partial(steady, behind_a_weak_link(1), only_node_0(9), **short),
    )
    yield "from one foothold", partial(on_complete, 8, 1, (0, 0.2, 0.1), **short)
    yield "`sweep`", partial(swept, "ring:n=8", {"alpha": 0.01}, [0.05, 0.1, 0.2], **short)
    yield "`tune`", partial(tuned, "ring:n=8", {}, omega=0.02, **short)
    yield "`compare`", partial(compared, "ring:n=8", "star:n=8", {}, **short)
    yield "`risk`", partial(risked, 10, (0.05, 0.2, 0.03), 6, **short)


class Coverage(NamedTuple):
    """Shares of all the figures of all the seeds."""

    plain: float  # Covered by Student's interval.
    covered: float
    warned: float
    honest: float  # Covered or warned of.
    widening: float  # Of the mean width, against Student's.


def measure(case: Case, seeds: range) -> Coverage:
    rows = []
    for seed in seeds:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figures = case(seed)
        warned = any(SIGN in str(each.message) for each in caught)
        for each in figures:
            shares = abs(each.mean - each.exact) <= each.plain_reach, each.covered, warned
            widths = np.ptp(each.interval), 2 * each.plain_reach
            rows.append((*shares, each.covered or warned, *widths))
    *shares_of_all, width, plain_width = np.mean(rows, axis=0).tolist()
    return Coverage(*shares_of_all, widening=width / plain_width - 1 if plain_width else np.inf)  # type: ignore[misc]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--only", default="", help="Run the cases whose names hold this text.")
    asked = parser.parse_args()
    for title, cases in (("rare", rare_cases()), ("ordinary", ordinary_cases())):
        last = "covers or warns" if title == "rare" else "wider by"
        print(f"\n| {title} case | Student's covers | covers | warns | {last} |\n{'|---' * 5}|")
        for name, make in cases:
            if asked.only in f"{title} {name}":
                found = measure(make(), range(asked.seeds))
                shares = *found[:3], found.honest if title == "rare" else found.widening
                print(f"| {name} | {' | '.join(f'{each:.1%}' for each in shares)} |", flush=True)


if __name__ == "__main__":
    main()
