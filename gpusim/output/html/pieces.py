"""What the page and the notebook views are both made of. The templates escape all text."""

import base64
import io
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup

from gpusim.arrays import Floats
from gpusim.output.text.blocks import Block
from gpusim.output.text.report import share
from gpusim.results.explanation import Explanation
from gpusim.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEVER_SEEN = "never seen"


def _as_text(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gpusim.output.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["share"] = share
    return templates


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def chart_address(figure: "Figure") -> str:
    """The chart itself, as a data: address. The same chart always gives the same bytes."""
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "gpusim"}):
        figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"


def chance(probability: float) -> str:
    return share(probability) if probability else NEVER_SEEN


def map_values(found: Explanation, probabilities: Floats | None) -> dict[str, Any]:
    """For the template's `network_map`: the map, and each host's lines on hover."""
    from gpusim.output import network_map

    drawn = network_map.map_of(found, probabilities)
    patched, shielded = ({x.node: x.share for x in each} for each in (found.hosts, found.entries))
    values, tips = found.network.value, {}
    for host in drawn.hosts:
        node = host.node
        lines = tips[node] = [found.graph.labels.caption(node)]
        lines += ["Target"] * host.target + ["Choke point"] * host.choke_point
        if probabilities is not None:
            seen = f"Compromised {share(probabilities[node])} of the time"
            lines.append(seen if probabilities[node] else "Never seen compromised")
        if values is not None:
            lines.append(f"Value {values[node]:,g}")
        for verb, saved in (("Patching it", patched), ("Shielding it from outside", shielded)):
            if saved.get(node):
                lines.append(f"{verb} saves {share(min(saved[node], 1))}")
    return {"drawn": drawn, "tips": tips, "sheet": network_map}


def fragment(report: Iterable[Block], network: dict[str, Any] | None = None) -> str:
    """A command's report, and after its first paragraph any map, from `map_values`."""
    return render("fragment.html", blocks=list(filter(None, report)), network=network)
