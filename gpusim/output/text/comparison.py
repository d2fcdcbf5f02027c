"""The report of `compare`."""

from gpusim.output.text.blocks import Report, Table, count, number, span
from gpusim.output.text.sampling import (
    difference_text,
    q_text,
    rates_line,
    sampling_lines,
)
from gpusim.results.comparison import Comparison
from gpusim.results.sampling import within_period
from gpusim.theory.order import Order


def _names(result: Comparison) -> dict[str | None, str]:
    return {"first": result.first.name, "second": result.second.name}


def _answer(result: Comparison) -> str:
    winner, difference = _names(result).get(result.more_secure), result.difference
    if difference is None:
        if winner:
            return (
                f"The degrees favour {winner}: they are stochastically smaller. Nothing was "
                "simulated, and degrees alone do not fix q, so compare actual graphs to be sure."
            )
        reason = "are the same" if result.more_secure else "cross"
        return f"The degrees favour neither: their tails {reason}. Compare actual graphs to decide."
    if winner:
        points = [side.point for side in (result.first, result.second) if side.point]
        better, worse = map(q_text, points[:: -difference.sign])
        return f"{winner} is more secure: the share compromised is {better}, against {worse}."
    if result.sampling and result.sampling.unmet:
        return "Undecided: the steady state was not reached, and the two brackets on q overlap."
    reach = number(max(map(abs, difference.interval)))
    if not difference.se:
        return "It is a tie: every replica of both graphs gave the same share."
    return f"It is a tie: the shares differ by at most {reach}. More replicas may separate them."


def _order(order: Order) -> str:
    if order.first_above and order.second_above:
        excesses = (
            f"the {whose}'s is above by up to {excess.amount:.3g} (at d = {excess.degree:,})"
            for whose, excess in (("first", order.first_above), ("second", order.second_above))
        )
        return (
            f"not comparable. The tails P(D > d) cross at d = {order.crossing:,}: "
            f"{', and '.join(excesses)}."
        )
    if order.relation == "equal":
        return "equal."
    side = "above" if order.relation == "less" else "below"
    return f"the first is stochastically {order.relation}. Its tail is never {side} the second's."


def _paper(result: Comparison) -> str:
    if not result.homogeneous:
        return "The paper's theorems do not cover weights or multipliers."
    favoured, claim = result.paper_more_secure, result.claim
    if favoured is None:
        return "The paper is silent: its Theorem 3.1 needs degrees that are ordered."
    if favoured == "neither":
        text = "The paper's verdict: equal degrees give equal q (Theorem 2.3)."
    else:
        basis = f"{claim.theorem} orders the degrees, since {claim.premise}, and " if claim else ""
        text = f"The paper's verdict: {basis}Theorem 3.1 says the {favoured} is more secure."
    if claim and not result.claim_holds:
        text += f" The tails disagree: {claim.theorem} fails here."
    if result.transient:
        text += " The paper concerns the steady state: to test it, use --initial steady."
    elif result.contradicts_paper:
        text += " The simulation disagrees: q depends on the wiring, not on the degrees alone."
    elif result.difference and favoured == result.more_secure:
        text += " The simulation agrees." if result.difference.sign else " No difference was seen."
    return text


def report(result: Comparison) -> Report:

    yield within_period(_answer(result), result.sampling)
    if difference := result.difference:
        yield (
            f"q of the first less q of the second: {difference_text(difference)} "
            f"(95% interval {span(difference.interval)})."
        )
    yield ""
    rows = []
    for place, side in (("first", result.first), ("second", result.second)):
        nodes, point = side.degrees.nodes, side.point
        row = {"": place, "graph": side.name, "nodes": f"{nodes:,}" if nodes else "-"}
        row["mean degree"] = f"{side.degrees.mean:,.4g}"
        if point:
            row |= {"q": q_text(point), "mean C": count(point.q * point.graph.nodes)}
            if result.sampling and result.sampling.unmet:
                del row["mean C"]
        rows.append(row | ({"paper's q": number(side.q_renewal)} if result.homogeneous else {}))
    yield Table(list(rows[0]), [list(row.values()) for row in rows], 2)
    yield ""
    yield f"Degrees: {_order(result.order)}"
    if result.law_order and result.law_order.relation != result.order.relation:
        yield f"The distributions that the specs draw from: {_order(result.law_order)}"
    yield _paper(result)
    yield ""
    yield rates_line(result.rates)
    if result.sampling:
        yield from sampling_lines(result.sampling)
