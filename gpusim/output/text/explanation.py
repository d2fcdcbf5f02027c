"""The report of `explain`, and the phrases that `harden` shares with it."""

import math
from collections.abc import Iterable, Sequence

from gpusim.graphs.graph import Graph
from gpusim.output.text.blocks import Report, Table
from gpusim.output.text.sampling import rates_line
from gpusim.results.drops import BlameSampling
from gpusim.results.explanation import AttackPath, Drop, Explanation
from gpusim.results.sampling import within_period
from gpusim.wording import counted

_NAMED_HOSTS = 5
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-3, 1e15


def figures(value: float, interval: tuple[float, float]) -> list[str]:
    """A figure and its interval, with as many digits as the interval calls for."""
    low, high = interval
    if not high > low:
        return [f"{value:,.6g}", "-"]
    last = math.floor(math.log10(high - low)) - 1
    if not _SMALLEST_PLAIN <= (size := max(abs(low), abs(high))) < _LARGEST_PLAIN:
        style = f".{min(max(math.floor(math.log10(size)) - last - 1, 1), 6)}e"
    else:
        style = f",.{min(max(-last, 0), 9)}f"
    shown = [format(each, style) if each else "0" for each in (value, low, high)]
    vanished = 0 < abs(value) < 10.0**last
    return [f"{value:.2g}" if vanished else shown[0], f"{shown[1]} to {shown[2]}"]


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.01 else f"{100 * share:.2g}%"


def in_words(names: Sequence[str]) -> str:
    more = len(names) - _NAMED_HOSTS
    return ", ".join(names[:_NAMED_HOSTS]) + f" and {more:,} more" * (more > 0)


def objective_name(by_value: bool, targets: Sequence[str] | None) -> str:
    if targets is not None and len(targets) == 1 and not by_value:
        return f"Probability that {targets[0]} is compromised"
    among = "" if targets is None else f" among {in_words(targets)}"
    return f"Expected {'value' if by_value else 'hosts'} compromised{among}"


def sampling_lines(sampling: BlameSampling) -> Report:
    if not sampling.replicas:
        return
    facts = sampling.to_dict()
    if sampling.unmet:
        yield (
            f"The steady state was not reached within {sampling.look_back:.4g} units of time. The "
            "figures are from a secure start, and the intervals cover what is undecided. Raise "
            "--max-look-back to narrow them."
        )
    state = sampling.period or "of the exact steady state" * (not sampling.unmet)
    yield f"{counted(sampling.replicas, 'replica')} {state}".strip() + "."
    yield f"Seed {facts['seed']}, back end {facts['backend']}, method {facts['method']}."


def path_caption(graph: Graph, path: AttackPath) -> str:
    """Its hosts, with the kind of each link if the graph has any."""
    words = [graph.labels.caption(path.nodes[0])]
    for edge, node in zip(path.edges, path.nodes[1:], strict=True):
        kind = graph.link_kind(edge)
        words += [f"\N{EN DASH}{kind}→" if kind else "→", graph.labels.caption(node)]
    return " ".join(words)


def _drops(heading: str, names: Iterable[str], drops: Sequence[Drop]) -> Report:
    if drops:
        yield ""
        rows = (
            [name, *figures(each.drop, each.drop_interval), percent(min(each.share, 1))]
            for name, each in zip(names, drops, strict=True)
        )
        yield Table([heading, "drop", "95% interval", "share"], rows, text_columns=1)


def report(result: Explanation) -> Report:
    graph, caption = result.graph, result.graph.labels.caption
    targets = None if result.targets is None else list(map(caption, result.targets))
    if not result.reachable:
        whom = "any host that counts" if targets is None else in_words(targets)
        yield f"No attack can reach {whom}: no chain of links leads there from an entry."
        yield "The objective is 0, and there is nothing to fix."
        return
    value, interval = figures(result.objective, result.objective_interval)
    interval = "" if interval == "-" else f" (95% interval {interval})"
    name = objective_name(result.by_value, targets)
    yield within_period(f"{name}: {value}{interval}.", result.sampling)
    yield "A drop is how far that falls with one fix alone, so drops do not add up."
    yield from _drops("patch this host", (caption(x.node) for x in result.hosts), result.hosts)
    yield from _drops(
        "cut this link", (graph.link_caption(x.edge) for x in result.links), result.links
    )
    yield from _drops("close this entry", (caption(x.node) for x in result.entries), result.entries)
    if result.paths:
        yield ""
        rows = (
            [path_caption(graph, x), percent(x.share), " to ".join(map(percent, x.share_interval))]
            for x in result.paths
        )
        yield Table(["attack path", "share", "95% interval"], rows, text_columns=1)
        yield "A path's share is the part of the whole whose latest attack came that way."
    yield ""
    yield f"{rates_line(result.rates)} One run ranked the rows, and a fresh one gave their figures."
    yield from sampling_lines(result.sampling)
