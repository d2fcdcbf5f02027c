"""The request of `report`, and the command that repeats one."""

import os
import shlex
from collections.abc import Mapping
from typing import Any

from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.defence import Defence, ExplainRequest, HardenRequest
from gpusim.options.fitting import UNIT_SECONDS, FitRequest
from gpusim.options.request import OUTPUT, like, option
from gpusim.options.types import FilePath, NodeSet

DEFAULT_BUDGET = 5
_NO_BEARING = "progress", "plot", "threads", "scheduler"  # On the figures.
_ALWAYS_SPELLED = "alpha", "beta", "gamma"


def _page(_: str, path: Any) -> Any:
    """The ending also keeps a slip from replacing the graph."""
    named = isinstance(path, str | os.PathLike)
    if path is None or (named and os.fspath(path).lower().endswith((".html", ".htm"))):
        return path
    raise InputError(f"The report is a web page, so --out must end in .html, unlike {str(path)!r}.")


class ReportRequest(Defence):
    """All that a defender needs, on one page."""

    example = "report network.csv --to database --out report.html"

    out: FilePath | None = option(
        "The page to write: .html.",
        "FILE",
        check=_page,
        python="None writes no file.",
        group=OUTPUT,
    )
    budget: float | None = like(HardenRequest, "budget", default=None, unset=str(DEFAULT_BUDGET))
    links: bool = like(HardenRequest, "links", default=False)
    candidates: NodeSet | None = like(
        HardenRequest, "candidates", default=None, unset="all that can be, but the --to hosts"
    )
    cost: str | None = like(HardenRequest, "cost", default=None)
    top: int = like(
        ExplainRequest,
        "top",
        default=50,
        help="How many hosts, links, entries and paths have their effect measured.",
        check=checks.whole(1, 1000),
    )
    unit: str | None = like(
        FitRequest,
        "unit",
        default=None,
        help=f"What the page calls the rates' unit of time: {', '.join(UNIT_SECONDS)}.",
    )
    t_end: float | None = like(  # type: ignore[assignment]
        Defence,
        "t_end",
        default=None,
        help="How far ahead to look for a breach. With --initial, the period's end too.",
        unset=f"until a breach is likely; {Defence.t_end:g} for the period",
    )
    plot: FilePath | None = like(
        Defence, "plot", default=None, help="Also save the map: .png, .svg or .pdf."
    )
    method: str = like(
        Defence,
        "method",
        default="auto",
        help="For each host's probability: auto, uniformized or event-driven.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cost is not None and self.budget is None:
            raise InputError("--cost needs a --budget, which says how much may be spent.")

    def shared_with(self, kind: type[Any]) -> dict[str, Any]:
        """The options that another command takes too, but for those that write files."""
        names = (self.options().keys() & kind.options().keys()) - {"out", "plot", "progress"}
        return {name: getattr(self, name) for name in names}

    def command(self, seed: int) -> str:
        """For a POSIX shell; or, if some value has no spelling there, for Python."""
        options = self.options()
        given = {}
        for name in sorted(options, key=lambda name: options[name].place):
            value = getattr(self, name)
            usual = isinstance(value, str | int | float | None) and value == options[name].default
            if name in _ALWAYS_SPELLED or not (usual or name in (*_NO_BEARING, "seed", "out")):
                given[name] = value
        given |= {"seed": seed, "out": self.out}
        words = ["gpusim", "report"]
        for name, value in (given | {"out": self.out or "report.html"}).items():
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, bool):
                words.append(flag if value else f"--{options[name].off}")
            elif (text := _shell_text(name, value)) is not None and text.isprintable():
                words += [text] if options[name].positional else [flag, text]
            else:
                pairs = (f"{name}={_python_text(name, x)}" for name, x in given.items())
                return f"gpusim.report({', '.join(pairs)})"
        return shlex.join(words)


def _shell_text(name: str, value: Any) -> str | None:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str | int | float):
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    if name == "kind_weights" and isinstance(value, Mapping):
        return ",".join(f"{kind}={weight}" for kind, weight in value.items())
    if name in ("to", "keep", "ports", "subnets") and isinstance(value, list | tuple):
        plain = all(isinstance(x, str) and x == x.strip() and "," not in x for x in value)
        return ",".join(value) if plain else None
    return None


def _python_text(name: str, value: Any) -> str:
    """An object that has no short spelling stands as a variable, named for its option."""
    value = os.fsdecode(value) if isinstance(value, os.PathLike) else value
    items = value if isinstance(value, list | tuple) and len(value) <= 50 else [value]
    plain = all(type(item) in (str, int, float, bool, type(None)) for item in items)
    return repr(value) if plain else name
