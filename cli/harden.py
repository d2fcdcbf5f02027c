"""The `harden` command."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import gpusim

from . import options
from .reports import count
from .study import print_sampling, rates_line, study_command
from .terminal import number, print_table, say

if TYPE_CHECKING:
    from gpusim.results.hardening import Hardening, Item

Budget = Annotated[int, Option(metavar="K", help="How many hosts to patch, or links to cut.")]
Links = Annotated[bool, Option("--links", help="Cut links in place of patching hosts.")]
Candidates = Annotated[
    Path | None, Option(metavar="FILE", help="The hosts, or links, that may be touched.")
]
Shortlist = Annotated[int, Option(metavar="N", help="How many candidates to simulate for a pick.")]

_NAMED_PICKS = 5


def _figures(value: float, interval: tuple[float, float]) -> list[str]:
    """A figure and its interval, with as many decimals as the interval calls for."""
    low, high = interval
    if not high > low:
        return [count(abs(value)) if value >= 0 else f"{value:.3g}", "-"]
    decimals = min(12, max(0, 1 - math.floor(math.log10(high - low))))
    return [f"{value:,.{decimals}f}", f"{low:,.{decimals}f} to {high:,.{decimals}f}"]


def _print(result: "Hardening") -> None:
    from gpusim.results.hardening import RULE_NAMES
    from gpusim.results.window import within_window

    def name(item: "Item") -> str:
        hosts = [item] if isinstance(item, str) else item
        return (" -> " if result.graph.directed else " -- ").join(result.captions[h] for h in hosts)

    what, after = "value" if result.by_value else "hosts", result.picks[-1].objective
    listed = ", ".join(map(name, result.chosen[:_NAMED_PICKS]))
    if (more := len(result.picks) - _NAMED_PICKS) > 0:
        listed += f" and {more:,} more"
    share = (
        f" ({result.total_drop / result.objective_before:.1%} less)"
        if result.objective_before
        else ""
    )
    say(within_window(f"{'Cut' if result.links else 'Patch'} {listed}.", result.sampling))
    before = count(result.objective_before)
    say(
        f"Expected {what} compromised: from {before} to {count(after)}{share}. "
        f"q: from {number(result.q_before)} to {number(result.q_after)}."
    )
    if result.sampling.unmet:
        say(
            "The steady state was not reached, so the picks are unreliable and the figures are "
            "the lower lanes'. q is at most "
            f"{number(result.q_before_upper)} before and {number(result.q_after_upper)} after."
        )
    if result.picked_by != "greedy":
        say(f"This is the set chosen {RULE_NAMES[result.picked_by]}: it beat the greedy one.")
    say()
    print_table(
        [
            "pick",
            "link" if result.links else "host",
            f"drop in {what}",
            "95% interval",
            f"{what} left",
            "q",
        ],
        (
            [
                str(rank),
                name(pick.item),
                *_figures(pick.drop, pick.drop_interval),
                count(pick.objective),
                number(pick.q),
            ]
            for rank, pick in enumerate(result.picks, 1)
        ),
        text_columns=2,
    )
    say()
    print_table(
        ["same budget", f"{what} left", "more than with these picks", "95% interval"],
        (
            [
                RULE_NAMES[rule.rule],
                count(rule.objective[-1]),
                *_figures(rule.excess, rule.excess_interval),
            ]
            for rule in result.baselines
        ),
        text_columns=1,
    )
    say()
    say(f"{rates_line(result.rates)} The figures come from a fresh run, after the search.")
    print_sampling(result.sampling)


@study_command(_print)
def harden(
    graph: options.GraphArgument,
    budget: Budget,
    links: Links = False,
    candidates: Candidates = None,
    shortlist: Shortlist = 255,
    **shared: Any,
) -> "Hardening":
    """Which hosts should be patched, or links cut?"""
    return gpusim.harden(
        graph, budget=budget, links=links, candidates=candidates, shortlist=shortlist, **shared
    )
