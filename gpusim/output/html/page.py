"""The page of `report`."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from gpusim.io.tables.saving import replacing
from gpusim.model.network import NODE_COLUMNS
from gpusim.output.html import pieces
from gpusim.output.plots import canvas
from gpusim.output.plots import report as charts
from gpusim.output.text import report as words
from gpusim.output.text.explanation import path_caption
from gpusim.output.text.report import duration, share
from gpusim.results.explanation import Drop
from gpusim.results.report import PARTS, Report

MOST_ROWS = 2000
_SHOWN_PATHS = 6
_COLUMN_MEANINGS = dict(
    zip(
        NODE_COLUMNS,
        ("exposure to the outside", "speed of clean-up", "weakness to neighbours", "value"),
        strict=True,
    )
)


class Cell(NamedTuple):
    """Text that sorts by a number. With `bar`, the number is a share, and is also drawn."""

    text: str
    key: float
    bar: bool = False


class PageTable(NamedTuple):
    """As the template takes a command's table, but with cells."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int


def _saving(drop: Drop | None) -> Cell | str:
    return "" if drop is None else Cell(share(min(drop.share, 1)), min(drop.share, 1), True)


def _hosts(result: Report, mapped: Sequence[int]) -> PageTable:
    """Those on the map and in the lists, and then the most often compromised."""
    found, graph, chances = result.explanation, result.graph, result.probabilities
    patched, shielded = ({x.node: x for x in each} for each in (found.hosts, found.entries))
    order = np.zeros(graph.nodes) if chances is None else -chances
    likeliest = np.argsort(order, kind="stable")[:MOST_ROWS].tolist()
    nodes = list(dict.fromkeys([*mapped, *patched, *shielded, *likeliest]))[:MOST_ROWS]
    nodes.sort(key=lambda node: (-patched[node].drop if node in patched else 0, order[node]))
    values = found.network.value
    rows = [
        [
            graph.labels.caption(node),
            "" if chances is None else Cell(pieces.chance(chances[node]), chances[node], True),
            *([] if values is None else [Cell(f"{values[node]:,g}", values[node])]),
            _saving(patched.get(node)),
            _saving(shielded.get(node)),
        ]
        for node in nodes
    ]
    header = "Host", "Time compromised", *["Value"] * (values is not None)
    return PageTable([*header, "Patching saves", "Shielding saves"], rows, 1)


def _links(result: Report) -> PageTable:
    found, graph = result.explanation, result.graph
    kinds, rows = graph.kinds is not None, []
    for link in sorted(found.links, key=lambda each: -each.drop):
        low, high = (min(end / (found.objective or 1), 1) for end in link.drop_interval)
        ends = map(graph.labels.caption, link.nodes)
        interval = Cell(words.Measure("", 1).span((low, high)), low)
        rows.append([*ends, *[link.kind] * kinds, _saving(link), interval])
    names = *(("From", "To") if graph.directed else ("Between", "And")), *["Kind"] * kinds
    return PageTable([*names, "Cutting saves", "95% interval"], rows, len(names))


def _paths(result: Report) -> PageTable:
    paths = sorted(result.explanation.paths, key=lambda path: -path.share)[:_SHOWN_PATHS]
    rows = [
        [f"outside → {path_caption(result.graph, x)}", Cell(share(x.share), x.share, True)]
        for x in paths
    ]
    return PageTable(["Path", "Share"], rows, 1)


def _fixes(result: Report) -> PageTable:
    rows = [
        [f"{rank}. {fix.action}", share(fix.alone), Cell(share(fix.so_far), fix.so_far, True)]
        for rank, fix in enumerate(words.fixes(result), 1)
    ]
    return PageTable(["In this order", "Saves", "In all"], rows, 1)


