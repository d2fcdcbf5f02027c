"""The `tune` command."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import gpusim

from . import options
from .study import difference_text, print_sampling, q_text, rates_line, span, study_command
from .terminal import print_table, say

if TYPE_CHECKING:
    from gpusim.results.tuning import Option as Change
    from gpusim.results.tuning import Ranking, Split, Tuning

_FINDINGS = {
    "agrees": "The simulation agrees.",
    "disagrees": "The simulation disagrees: the reverse is true here.",
    "undecided": "The simulation cannot tell them apart.",
}


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _lead(answer: str, result: "Tuning") -> None:
    from gpusim.results.window import within_window

    say(within_window(answer, result.sampling))


def _effect(ranking: "Ranking", option: "Change") -> str:
    before, after = q_text(ranking.unchanged), q_text(option.point)
    if not option.drop.sign:
        return f"No gain was shown: the share compromised is {after}, against {before} now."
    text = f"The share compromised falls from {before} to {after}."
    if ranking.unchanged.unmet or option.point.unmet:
        text = f"The share compromised is {before} now, and would be {after}."
    if option.point.rates.alpha == 0 < ranking.unchanged.rates.alpha:
        text += " That stops every attack from outside; an outbreak under way may still linger."
    return text


def _print_ranking(ranking: "Ranking") -> None:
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
    say()
    print_table(header, rows, 1)
    say()
    names = [option.name for option in ranking.options]
    for pair in pairwise(names):
        lead = ranking.leads[pair]
        relation = f"beats {pair[1]} by {difference_text(lead)}"
        if not lead.sign:
            relation = f"is not separated from {pair[1]}"
        say(f"{pair[0].capitalize()} {relation} (paired interval {span(lead.interval)}).")


def _print_strategies(result: "Tuning", ranking: "Ranking") -> None:
    best, top = ranking.best, ranking.options[0]
    if len(best) == 1:
        only = ", the only one possible" * (len(ranking.options) == 1)
        answer = f"Best: {best[0]} by {result.omega:g}{only}. {_effect(ranking, top)}"
    elif ranking.unchanged.outcome.unmet.any():
        answer = f"Undecided between {_listed(best)}: the steady state was not reached."
    else:
        answer = f"A tie between {_listed(best)}, each by {result.omega:g}. {_effect(ranking, top)}"
    _lead(answer, result)
    _print_ranking(ranking)
    for name, reason in result.left_out.items():
        say(f"Left out: {name}, as {reason}.")
    say()
    applying = [(part, finding) for part in result.paper if (finding := result.finding(part))]
    for part, finding in applying:
        say(
            f"The paper's {part.part} prefers to {part.better} rather than {part.worse}. "
            + _FINDINGS[finding]
        )
    if not result.paper:
        say("The paper's Proposition 4.2 does not cover weights or multipliers.")
    elif not result.sampling.steady:
        say(
            "The paper's Proposition 4.2 concerns the steady state: for that, use --initial steady."
        )
    elif not applying:
        say("The paper is silent: these rates meet no premise of its Proposition 4.2.")


def _tie(split: "Split") -> str:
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


def _print_split(result: "Tuning", split: "Split") -> None:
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
    _lead(answer, result)
    say(_effect(split.ranking, choice))
    if len(split.ranking.best) > 1:
        say(_tie(split))
    _print_ranking(split.ranking)
    costs = ", ".join(f"{name} {cost:g}" for name, cost in split.costs.items())
    say(f"Costs for a unit: {costs}. The figures come from a fresh run, after the search.")


def _print(result: "Tuning") -> None:
    if result.strategies:
        _print_strategies(result, result.strategies)
        say()
    if result.split:
        _print_split(result, result.split)
        say()
    say(rates_line(result.unchanged.rates))
    print_sampling(result.sampling)


def _cost(change: str) -> Any:
    return Option(metavar="COST", help=f"Of {change} by 1; inf holds it fixed.  [default: 1]")


@study_command(_print)
def tune(
    graph: options.GraphArgument,
    omega: Annotated[
        float | None, Option(metavar="W", help="Rank the three changes, each of this size.")
    ] = None,
    budget: Annotated[
        float | None, Option(metavar="AMOUNT", help="Find the best split of this between them.")
    ] = None,
    cost_beta: Annotated[float | None, _cost("raising beta")] = None,
    cost_alpha: Annotated[float | None, _cost("cutting alpha")] = None,
    cost_gamma: Annotated[float | None, _cost("cutting gamma")] = None,
    **shared: Any,
) -> "Tuning":
    """Is it best to raise beta, cut alpha or cut gamma?"""
    return gpusim.tune(
        graph,
        omega=omega,
        budget=budget,
        cost_beta=cost_beta,
        cost_alpha=cost_alpha,
        cost_gamma=cost_gamma,
        **shared,
    )
