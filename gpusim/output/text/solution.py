"""The report of `solve`."""

from gpusim.output.text.blocks import Report, Table, number
from gpusim.output.text.sampling import rates_text
from gpusim.output.text.sweep import THEORY_HEADINGS
from gpusim.results.solution import Solution
from gpusim.theory.point import Point

_NAMES = {
    "exact": "exact",
    "pair": "pair approximation",
    "mean_field": "mean field",
    "renewal": "paper's renewal equation",
}
_STANDING = {
    "exact": "the process itself",
    "pair": "close on sparse graphs with few short cycles",
    "mean_field": "never below the true value",
}
_SIMULATE = "For the long-run share, run gpusim simulate --initial steady with the same rates."


def _percent(share: float) -> str:
    # Three digits, and more near 100%, which must not be claimed by rounding.
    digits = next((d for d in range(3, 9) if float(f"{100 * share:.{d}g}") < 100), 3)
    return f"{100 * share:.{digits}g}%"


def _amount(amount: float) -> str:
    return f"{float(f'{amount:.4g}'):,.0f}" if amount >= 100 else f"{amount:.3g}"


def _subject(solution: Solution) -> str:
    size = f"{solution.nodes:,} node{'s' * (solution.nodes != 1)}, " if solution.nodes else ""
    alone = "; from the degree distribution alone" * solution.degrees_only
    return f"{solution.graph}: {size}mean degree {solution.degrees.mean:,.5g}{alone}."


def _answer(point: Point, nodes: int | None) -> str:
    between = "between {} and {}".format(*map(_percent, point.certain_bounds))
    if point.q is None or point.method is None:
        certain = f"In the long run, {between} of nodes are compromised."
        if point.q_renewal is None:
            return certain
        return f"{certain} The paper's equation, often too low, gives {_percent(point.q_renewal)}."
    if point.may_die_out:
        return (
            f"In the long run, {between} of nodes are compromised. It is about {_percent(point.q)} "
            f"while an outbreak lasts ({_NAMES[point.method]}), but outbreaks are rare and may "
            f"die out. {_SIMULATE}"
        )
    count = f", on average {_amount(point.q * nodes)} of {nodes:,}" if nodes else ""
    share = f"{_percent(point.q)} of nodes are compromised{count}"
    if point.method == "exact":
        return f"In the long run, {share}. This is exact."
    return f"In the long run, about {share} ({_NAMES[point.method]}). It is {between} for certain."


def _tell_point(solution: Solution) -> Report:
    (point,) = solution.points
    yield _answer(point, solution.nodes)
    if point.value_compromised is not None:
        lasting = " while an outbreak lasts" * point.may_die_out
        yield f"The expected value compromised is {_amount(point.value_compromised)}{lasting}."
    yield ""
    yield _subject(solution)
    yield f"Rates: {rates_text(point.rates)}."
    yield ""
    rows = [(_NAMES[name], text, point.estimates.get(name)) for name, text in _STANDING.items()]
    rows = [row for row in rows if row[-1] is not None] + [
        ("lower bound", "no neighbour compromised", point.lower_bound),
        ("upper bound", "every neighbour compromised", point.upper_bound),
    ]
    yield Table(("method", "what it is", "q"), [(*text, number(q)) for *text, q in rows], 2)
    if any(point.endemic.values()):
        levels = (f"{_percent(q)} ({_NAMES[name]})" for name, q in reversed(point.endemic.items()))
        yield ""
        yield (
            f"An outbreak brought in by other means could linger at {' or '.join(levels)}. "
            "That is the endemic level, not the steady state."
        )


def _tell_paper(point: Point) -> Report:
    if (paper := point.q_renewal) is None:
        return
    text = f"The paper's renewal equation (Theorem 2.3) gives q = {number(paper)}"
    if len(roots := point.renewal_roots or []) > 1:
        others = ", ".join(map(number, roots[:-1]))
        text += f", the largest of {len(roots)} roots though it claims one (also {others})"
    if point.paper_disagrees:
        text += ". That disagrees: it freezes a node's neighbours while the node waits"
    yield ""
    yield f"{text}. The bounds are its Proposition 5.2."