def _rates(result: Report) -> Iterator[tuple[str, str, bool]]:
    """Each one's name, its meaning, and whether it is still the default."""
    rates = result.explanation.rates
    meanings = {
        "alpha": ("A secure host is compromised from outside once in {}", "None"),
        "gamma": ("A compromise takes {} to cross one link", "None"),
        "beta": ("A compromise lasts {}", "No host is ever cleaned up"),
    }
    for name, (meaning, never) in meanings.items():
        rate = rates.recovery if name == "beta" else getattr(rates, name)
        text = meaning.format(duration(1 / rate, result.unit)) + ", on average" if rate else never
        given = f"{name} {getattr(rates, name):g}"
        given += f", eta {rates.eta:g}" * bool(name == "beta" and rates.eta)
        heading = words.RATE_NAMES[name].capitalize()
        yield heading, f"{text} ({given}).", name in result.default_rates


def _inputs(result: Report) -> Iterator[tuple[str, str]]:
    found, graph = result.explanation, result.graph
    way = "one way each" if graph.directed else "which attacks can cross both ways"
    weighted = " Links differ in how fast they are crossed." * (graph.weights is not None)
    yield "Network", f"Hosts: {graph.nodes:,}. Links: {graph.edges:,}, {way}.{weighted}"
    exposed = np.count_nonzero(found.network.column("alpha_scale"))
    varied = [x for name, x in _COLUMN_MEANINGS.items() if (found.network.column(name) != 1).any()]
    differences = f"They differ in {words.joined(varied)}." if varied else "All are alike."
    open_to = "All" if exposed == graph.nodes else f"{exposed:,}"
    yield "Hosts", f"{differences} {open_to} of them can be attacked from outside."
    if found.by_value and not found.targets:
        valued = np.count_nonzero(found.network.column("value"))
        yield "Value", f"Savings count hosts by their value, and {valued:,} of them have any."
    if found.targets:
        yield "Targets", f"{words.target_names(found)}. Only harm to them counts in what is saved."
    if graph.notes and not any(note.part == "reading" for note in result.notes):
        yield "As it was read", f"{'; '.join(graph.notes)}."
    if found.sampling.period:
        yield "Period", f"Not the long run, but {found.sampling.period}."


def _charts(result: Report) -> dict[str, str]:
    found, figures = result.explanation, {}
    if result.hardening is not None and words.fixes(result):
        figures["gain"] = charts.gain_chart(result.hardening)
    if result.simulation is not None and (bad_day := result.bad_day()) is not None:
        figures["days"] = charts.days_chart(result.simulation, bad_day)
    if result.variations is not None and found.reachable:
        measure = words.Measure.of(found)
        figures["variations"] = charts.variations_chart(result.variations, found.objective, measure)
    if result.breach is not None and result.breach.probability.any():
        figures["breach"] = charts.breach_chart(result.breach, result.unit or "time units")
    return {name: pieces.chart_address(figure) for name, figure in figures.items()}


def article(result: Report) -> str:
    """The whole report with its style, as it goes in a page or a notebook."""
    found = result.explanation
    network = pieces.map_values(found, result.probabilities)
    others = [[x, Cell(share(saved), saved, True)] for x, saved in words.other_measures(result)]
    return pieces.render(
        "report.html",
        result=result,
        found=found,
        name=canvas.file_name(result.graph.name),
        words=words,
        findings=words.findings(result),
        network=network,
        charts=_charts(result),
        fixes=_fixes(result),
        others=PageTable(["Other measures, each alone", "Saves"], others, 1),
        paths=_paths(result),
        hosts=_hosts(result, [host.node for host in network["drawn"].hosts]),
        links=_links(result),
        rates=list(_rates(result)),
        inputs=list(_inputs(result)),
        parts=PARTS,
    )


def save_page(result: Report, path: Path) -> None:
    """Its policy lets it run its own script alone, and fetch nothing."""
    digest = hashlib.sha256(pieces.render("script.js").encode()).digest()
    page = pieces.render(
        "page.html",
        name=canvas.file_name(result.graph.name),
        script_hash=Markup(base64.b64encode(digest).decode()),
        article=Markup(article(result)),
    )
    with replacing(path) as file:
        file.write(page.encode())
