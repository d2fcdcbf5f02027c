"""The stochastic order of two degree distributions: from their tails, and as published."""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from gpusim.arrays import Floats
from gpusim.theory.degrees import Binomial, DegreeDistribution, PowerLaw, Regular

Relation: TypeAlias = Literal["less", "greater", "equal", "not comparable"]

_ROUNDING = 1e-11
_UNDERFLOW = 1e-290


class Excess(NamedTuple):
    """The most by which one tail lies above the other, and where."""

    amount: float
    degree: int


class Order(NamedTuple):
    """How the first distribution stands to the second."""

    relation: Relation
    crossing: int | None
    """The least d at which the tail that was the lower one is the higher."""
    first_above: Excess | None
    second_above: Excess | None


class Claim(NamedTuple):
    """What a theorem of the paper says of the first distribution against the second."""

    theorem: str
    relation: Relation
    premise: str


def _sides(law: DegreeDistribution, degrees: Floats) -> tuple[Floats, Floats]:
    """Head and tail, kept above 0 wherever they truly are."""
    least, greatest = law.support
    return (
        np.maximum(law.head(degrees), _UNDERFLOW * (degrees >= least)),
        np.maximum(law.tail(degrees), _UNDERFLOW * (degrees < greatest)),
    )


def _gaps(first: DegreeDistribution, second: DegreeDistribution, degrees: Floats) -> Floats:
    """The first tail less the second; 0 where they differ by rounding only."""
    (head, tail), (other_head, other_tail) = _sides(first, degrees), _sides(second, degrees)
    gaps = np.where(tail < 0.5, tail - other_tail, other_head - head)
    return np.where(np.abs(gaps) > _ROUNDING * np.minimum(head, tail), gaps, 0)


def stochastic_order(first: DegreeDistribution, second: DegreeDistribution) -> Order:
    """Compare P(D > d) over all d. 'less' means that the first tail is never the higher."""
    marks = np.union1d(first.landmarks(), second.landmarks())
    degrees = np.union1d(marks, np.maximum(marks - 1, 0))
    gaps = _gaps(first, second, degrees)
    above, below = (
        Excess(float(side.max()), int(degrees[side.argmax()])) if side.max() > 0 else None
        for side in (gaps, -gaps)
    )
    if not (above and below):
        return Order("greater" if above else "less" if below else "equal", None, above, below)
    signs = np.sign(gaps)
    turned = -signs[np.flatnonzero(signs)[0]]
    index = int(np.argmax(signs == turned))
    before, crossing = int(degrees[index - 1]), int(degrees[index])
    while crossing - before > 1:
        middle = (before + crossing) // 2
        if np.sign(_gaps(first, second, np.array([float(middle)]))[0]) == turned:
            crossing = middle
        else:
            before = middle
    return Order("not comparable", crossing, above, below)


def _claim_of_less(first: DegreeDistribution, second: DegreeDistribution) -> Claim | None:
    if isinstance(first, Regular) and isinstance(second, Regular):
        if first.degree < second.degree:
            return Claim("Theorem 3.2(1)", "less", f"degree {first.degree} < {second.degree}")
    elif isinstance(first, Binomial) and isinstance(second, Binomial):
        if first.nodes == second.nodes and first.p < second.p:
            return Claim("Theorem 3.2(2)", "less", f"edge probability {first.p:g} < {second.p:g}")
    elif isinstance(second, PowerLaw) and min(second.min_degree, second.exponent) >= 1:
        return _claim_against_power_law(first, second)
    return None


def _claim_against_power_law(first: DegreeDistribution, second: PowerLaw) -> Claim | None:
    nodes, least, exponent = second.nodes, second.min_degree, second.exponent
    if isinstance(first, PowerLaw) and first.min_degree == least and first.exponent > exponent:
        return Claim("Theorem 3.2(3)", "less", f"exponent {first.exponent:g} > {exponent:g}")
    if isinstance(first, Regular) and first.degree <= least:
        return Claim("Theorem 3.3(1)", "less", f"degree {first.degree} ≤ min-degree {least:g}")
    if isinstance(first, Binomial) and first.nodes == nodes > least + 1:
        low = least**2 / (2 * math.pi * (nodes - least - 1) * exponent**2)
        if low <= first.p <= (high := least / (nodes - 1)):
            return Claim("Theorem 3.3(2)", "less", f"{low:.4g} ≤ p = {first.p:g} ≤ {high:.4g}")
    return None


def paper_order(first: DegreeDistribution, second: DegreeDistribution) -> Claim | None:
    """Theorems 3.2 and 3.3 as published, right or wrong. None where no premise is met."""
    if reverse := _claim_of_less(second, first):
        return reverse._replace(relation="greater")
    return _claim_of_less(first, second)


def paper_more_secure(relation: Relation) -> Literal["first", "second", "neither"] | None:
    """Theorem 3.1 as published: the smaller degree has the smaller q. None where it is silent."""
    if relation == "not comparable":
        return None
    return "first" if relation == "less" else "second" if relation == "greater" else "neither"
