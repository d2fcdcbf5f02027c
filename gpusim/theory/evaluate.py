"""Apply every method within reach to a network, or to a degree distribution alone."""

import math
from collections.abc import Iterator

import numpy as np

from gpusim.arrays import Floats
from gpusim.errors import warn
from gpusim.model.network import Network
from gpusim.model.rates import Points, Rates
from gpusim.progress import stage
from gpusim.theory.bounds import node_bounds, paper_bounds
from gpusim.theory.closures import CLOSURES, Method
from gpusim.theory.degrees import DegreeDistribution, Regular, in_degrees
from gpusim.theory.exact.complete import complete_q
from gpusim.theory.exact.states import NotConverged, OutOfReach
from gpusim.theory.exact.steady import TOO_LARGE, steady_state
from gpusim.theory.fixed_point import fixed_point
from gpusim.theory.point import BEST_FIRST, COLUMNS, Point
from gpusim.theory.process import Process, unit_rates
from gpusim.theory.renewal import renewal_roots


def regular_q(degree: int, rates: Rates, method: Method, *, endemic: bool = False) -> float:
    """What `fixed_point` gives for every node of an undirected regular graph of any size."""
    rates = unit_rates(rates)
    if rates.alpha == 0 and not endemic:
        return 0.0
    if rates.recovery == 0:
        return 1.0
    # Seen from a secure node, a neighbour has one attacker fewer.
    spread = rates.gamma * max(degree - (method == "pair"), 0)
    linear = rates.alpha + rates.recovery - spread
    root = math.hypot(linear, 2 * math.sqrt(spread * rates.alpha))
    neighbour = 2 * rates.alpha / (linear + root) if linear > 0 else (root - linear) / (2 * spread)
    attack = rates.alpha + rates.gamma * degree * neighbour
    return attack / (attack + rates.recovery)


_NEEDS_GRAPH = "A degree distribution does not say which node attacks which; that needs the graph."
_NOT_THE_PAPERS_MODEL = "The renewal equation does not apply with weights or multipliers."
_NO_OUTSIDE_ATTACK = (
    "With no attack from outside, a secure network stays secure, and any outbreak among nodes "
    "that recover dies out in the end."
)
_SOME_UNREACHED = "Some nodes are beyond the reach of any attack: they start secure and stay so."
_NO_RECOVERY = "Nodes that never recover count as compromised once an attack can reach them."
_RARE_ATTACKS = (
    "Outside attacks are rarer than one node's recoveries. The approximations assume that an "
    "outbreak, once started, lasts; if outbreaks here die out, the true q is far lower."
)


def evaluate(
    network: Network | None, degrees: DegreeDistribution, points: Points, *, per_node: bool = False
) -> Iterator[Point]:
    """One Point for each set of rates. Warns at the end if any method failed to converge."""
    failed = 0
    with stage("Solving") as report:
        for done, rates in enumerate(points, 1):
            point = _on_network(network, degrees, rates) if network else _on_degrees(degrees, rates)
            if not per_node:
                point.node_estimates.clear()
            failed += not point.converged
            report(done / len(points))
            yield point
    if failed:
        warn(
            f"A method did not converge at {failed:,} of {len(points):,} points, and its value is "
            "left out there. Simulate those points instead."
        )


def theory_columns(network: Network, points: Points) -> dict[str, Floats]:
    """Each of COLUMNS for each point, with NaN where a method has no answer."""
    solved = evaluate(network, in_degrees(network.graph), points)
    table = np.array([[getattr(point, name) for name in COLUMNS] for point in solved], float)
    return dict(zip(COLUMNS, table.reshape(-1, len(COLUMNS)).T, strict=True))


def _on_degrees(degrees: DegreeDistribution, rates: Rates) -> Point:
    point = Point(rates, *paper_bounds(rates, degrees.mean), renewal_roots(degrees, rates))
    if isinstance(degrees, Regular):
        _add_regular(point, degrees, degrees.nodes or 0)
    elif rates.alpha == 0 or point.lower_bound == point.upper_bound:
        point.estimates = dict.fromkeys(BEST_FIRST, point.lower_bound)
    else:
        point.missing = {f"q_{method}": _NEEDS_GRAPH for method in BEST_FIRST}
    if rates.alpha == 0:
        point.caveats.append(_NO_OUTSIDE_ATTACK)
    return point


def _add_regular(point: Point, degrees: Regular, nodes: int) -> None:
    rates, degree = point.rates, degrees.degree
    for method in CLOSURES:
        point.estimates[method] = regular_q(degree, rates, method)
        if rates.alpha == 0:
            point.endemic[method] = regular_q(degree, rates, method, endemic=True)
    if rates.alpha == 0 or point.lower_bound == point.upper_bound:
        point.estimates["exact"] = point.lower_bound
    elif degree in (1, nodes - 1):
        point.estimates["exact"] = complete_q(degree + 1, rates)
    else:
        point.missing["q_exact"] = TOO_LARGE
        _note_rare_attacks(point, nodes * rates.alpha, rates.recovery)


def _on_network(network: Network, degrees: DegreeDistribution, rates: Rates) -> Point:
    if network.homogeneous:
        point = Point(rates, *paper_bounds(rates, degrees.mean), renewal_roots(degrees, rates))
    else:
        lower, upper = node_bounds(network, rates)
        point = Point(rates, float(lower.mean()), float(upper.mean()))
        point.missing["q_renewal"] = _NOT_THE_PAPERS_MODEL
    try:
        point.node_estimates["exact"] = steady_state(network, rates).node_q
    except OutOfReach as reason:
        point.missing["q_exact"] = str(reason)
        point.converged = not isinstance(reason, NotConverged)
    process = Process.of(network, unit_rates(rates))
    unattacked = not process.reached.any()
    for method in CLOSURES:
        solved = fixed_point(network, rates, method, endemic=unattacked)
        if unattacked:
            point.node_estimates[method] = np.zeros(network.nodes)
        if not solved.converged:
            point.converged = False
            name = f"endemic_{method}" if unattacked else f"q_{method}"
            point.missing[name] = f"It did not converge in {solved.steps} Newton steps."
        elif unattacked:
            point.endemic[method] = solved.q
        else:
            point.node_estimates[method] = solved.node_q
    point.estimates = {name: float(q.mean()) for name, q in point.node_estimates.items()}
    if network.value is not None and point.node_q is not None:
        point.value_compromised = float(network.value @ point.node_q)
    if not process.reached.all():
        point.caveats.append(_NO_OUTSIDE_ATTACK if unattacked else _SOME_UNREACHED)
    if process.lost.any():
        point.caveats.append(_NO_RECOVERY)
    if point.q_exact is None:
        _note_rare_attacks(point, float(process.alpha.sum()), float(process.recovery.mean()))
    return point


def _note_rare_attacks(point: Point, all_attacks: float, recovery: float) -> None:
    if all_attacks < recovery and (point.q or 0) > 10 * point.lower_bound:
        point.may_die_out = True
        point.caveats.append(_RARE_ATTACKS)