def _tell_grid_answer(points: list[Point]) -> Report:
    if rare := [point for point in points if point.may_die_out]:
        lows, highs = zip(*(point.certain_bounds for point in rare), strict=True)
        levels = sorted(point.q or 0 for point in rare)
        level = " to ".join(dict.fromkeys(map(_percent, (levels[0], levels[-1]))))
        yield (
            f"At {len(rare):,} of {len(points):,} points outbreaks are rare and may die out. "
            f"There, between {_percent(min(lows))} and {_percent(max(highs))} of nodes are "
            f"compromised in the long run, and about {level} while an outbreak lasts. {_SIMULATE}"
        )
    if answered := [point for point in points if point.q is not None and not point.may_die_out]:
        answered.sort(key=lambda point: point.q or 0)
        among = " of the other points" * bool(rare)
        for word, point in (("Least", answered[0]), ("Most", answered[-1])):
            share = "about " * (point.method != "exact") + _percent(point.q or 0)
            rates = rates_text(point.rates)
            yield f"{word} compromised{among} in the long run: {share} of nodes, at {rates}."
    if unanswered := sum(point.q is None for point in points):
        yield (
            f"At {unanswered:,} of {len(points):,} points only the bounds are "
            "certain: the long-run share of compromised nodes is between lower and upper."
        )


def _tell_grid(solution: Solution) -> Report:
    points = solution.points
    yield from _tell_grid_answer(points)
    yield ""
    yield _subject(solution)
    yield ""
    columns = {
        name: [f"{point.rates[place]:g}" for point in points]
        for place, name in enumerate(points[0].rates._fields)
    }
    for name, heading in THEORY_HEADINGS.items():
        if any(getattr(point, name) is not None for point in points):
            columns[heading] = [number(getattr(point, name)) for point in points]
    legend = ["Lower and upper are rigorous bounds."]
    if "mean field" in columns:
        legend.append("Mean field is never below the true value; pair is an approximation.")
    if "paper" in columns:
        legend.append("Paper is the largest root of the paper's renewal equation.")
    if wrong := sum(bool(point.paper_disagrees) for point in points):
        legend.append(f"It is over 2% away from the best answer at {wrong:,} of the points.")
    if any(len(point.renewal_roots or ()) > 1 for point in points):
        columns["roots"] = [str(len(point.renewal_roots or ())) for point in points]
    if any(point.may_die_out for point in points):
        columns["outbreaks"] = ["rare" if point.may_die_out else "-" for point in points]
        legend.append("Where outbreaks are rare, pair is the share while one lasts.")
    if any(point.endemic.get("pair") for point in points):
        columns["endemic"] = [number(point.endemic.get("pair")) for point in points]
        legend.append("Endemic is where an outbreak could linger, not the steady state.")
    if any(point.value_compromised is not None for point in points):
        columns["value"] = [number(point.value_compromised, 3) for point in points]
    yield Table(list(columns), zip(*columns.values(), strict=True))
    yield ""
    yield " ".join(legend)


def _tell_notes(solution: Solution) -> Report:
    gaps: dict[str, dict[str, None]] = {}
    for point in solution.points:
        for name, reason in point.missing.items():
            method = _NAMES.get(name.removeprefix("q_"), name.replace("_", " "))
            gaps.setdefault(reason, {})[method] = None
    notes = [f"Left out: {', '.join(methods)}. {reason}" for reason, methods in gaps.items()]
    notes += dict.fromkeys(caveat for point in solution.points for caveat in point.caveats)
    for note in notes:
        yield ""
        yield note


def _tell_nodes(solution: Solution, point: Point) -> Report:
    if solution.labels is None or point.node_q is None:
        return
    yield ""
    where = f" at {rates_text(point.rates)}" * (len(solution.points) > 1)
    where += " while an outbreak lasts" * point.may_die_out
    yield f"Each node's probability{where}, highest first:"
    yield ""
    columns = {n: point.node_estimates[n] for n in _STANDING if n in point.node_estimates}
    rows = (
        (solution.labels.caption(node), *(number(q[node]) for q in columns.values()))
        for node in (-point.node_q.astype("float32")).argsort(kind="stable").tolist()
    )
    yield Table(
        ("node", *(THEORY_HEADINGS[f"q_{name}"] for name in columns)), rows, 1, len(point.node_q)
    )


def report(solution: Solution) -> Report:
    if len(solution.points) == 1:
        yield from _tell_point(solution)
    else:
        yield from _tell_grid(solution)
    yield from _tell_notes(solution)
    if len(solution.points) == 1:
        yield from _tell_paper(solution.points[0])
    for point in solution.points:
        yield from _tell_nodes(solution, point)
