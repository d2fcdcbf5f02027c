"""The report of `tune`."""

from itertools import pairwise
from typing import Any

from gpusim.output.text.blocks import Report, Table, span
from gpusim.output.text.sampling import (
    difference_text,
    q_text,
    rates_line,
    sampling_lines,
)
from gpusim.results.sampling import within_period
from gpusim.results.tuning import Option as Change
from gpusim.results.tuning import Ranking, Split, Tuning

_FINDINGS = {
    "agrees": "The simulation agrees.",
    "disagrees": "The simulation disagrees: the reverse is true here.",
    "undecided": "The simulation cannot tell them apart.",
}


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _tell_lead(answer: str, result: Tuning) -> Report:

    yield within_period(answer, result.sampling)


def _effect(ranking: Ranking, option: Change) -> str:
    before, after = q_text(ranking.unchanged), q_text(option.point)
    if not option.drop.sign:
        return f"No gain was shown: the share compromised is {after}, against {before} now."
    text = f"The share compromised falls from {before} to {after}."
    if ranking.unchanged.unmet or option.point.unmet:
        text = f"The share compromised is {before} now, and would be {after}."
    if option.point.rates.alpha == 0 < ranking.unchanged.rates.alpha:
        text += " That stops every attack from outside; an outbreak under way may still linger."
    return text


def _tell_ranking(ranking: Ranking) -> Report:
    def row(name: str, rank: str, point: Any, *drop: str) -> list[str]:
        return [name, rank, *(f"{rate:.4g}" for rate in point.rates[:3]), q_text(point), *drop]

    rows = [
        row(o.name, str(o.rank), o.point, difference_text(o.drop), span(o.drop.interval))
        for o in ranking.options
    ]
    header = ["change", "rank", "alpha", "beta", "gamma", "q", "drop in q", "95% interval"]
    rows.append(row("none", "", ranking.unchanged, "", ""))
    if ranking.options[0].spend is not None:
        costs = ["cost", *(f"{option.cost:.6g}" for option in ranking.options), "0"]
        for cells, cost in zip([header, *rows], costs, strict=True):
            cells.insert(2, cost)
    yield ""
    yield Table(header, rows, 1)
    yield ""
    names = [option.name for option in ranking.options]
    for pair in pairwise(names):
        lead = ranking.leads[pair]
        relation = f"beats {pair[1]} by {difference_text(lead)}"
        if not lead.sign:
            relation = f"is not separated from {pair[1]}"
        yield f"{pair[0].capitalize()} {relation} (paired interval {span(lead.interval)})."


def _tell_strategies(result: Tuning, ranking: Ranking) -> Report:
    best, top = ranking.best, ranking.options[0]
    if len(best) == 1:
        only = ", the only one possible" * (len(ranking.options) == 1)
        answer = f"Best: {best[0]} by {result.omega:g}{only}. {_effect(ranking, top)}"
    elif ranking.unchanged.outcome.unmet.any():
        answer = f"Undecided between {_listed(best)}: the steady state was not reached."
    else:
        answer = f"A tie between {_listed(best)}, each by {result.omega:g}. {_effect(ranking, top)}"
    yield from _tell_lead(answer, result)
    yield from _tell_ranking(ranking)
    for name, reason in result.left_out.items():
        yield f"Left out: {name}, as {reason}."
    yield ""
    applying = [(part, finding) for part in result.paper if (finding := result.finding(part))]
    for part, finding in applying:
        yield (
            f"The paper's {part.part} prefers to {part.better} rather than {part.worse}. "
            + _FINDINGS[finding]
        )
    if not result.paper:
        yield "The paper's Proposition 4.2 does not cover weights or multipliers."
    elif not result.sampling.steady:
        yield (
            "The paper's Proposition 4.2 concerns the steady state: for that, use --initial steady."
        )
    elif not applying:
        yield "The paper is silent: these rates meet no premise of its Proposition 4.2."


def _tie(split: Split) -> str:
    choice, *rivals = (option for option in split.ranking.options if option.rank == 1)
    names = _listed(split.ranking.best)
    if split.ranking.unchanged.outcome.unmet.any():
        return f"Undecided between {names}: the steady state was not reached."
    text = f"A tie between {names}"
    if all(rival.cost - choice.cost > 1e-9 * split.budget for rival in rivals):
        return f"{text}: {choice.name} costs least."
    if [rival.name for rival in rivals] == ["split"]:
        return f"{text}: {choice.name} is simpler."
    return f"{text}."


def _tell_split(result: Tuning, split: Split) -> Report:
    choice = split.choice
    spend, rates = choice.spend or {}, choice.point.rates._asdict()
    parts = [
        f"{amount:.4g} to {'raise' if name == 'beta' else 'cut'} {name} to {rates[name]:.4g}"
        for name, amount in spend.items()
        if amount
    ]
    spare = f", which leaves {split.unspent:.6g} unspent" * bool(split.unspent)
    answer = f"Of a budget of {split.budget:g}, spend {_listed(parts)}{spare}."
    if not any(option.drop.sign > 0 for option in split.ranking.options):
        answer = f"No use of a budget of {split.budget:g} was shown to help."
    yield from _tell_lead(answer, result)
    yield _effect(split.ranking, choice)
    if len(split.ranking.best) > 1:
        yield _tie(split)
    yield from _tell_ranking(split.ranking)
    costs = ", ".join(f"{name} {cost:g}" for name, cost in split.costs.items())
    yield f"Costs for a unit: {costs}. The figures come from a fresh run, after the search."


def report(result: Tuning) -> Report:
    if result.strategies:
        yield from _tell_strategies(result, result.strategies)
        yield ""
    if result.split:
        yield from _tell_split(result, result.split)
        yield ""
    yield rates_line(result.unchanged.rates)
    yield from sampling_lines(result.sampling)
