"""The report of `risk`."""

import math

from gpusim.output.text.blocks import Report, Table
from gpusim.output.text.sampling import q_text, rates_line, sampling_lines
from gpusim.results.risk import Limit, Risk

_LEADS = {"met": "Yes", "missed": "No", "undecided": "Undecided"}


def _chances(*probabilities: float) -> list[str]:
    """All to the same place, with enough digits to tell each from 1."""
    needed = (2 - math.floor(math.log10(1 - each)) for each in probabilities if each < 1)
    digits = min(max([4, *needed]), 12)
    return [
        f"{each:g}" if each in (0, 1) else f"{each:.2e}" if each < 1e-3 else f"{each:.{digits}f}"
        for each in probabilities
    ]


def _tell_answer(result: Risk) -> Report:

    sampling, verdict = result.sampling, result.verdict
    limit = f"{result.conditions.limit:,} of {result.simulation.graph.nodes:,} nodes"
    target = f"probability {1 - result.epsilon:.15g} or more"
    stays = {"met": "stays", "missed": "does not stay", "undecided": "may or may not stay"}[verdict]
    certain = ", for certain" * result.certain
    lead = " ".join(filter(None, [_LEADS[verdict] + certain, sampling.period]))
    yield f"{lead}: compromise {stays} at or under {limit} with {target}."
    low, high, *ends = _chances(*result.probability_bracket, *result.interval)
    estimate = low if low == high else f"between {low} and {high}"
    interval = " to ".join(ends)
    seen, replicas = result.exceeding_replicas, f"{sampling.replicas:,} replicas"
    if seen:
        lane = " from the compromised start" * bool(sampling.unmet)
        yield f"The simulated probability is {estimate} (95% interval {interval})."
        yield f"C went above the threshold{lane} in {seen:,} of {replicas}."
    else:
        yield (
            f"None of {replicas} went above the threshold. By simulation alone, the probability "
            f"is {interval} (95% interval)."
        )
    if result.replicas_needed:
        cheaper = " A shorter --t-end makes each cheaper." * (not seen and sampling.steady)
        needed = f"About {result.replicas_needed:,} replicas"
        yield f"{needed} would settle it, if the estimate holds.{cheaper}"
    elif verdict == "undecided" and not sampling.unmet:
        yield "The estimate is too near the target for more replicas to be likely to settle it."
    if verdict == "missed" and sampling.steady and not result.limits:
        yield "To see what would meet the target, add --find beta, alpha, gamma or all."


def _limit_text(name: str, limit: Limit, now: float) -> str:
    if not limit.possible:
        return f"No {name} meets the target, with the other rates as they are."
    if limit.value is None:
        return f"No {name} was shown to meet the target. {limit.note}"
    if limit.value == (0 if name == "beta" else math.inf):
        return f"Any {name} meets the target."
    if limit.value == 0:
        text = f"Only {name} = 0 was shown to meet the target (now {now:g})."
    else:
        side = "least" if name == "beta" else "most"
        certain = ", for certain" * (limit.value == limit.guaranteed)
        text = f"{name} of at {side} {limit.value:g} meets the target{certain} (now {now:g})."
    facts = [
        phrase.format(value)
        for phrase, value in (
            ("the true limit is near {:g}", limit.estimate),
            ("{:g} misses it", limit.missed_at),
            ("{:g} meets it for certain", limit.guaranteed or None),
        )
        if value not in (None, limit.value, now)
    ]
    details = "; ".join(facts).capitalize() + "." * bool(facts)
    return " ".join(filter(None, [text, details, limit.note]))


def _tell_conditions(result: Risk) -> Report:
    at_least, at_most = (_chances(bound)[0] for bound in result.bounds)
    steady = result.sampling.steady
    chance = "the probability" if steady else "the steady probability"
    rows = [
        ("rigorous, sufficient", result.sufficient, f"{chance} is at least {at_least}"),
        ("rigorous, necessary", result.necessary, f"{chance} is at most {at_most}"),
    ]
    if paper := result.paper:
        for name, holds, bound in (
            ("sufficient (Proposition 5.4)", paper.sufficient, paper.upper_bound),
            ("necessary (Proposition 5.5)", paper.necessary, paper.lower_bound),
        ):
            test = f"bound on q {bound:.4g} {'<=' if holds else '>'} cutoff {paper.cutoff:.4g}"
            rows.append((f"paper's, {name}", holds, test))
    cells = [(name, "holds" if holds else "fails", why) for name, holds, why in rows]
    yield Table(("condition" if steady else "steady-state condition", "result", "why"), cells, 3)
    yield ""
    if not steady:
        whose = "The rigorous conditions" + " and the paper's" * bool(paper)
        yield (
            f"{whose} concern the steady state, so they neither support nor contradict the "
            "answer above. For the long run, use --initial steady."
        )
    elif result.paper_verdict is None:
        yield "The paper's conditions do not cover weights or multipliers."
    elif result.paper_verdict == "undecided":
        yield "The paper is silent: its necessary condition holds, and its sufficient one fails."
    else:
        text = f"The paper's verdict: the target is {result.paper_verdict}."
        if result.paper_disagrees:
            text += " That disagrees with the answer above"
            text += ": its Proposition 5.5 is false." if result.verdict == "met" else "."
        yield text


def report(result: Risk) -> Report:
    point = result.simulation
    yield from _tell_answer(result)
    if result.limits:
        yield ""
    for name, limit in result.limits.items():
        yield _limit_text(name, limit, getattr(point.rates, name))
    yield ""
    yield from _tell_conditions(result)
    yield ""
    yield f"{rates_line(point.rates)} Share compromised: {q_text(point)}."
    yield from sampling_lines(result.sampling)
