"""The requests of the commands that read, simulate and solve."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.reading import Reading
from gpusim.options.request import OUTPUT, Request, like, option
from gpusim.options.shared import (
    EVENT_DRIVEN,
    MAX_REPLICAS,
    UNIFORMIZED,
    Command,
    Grid,
    OneGraph,
    OnePoint,
    Phased,
    Plotted,
    Simulated,
    Study,
)
from gpusim.options.types import Degrees, FilePath, GraphSource

ADJUSTABLE = ("beta", "alpha", "gamma")
_GRAPH_OR_DEGREES = "A graph file, - for standard input, a spec or a degree histogram."


class GraphRequest(OneGraph, Reading, Command):
    """What was read or generated? Also saves it in another format."""

    example = "graph network.csv --out network.graphml"

    out: FilePath | None = option(
        "Save the graph as .csv, .tsv, .txt, .xlsx, .graphml, .gexf, .gml, .net, .dot, .json, "
        ".mtx or .npz; add .gz to compress.",
        "FILE",
        default=None,
        group=OUTPUT,
    )


class Ensemble(Phased, Simulated, Plotted):
    """What `simulate` and `sweep` may keep."""

    per_node: bool = option("Also report each node's probability.", default=False, group=OUTPUT)
    window: float | None = option(
        "Split each node's probability into stretches of time of this length.",
        "TIME",
        default=None,
        check=checks.time,
        group=OUTPUT,
    )
    trajectories: bool = option(
        "Keep each replica's C over time, for --json or --out.", default=False, group=OUTPUT
    )
    out: FilePath | None = option(
        "Save the run in this directory as it goes. The same command carries it on.",
        "DIR",
        default=None,
        group=OUTPUT,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window is not None and self.window < self.dt:
            raise InputError(
                f"A window of {self.window:g} is shorter than dt = {self.dt:g}. Widen it."
            )


class SimulateRequest(OneGraph, Ensemble, OnePoint):
    """How does compromise evolve at these rates?"""

    example = "simulate network.csv --alpha 0.001 --beta 0.1 --gamma 0.02"

    events: FilePath | None = option(
        "Write every compromise of the first few replicas.", "FILE", default=None, group=OUTPUT
    )
    event_replicas: int = option(
        "How many replicas --events covers.",
        "N",
        default=3,
        check=checks.whole(1, MAX_REPLICAS),
        group=OUTPUT,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.events is None:
            return
        if self.method == UNIFORMIZED or self.backend == "gpu":
            raise InputError(
                "--events needs the event-driven method, which runs on the CPU. Leave the method "
                "and the back end at auto."
            )
        # So the log is of the very replicas that the result sums up.
        object.__setattr__(self, "method", EVENT_DRIVEN)


def _graphs(_: str, value: Any) -> list[Any]:
    if not (graphs := list(value) if isinstance(value, list | tuple) else [value]):
        raise InputError("There is no graph to sweep. Give at least one.")
    return graphs


class SweepRequest(Ensemble, Grid):
    """How much is compromised at each point of a parameter grid?"""

    example = "sweep network.csv --beta 0.1:0.5:0.1 --gamma log:0.001:0.1:9"

    graph: GraphSource | Sequence[GraphSource] = option(
        f"{OneGraph.options()['graph'].help} Several may be given.",
        "GRAPH",
        check=_graphs,
        python=OneGraph.options()["graph"].python,
        repeated=True,
        kw_only=False,
    )
    theory: bool = option("Add what `solve` says at each point.", default=False, group=OUTPUT)
    series: bool = option(
        "Keep C's mean and spread over time, and the survival curve, for --json or --out.",
        default=False,
        group=OUTPUT,
    )
    quantiles: bool = option("Likewise, C's quantiles over time.", default=False, group=OUTPUT)
    law: bool = option("Likewise, C's distribution after the burn-in.", default=False, group=OUTPUT)
    susceptibility: bool = option(
        "Add the variance of C over its mean, which peaks near an epidemic threshold.",
        default=False,
        group=OUTPUT,
    )


class SolveRequest(Grid, Plotted):
    """What does theory say, without simulating?"""

    example = "solve regular:n=1e9,degree=5 --gamma 0.05"

    graph: GraphSource | Degrees | None = option(
        _GRAPH_OR_DEGREES, "GRAPH", default=None, kw_only=False
    )
    degrees_only: bool = option(
        "Use nothing but the degree distribution, so that a spec is not generated.", default=False
    )
    histogram: FilePath | None = option(
        "Table of degree and count, in place of a graph.", "FILE", default=None
    )
    per_node: bool = like(Ensemble, "per_node", default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.graph is None) == (self.histogram is None):
            raise InputError("Give either a graph or --histogram FILE, and not both.")


class CompareRequest(Study):
    """Which topology is more secure?"""

    example = "compare flat.csv segmented.csv"

    first: GraphSource | Degrees = option(_GRAPH_OR_DEGREES, "GRAPH", kw_only=False)
    second: GraphSource | Degrees = option("The one to set it against.", "GRAPH", kw_only=False)
    degrees_only: bool = option("Compare the degrees, and simulate nothing.", default=False)


def _cost(change: str) -> Any:
    help = f"The cost of {change} by 1; inf holds it fixed."
    return option(help, "COST", default=None, unset="1", check=checks.positive_or_infinite)


class TuneRequest(OneGraph, Study):
    """Is it best to raise beta, cut alpha or cut gamma?"""

    example = "tune network.csv --omega 0.01"

    omega: float | None = option(
        "Rank the three changes, each of this size.", "W", default=None, check=checks.positive
    )
    budget: float | None = option(
        "Find the best split of this between them.", "AMOUNT", default=None, check=checks.positive
    )
    cost_beta: float | None = _cost("raising beta")
    cost_alpha: float | None = _cost("cutting alpha")
    cost_gamma: float | None = _cost("cutting gamma")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.budget is None and (self.cost_beta or self.cost_alpha or self.cost_gamma):
            raise InputError(
                "Costs are used only to split a budget. Add --budget, or leave them out."
            )
        if self.omega is None and self.budget is None:
            raise InputError(
                "Give --omega, the size of the change to compare, or a --budget to split."
            )

    @property
    def costs(self) -> dict[str, float]:
        return {name: getattr(self, f"cost_{name}") or 1.0 for name in ADJUSTABLE}


def _chance(name: str, value: object) -> float:
    if not 0 < (chance := float(checks.share(name, value))) < 1:
        raise InputError(f"{name} must be above 0 and below 1, as in 0.05, not {value}.")
    return chance


def _rates_to_find(_: str, find: str | Iterable[str]) -> list[str]:
    parts = [find] if isinstance(find, str) else map(str, find or ())
    names = [name.strip().lower() for part in parts for name in part.split(",") if name.strip()]
    for name in names:
        if name not in (*ADJUSTABLE, "all"):
            raise InputError(f"Cannot find a limit for {name!r}. Choose beta, alpha, gamma or all.")
    return list(ADJUSTABLE if "all" in names else dict.fromkeys(names))


class RiskRequest(OneGraph, Study):
    """Does compromise stay under a threshold with high probability?"""

    example = "risk network.csv --threshold 10% --epsilon 0.05 --find beta"

    threshold: float | str | Fraction = option(
        "The tolerable share of nodes: 0.25, 1/3 or 25%.", "SHARE", check=checks.share
    )
    epsilon: float | str | Fraction = option(
        "The tolerable probability of being above it.", "SHARE", check=_chance
    )
    find: str | Iterable[str] = option(
        "Also find the least beta, or greatest alpha or gamma, that meets the target: beta, "
        "alpha, gamma or all.",
        "RATE",
        default=(),
        check=_rates_to_find,
        repeated=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.find and not self.steady:
            raise InputError("--find searches the steady state. Leave the initial state at steady.")


class ShowRequest(Plotted):
    """What does a saved run say, finished or not?"""

    example = "show results --plot results.png"

    directory: FilePath = option("A directory made with --out.", "DIR", kw_only=False)


class DevicesRequest(Request):
    """Which back ends work here, and why do the others not?"""

    example = "devices"
