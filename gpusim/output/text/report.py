"""A report's findings in plain words, for its page and for the terminal."""

import math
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
UNSETTLED = "The simulation did not reach the long run"


def about(value: float, digits: int = 3) -> str:
    """Whole from 100 on, and never in powers of ten while a reader can count the zeros."""
    if value >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    if 0 < value < 1e-6:
        return f"{value:.1e}"
    return np.format_float_positional(value, digits - (value < 1), fractional=False, trim="-")


def share(part: float) -> str:
    """Only what is certain reads as 100%."""
    return "over 99%" if 0.995 <= part < 1 else about(100 * part, 2 + (part < 0.01)) + "%"


class Measure(NamedTuple):
    """How to speak of the objective."""

    name: str
    whole: float | None = None  # If given, the objective is spoken of as a share of this.

    @classmethod
    def of(cls, found: Explanation) -> "Measure":
        if found.targets is not None and len(found.targets) == 1:
            value = float(found.network.column("value")[found.targets[0]])
            return cls("time that the target is compromised", value)
        if _counts_value(found):
            return cls(f"{'target ' * bool(found.targets)}value compromised")
        counting = "targets" if found.targets else "hosts that count" if found.by_value else "hosts"
        return cls(f"{counting} compromised")

    def figure(self, objective: float) -> str:
        return about(objective) if self.whole is None else share(min(objective / self.whole, 1))

    def span(self, interval: tuple[float, float]) -> str:
        return " to ".join(dict.fromkeys(map(self.figure, interval)))


def _values(found: Explanation) -> Floats:
    values = found.network.column("value")
    return values if found.targets is None else values[list(found.targets)]


def _counts_value(found: Explanation) -> bool:
    """Values of 0 and 1 only say which hosts count."""
    return not np.isin(_values(found), (0, 1)).all()


def target_names(found: Explanation) -> str:
    targets = found.targets or ()
    return in_words([found.graph.labels.caption(node) for node in targets])


def headline(found: Explanation) -> str:
    measure, whole, period = Measure.of(found), float(_values(found).sum()), found.sampling.period
    if not found.reachable:
        return f"No attack can reach {target_names(found) or 'any host that counts'}."

    def amount(per: float | None = None) -> str:
        say = Measure("", per).figure
        if found.sampling.unmet or not found.objective:
            return "between {} and {}".format(*map(say, found.objective_interval))
        return f"about {say(found.objective)}"

    if measure.whole is not None:
        ending = f"{amount(whole)} of the time"
        text = f"{target_names(found)} is compromised {ending}"
    elif _counts_value(found):
        whose = "the targets'" if found.targets else "the network's"
        text = f"{amount(whole).capitalize()} of {whose} value is compromised"
    else:
        text = f"{amount().capitalize()} of {whole:,.0f} {measure.name}"
        text = text.replace(" compromised", " are compromised")
    if period:
        return f"{text}, {period}."
    return f"{text}{' at any one time' * (measure.whole is None)}."


def precision(found: Explanation) -> str:
    measure = Measure.of(found)
    if not found.reachable:
        return "No chain of links leads there from a host that is attacked from outside."
    if found.sampling.unmet:
        return (
            f"{UNSETTLED}: the network remembers its past for too long. Only that range is "
            "known, and the other figures here are for a network that began secure."
        )
    text = "That is an average" + " over the long run" * found.sampling.steady
    if _counts_value(found) and measure.whole is None:
        text += f": {about(found.objective)} out of {about(float(_values(found).sum()))}"
    return f"{text} (95% interval {measure.span(found.objective_interval)})."


class Finding(NamedTuple):
    """A heading, a figure, and the rest of the sentence that the figure begins."""

    heading: str
    figure: str
    rest: str


