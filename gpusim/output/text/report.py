"""A report's findings in plain words, for its page and for the terminal."""

from typing import NamedTuple

import numpy as np

from gpusim.arrays import Floats
from gpusim.output.text import blocks
from gpusim.output.text.blocks import Table
from gpusim.output.text.explanation import in_words
from gpusim.results.explanation import Explanation
from gpusim.results.report import BAD_DAY, WORSE_DAY, Report
from gpusim.wording import counted

RATE_NAMES = {
    "alpha": "attacks from outside",
    "gamma": "spread from host to host",
    "beta": "speed of clean-up",
}
_FEWEST_SIGHTINGS = 100  # They come in runs, so these give an error of a fifth or so.
UNSETTLED = "The simulation did not reach the long run"


def about(value: float, digits: int = 3) -> str:
    """To so many digits, or whole; and not in powers of ten while the zeros can be counted."""
    value += 0.0  # Turns -0.0 into 0.0.
    if value >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    if 0 < value < 1e-6:
        return f"{value:.1e}"
    return np.format_float_positional(
        value, min(digits, 2) if value < 1 else digits, fractional=False, trim="-"
    )


def share(part: float) -> str:
    """Only what is certain reads as 100%."""
    return "over 99%" if 0.995 <= part < 1 else about(100 * part, 2) + "%"


def joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Measure(NamedTuple):
    """How to speak of the objective: as a count of `name`, or as a share of the `whole`."""

    name: str
    whole: float  # What it is when all that counts is compromised. An interval may overshoot it.
    as_share: bool = True

    @classmethod
    def of(cls, found: Explanation) -> "Measure":
        whole = float(_values(found).sum())
        if len(found.targets or ()) == 1:
            return cls("time that the target is compromised", whole)
        if _counts_value(found):
            return cls(f"share of the {_whose(found)} value compromised", whole)
        return cls(f"{_counted(found)} compromised", whole, as_share=False)

    def figure(self, objective: float) -> str:
        objective = min(objective, self.whole)
        return share(objective / self.whole) if self.as_share else about(objective)

    def span(self, interval: tuple[float, float]) -> str:
        """With a digit more, if that is what tells the ends apart."""
        ends = list(map(self.figure, interval))
        if ends[0] == ends[1] and self.as_share:
            ends = [f"{about(100 * min(end / self.whole, 1))}%" for end in interval]
        return " to ".join(dict.fromkeys(ends))


def _values(found: Explanation) -> Floats:
    values = found.network.column("value")
    return values if found.targets is None else values[list(found.targets)]


def _counts_value(found: Explanation) -> bool:
    """Values of 0 and 1 only say which hosts count."""
    return not np.isin(_values(found), (0, 1)).all()


def _counted(found: Explanation) -> str:
    return "targets" if found.targets else "valued hosts" if found.by_value else "hosts"


def _whose(found: Explanation) -> str:
    return "targets'" if found.targets else "network's"


def _named(caption: str) -> str:
    """A bare number would read as a count."""
    return f"host {caption}" if caption.isdigit() else caption


def target_names(found: Explanation) -> str:
    return in_words([_named(found.graph.labels.caption(node)) for node in found.targets or ()])


def headline(found: Explanation) -> str:
    measure, period = Measure.of(found), found.sampling.period
    if not found.reachable:
        return f"No attack can reach {target_names(found) or 'any host that counts'}."
    if found.sampling.unmet or not found.objective:
        amount = "between {} and {}".format(*map(measure.figure, found.objective_interval))
    elif not measure.as_share:
        amount = f"about {about(found.objective, 2)}"
    else:
        amount = f"about {measure.figure(found.objective)}".replace("about over", "over")
    if len(found.targets or ()) == 1:
        text = f"The target, {target_names(found)}, is compromised {amount} of the time"
        return f"{text}{f', {period}' * bool(period)}."
    if not measure.as_share:
        text = f"{amount} of {measure.whole:,.0f} {_counted(found)} are compromised"
    else:
        text = f"{amount} of the {_whose(found)} value is compromised"
    return f"{text.capitalize()}{f', {period}' if period else ' at any one time'}."


def precision(found: Explanation) -> str:
    measure, targets = Measure.of(found), len(found.targets or ())
    if not found.reachable:
        return "No chain of links leads there from a host that is attacked from outside."
    if found.sampling.unmet:
        return (
            f"{UNSETTLED}: the network remembers its past for too long. Only that range is "
            "known, and the other figures here are for a network that began secure. To ask "
            "about a set period instead, give --initial secure and --t-end."
        )
    text = "That is an average" + " over the long run" * found.sampling.steady
    text += f", with a 95% interval of {measure.span(found.objective_interval)}."
    if measure.as_share and targets != 1:
        text += f" In value, it is {about(found.objective)} out of {about(measure.whole)}."
    return text + f" The targets are {target_names(found)}." * (targets > 1)


