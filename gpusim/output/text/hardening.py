"""The report of `harden`."""

import math

from gpusim.output.text.blocks import Report, Table, count, number
from gpusim.output.text.sampling import (
    rates_line,
    sampling_lines,
)
from gpusim.results.hardening import RULE_NAMES, Hardening, Item
from gpusim.results.sampling import within_period

_NAMED_PICKS = 5


def _figures(value: float, interval: tuple[float, float]) -> list[str]:
    """A figure and its interval, with as many decimals as the interval calls for."""
    low, high = interval
    if not high > low:
        return [count(abs(value)) if value >= 0 else f"{value:.3g}", "-"]
    decimals = min(12, max(0, 1 - math.floor(math.log10(high - low))))
    return [f"{value:,.{decimals}f}", f"{low:,.{decimals}f} to {high:,.{decimals}f}"]


def report(result: Hardening) -> Report:

    def name(item: Item) -> str:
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
    yield within_period(f"{'Cut' if result.links else 'Patch'} {listed}.", result.sampling)
    before = count(result.objective_before)
    yield (
        f"Expected {what} compromised: from {before} to {count(after)}{share}. "
        f"q: from {number(result.q_before)} to {number(result.q_after)}."
    )
    if result.sampling.unmet:
        yield (
            "The steady state was not reached, so the picks are unreliable and the figures are "
            "from the secure start. q is at most "
            f"{number(result.q_before_upper)} before and {number(result.q_after_upper)} after."
        )
    if result.picked_by != "greedy":
        yield f"This is the set chosen {RULE_NAMES[result.picked_by]}: it beat the greedy one."
    yield ""
    yield Table(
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
    yield ""
    yield Table(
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
    yield ""
    yield f"{rates_line(result.rates)} The figures come from a fresh run, after the search."
    yield from sampling_lines(result.sampling)