def _hosts(count: float) -> str:
    return f"{about(count)} host{'s' * (about(count) != '1')}"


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
        figure = f"{about(interval[0])} to {_hosts(interval[1])}"
        return Finding(heading, figure, f"of {nodes:,} are compromised. {UNSETTLED}.")
    rest = f"of {nodes:,} compromised, or {share(mean / nodes)} of the network."
    return Finding(heading, _hosts(mean), rest)


def _bad_day(result: Report) -> Finding:
    heading, bad, worse = "On a bad day", result.bad_day(), result.bad_day(WORSE_DAY)
    if bad is None:
        return Finding(heading, "Not known", result.unanswered.get("simulation", f"{UNSETTLED}."))
    often, seldom = (f"one day in {round(1 / each)}" for each in (BAD_DAY, WORSE_DAY))
    rarer = f" {seldom.capitalize()} sees {worse:,} or more." * (worse != bad)
    if not bad:
        return Finding(heading, "0 hosts", f"since less than {often} sees any compromise.{rarer}")
    return Finding(heading, _hosts(bad), f"or more compromised, {often}.{rarer}")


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
        Fix(f"{verb} {x.caption}", min(x.drop / before, 1), max(1 - x.objective / before, 0))
        for x in plan.picks
    ]
    while rows and not rows[-1].alone > 0:
        rows.pop()
    return rows


def why_no_fixes(result: Report) -> str:
    if not result.explanation.reachable:
        return "Nothing needs fixing, since no attack gets through."
    return result.unanswered.get("hardening", "No fix on offer was seen to help.")


def _after_fixes(result: Report) -> Finding:
    if result.hardening is None or not (rows := fixes(result)):
        return Finding("What to fix", "Nothing found", why_no_fixes(result))
    what = counted(len(rows), "link" if result.hardening.links else "host")
    doubt = f" {UNSETTLED}, so this is unreliable." * bool(result.hardening.sampling.unmet)
    return Finding(
        f"After {'cutting' if result.hardening.links else 'patching'} {what}",
        f"{share(rows[-1].so_far)} less",
        f"{Measure.of(result.explanation).name}.{doubt}",
    )


def duration(time: float, unit: str | None) -> str:
    figure = about(time)
    return f"{figure} {(unit or 'time units').removesuffix('s' * (figure == '1'))}"


def _breach(result: Report) -> Finding:
    heading, found = "Time to a breach", result.explanation
    whom = "the target" if len(found.targets or ()) == 1 else "a target"
    if result.breach is None:
        return Finding(heading, "Not known", result.unanswered["breach"])
    if not found.reachable:
        return Finding(heading, "Never", f"since no attack can reach {whom}.")
    facts = result.breach.to_dict()
    start = "an all-secure start" if facts["initial"] == "secure" else "the given start"
    if (median := facts["median_time"]) is not None and math.isfinite(median):
        rest = f"from {start}, the odds are even that {whom} has been compromised."
        return Finding(heading, duration(median, result.unit), rest)
    last, chance = duration(facts["times"][-1], result.unit), facts["probability"][-1]
    rest = f"from {start}. The chance of one by then is {share(chance)}."
    if not chance:
        rest = f"from {start}. None was seen in that time."
    return Finding(heading, f"Over {last}", rest)


def findings(result: Report) -> list[Finding]:
    found = [_usual_day(result), _bad_day(result), _after_fixes(result)]
    return [*found, _breach(result)] if result.explanation.targets else found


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
    text = (
        f"With any one rate halved or doubled, the {measure.name} could be from "
        f"{measure.span((min(ends), max(ends)))}"
    )
    if result.explanation.sampling.unmet:
        return f"{text}."
    text += f", against {measure.figure(now)} now."
    if unsettled := sum(not each.settled for each in result.variations):
        text += f" {UNSETTLED} in {unsettled} of these cases, and gives a range there."
    return text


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
        rows.append((f"Shield {graph.labels.caption(entry.node)} from outside", entry.share))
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
    which = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    left = f"The rates {which} are" if len(names) > 1 else f"The rate {which} is"
    return (
        f"{left} at the default, an example from a research paper that describes no real network. "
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