class Finding(NamedTuple):
    """A heading, a figure, and the rest of the sentence that the figure begins."""

    heading: str
    figure: str
    rest: str


def _hosts(count: float) -> str:
    return f"{about(count, 2)} host{'s' * (about(count, 2) != '1')}"


def _usual_day(result: Report) -> Finding:
    found, simulation, nodes = result.explanation, result.simulation, result.graph.nodes
    heading, counts_all = "On an average day", found.targets is None and not found.by_value
    if counts_all:
        mean, interval, unmet = found.objective, found.objective_interval, found.sampling.unmet
    elif simulation is not None:
        low, high = simulation.q_interval
        mean, interval, unmet = simulation.q * nodes, (low * nodes, high * nodes), simulation.unmet
    else:
        return Finding(heading, "Not known", result.unanswered["simulation"])
    if unmet:
        figure = f"{about(interval[0], 2)} to {_hosts(min(interval[1], nodes))}"
        return Finding(heading, figure, f"of {nodes:,} are compromised. {UNSETTLED}.")
    verb = "is" if about(mean, 2) == "1" else "are"
    rest = f"{verb} compromised, or {share(mean / nodes)} of all {nodes:,}."
    return Finding(heading, _hosts(mean), rest)


def _bad_day(result: Report) -> Finding:
    heading, bad, worse = "On a bad day", result.bad_day(), result.bad_day(WORSE_DAY)
    if bad is None:
        return Finding(heading, "Not known", result.unanswered.get("simulation", f"{UNSETTLED}."))
    often, seldom = (f"one day in {round(1 / each)}" for each in (BAD_DAY, WORSE_DAY))
    rarer = f" {seldom.capitalize()} sees {worse:,} or more." * (worse != bad)
    if not bad:
        return Finding(heading, "0 hosts", f"since less than {often} sees any compromise.{rarer}")
    return Finding(heading, _hosts(bad), f"or more are compromised, {often}.{rarer}")


class Fix(NamedTuple):
    action: str
    alone: float  # The share of the objective that it saves, after those before it.
    so_far: float


def fixes(result: Report) -> list[Fix]:
    """Those that save anything, in order."""
    plan = result.hardening
    if plan is None or not (before := plan.objective_before):
        return []
    verb = "Cut" if plan.links else "Patch"
    rows = [
        Fix(
            f"{verb} {_named(x.caption)}", min(x.drop / before, 1), max(1 - x.objective / before, 0)
        )
        for x in plan.picks
    ]
    while rows and not rows[-1].alone > 0:
        rows.pop()
    return rows


def harm(found: Explanation) -> str:
    """What a saving is a share of."""
    if found.targets:
        return f"compromise of the target{'s' * (len(found.targets) > 1)}"
    return "compromise" + ", by value" * _counts_value(found)


def why_no_fixes(result: Report) -> str:
    if not result.explanation.reachable:
        return "Nothing needs fixing, since no attack gets through."
    return result.unanswered.get("hardening", "No fix on offer was seen to help.")


def _after_fixes(result: Report) -> Finding:
    if result.hardening is None or not (rows := fixes(result)):
        return Finding("What to fix", "Nothing", why_no_fixes(result))
    what = counted(len(rows), "link" if result.hardening.links else "host")
    doubt = f" {UNSETTLED}, so this is unreliable." * bool(result.hardening.sampling.unmet)
    return Finding(
        f"After {'cutting' if result.hardening.links else 'patching'} {what}",
        f"{share(rows[-1].so_far)} less",
        f"{harm(result.explanation)}. The first fix alone saves {share(rows[0].alone)}.{doubt}",
    )


def duration(time: float, unit: str | None) -> str:
    figure = about(float(f"{time:.3g}"))
    return f"{figure} {(unit or 'time units').removesuffix('s' * (figure == '1'))}"


