"""The report of `harden`."""

from gpusim.output.text.blocks import Report, Table, count, number
from gpusim.output.text.explanation import (
    figures,
    in_words,
    objective_name,
    percent,
    sampling_lines,
)
from gpusim.output.text.sampling import rates_line
from gpusim.results.hardening import RULE_NAMES, Hardening
from gpusim.results.sampling import within_period


def _summary(result: Hardening) -> Report:
    listed = in_words([pick.caption for pick in result.picks])
    spent = "" if result.spent is None else f", for {result.spent:,g} of {result.budget:,g}"
    yield within_period(f"{'Cut' if result.links else 'Patch'} {listed}{spent}.", result.sampling)
    before, after = result.objective_before, result.picks[-1].objective
    share = f" ({percent(min(result.total_drop / before, 1))} less)" if before else ""
    targets = None if result.to is None else [result.captions[label] for label in result.to]
    yield (
        f"{objective_name(result.by_value, targets)}: from {count(before)} to {count(after)}"
        f"{share}. q: from {number(result.q_before)} to {number(result.q_after)}."
    )
    if not result.sampling.replicas:
        yield "No attack can reach a host that counts, so these picks save nothing."
    if result.sampling.unmet:
        yield (
            "The steady state was not reached, so the picks are unreliable. q is at most "
            f"{number(result.q_before_upper)} before and {number(result.q_after_upper)} after."
        )
    if result.picked_by != "greedy":
        yield f"The set chosen {RULE_NAMES[result.picked_by]} beat the greedy one, and was taken."
    if result.swaps:
        yield f"Swaps then improved the set, by replacing {result.swaps:,} of the picks."


def report(result: Hardening) -> Report:
    what, priced = "value" if result.by_value else "hosts", result.spent is not None
    yield from _summary(result)
    yield ""
    heads = "pick", "link" if result.links else "host", *["cost"] * priced
    yield Table(
        [*heads, f"drop in {what}", "95% interval", f"{what} left", "q"],
        (
            [
                str(rank),
                pick.caption,
                *[f"{pick.cost:,g}"] * priced,
                *figures(pick.drop, pick.drop_interval),
                count(pick.objective),
                number(pick.q),
            ]
            for rank, pick in enumerate(result.picks, 1)
        ),
        text_columns=2,
    )
    yield ""
    if not result.sampling.provenance.finished:
        yield "The search was stopped. These figures are its own, and may flatter the picks."
        return
    yield Table(
        ["same budget", f"{what} left", "more than with these picks", "95% interval"],
        (
            [
                RULE_NAMES[rule.rule],
                count(rule.objective[-1]),
                *figures(rule.excess, rule.excess_interval),
            ]
            for rule in result.baselines
        ),
        text_columns=1,
    )
    yield ""
    yield f"{rates_line(result.rates)} The figures come from a fresh run, after the search."
    yield from sampling_lines(result.sampling)