def _breach(result: Report) -> Finding:
    heading, found = "Time to a breach", result.explanation
    whom = "the target" if len(found.targets or ()) == 1 else "a target"
    if result.breach is None:
        return Finding(heading, "Not known", result.unanswered["breach"])
    if not found.reachable:
        return Finding(heading, "Never", f"since no attack can reach {whom}.")
    breach = result.breach
    start = "an all-secure start" if breach.provenance.initial == "secure" else "the given start"
    if breach.median_time is not None:
        rest = f"after {start}, the odds are even that {whom} has been compromised."
        return Finding(heading, duration(breach.median_time, result.unit), rest)
    last, chance = duration(breach.times[-1], result.unit), breach.probability[-1]
    odds = share(chance) if chance else f"at most {share(breach.probability_interval[-1, 1])}"
    return Finding(heading, f"Over {last}", f"from {start}. The chance of one by then is {odds}.")


def findings(result: Report) -> list[Finding]:
    found = [_usual_day(result), _bad_day(result), _after_fixes(result)]
    return [*found, _breach(result)] if result.breach or "breach" in result.unanswered else found


def variations_summary(result: Report) -> str:
    if result.variations is None:
        return result.unanswered["variations"]
    measure, now = Measure.of(result.explanation), result.explanation.objective
    if not result.explanation.reachable:
        return "No change in the rates would let an attack through."
    ends = [
        end
        for each in result.variations
        for end in ([each.objective.mean] if each.settled else each.objective.interval)
    ]
    if measure.figure(min(ends)) == measure.figure(max(ends)) == measure.figure(now):
        return f"With any one rate halved or doubled, the answer stays at {measure.figure(now)}."
    text = (
        f"With any one rate halved or doubled, the answer could be anywhere from "
        f"{measure.span((min(ends), max(ends)))}"
    )
    if result.explanation.sampling.unmet:
        return f"{text}."
    text += f", against {measure.figure(now)} now."
    if unsettled := sum(not each.settled for each in result.variations):
        text += f" {UNSETTLED} in {unsettled} of these cases, and gives a range there."
    return text


def resolution(result: Report) -> str:
    """Nothing, unless some host is seen too seldom for its figure to be trusted."""
    if result.simulation is None or result.probabilities is None:
        return ""
    moments = result.simulation.replicas * result.simulation.outcome.schedule.kept
    rough = min(_FEWEST_SIGHTINGS / moments, 1)
    if result.probabilities.min() >= rough:
        return ""
    return (
        f"Each host's time compromised comes from {moments:,} simulated moments, so a figure "
        f"under {share(rough)} is rough."
    )


def other_measures(result: Report) -> list[tuple[str, float]]:
    """The best of each other kind, with the share of the objective that it saves alone."""
    found, graph, rows = result.explanation, result.graph, []
    if found.sampling.unmet or not found.objective:
        return []
    if found.links and not (result.hardening and result.hardening.links):
        link = max(found.links, key=lambda each: each.drop)
        rows.append((f"Cut the link {graph.link_caption(link.edge)}", link.share))
    if found.entries:
        entry = max(found.entries, key=lambda each: each.drop)
        rows.append(
            (f"Shield {_named(graph.labels.caption(entry.node))} from outside", entry.share)
        )
    levers = {
        ("beta", True): "Clean up twice as fast everywhere",
        ("gamma", False): "Halve the spread over every link",
        ("alpha", False): "Halve the attacks from outside",
    }
    for rate, factor, objective, settled in result.variations or ():
        sure = settled and objective.interval[1] < found.objective_interval[0]
        if sure and (lever := levers.get((rate, factor > 1))):
            rows.append((lever, 1 - objective.mean / found.objective))
    return sorted(((name, min(x, 1)) for name, x in rows if x > 0), key=lambda row: -row[1])


def default_rates_caution(result: Report) -> str:
    if not (names := result.default_rates):
        return ""
    which = joined(names)
    left = f"The rates {which} are" if len(names) > 1 else f"The rate {which} is"
    return (
        f"{left} still the default: an example from a paper, which describes no real network. "
        "Take these figures as an illustration until you give your own rates; gpusim fit finds "
        "them from a log of incidents."
    )


def report(result: Report) -> blocks.Report:
    yield f"{headline(result.explanation)} {precision(result.explanation)}"
    if caution := default_rates_caution(result):
        yield caution
    yield ""
    for heading, figure, rest in findings(result):
        yield f"{heading}: {figure}{'.' * rest[:1].isupper()} {rest}"
    if rows := fixes(result):
        yield ""
        cells = ([fix.action, share(fix.alone), share(fix.so_far)] for fix in rows)
        yield Table(["in this order", "saves", "in all"], cells, text_columns=1)
    yield ""
    yield variations_summary(result)
    saved = "" if result.out is None else f"The page is {result.out}. "
    yield f"{saved}Seed {result.seed}."
