"""The options that several commands take, in groups that a command's request inherits."""

from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.reading import Reading
from gpusim.options.request import MACHINE, MODEL, OUTPUT, PRECISION, TIME, Request, like, option
from gpusim.options.types import (
    Axis,
    DaskClient,
    FilePath,
    GraphSource,
    NodeSet,
    Progress,
    TableSource,
)

TERMS = """\
The model: each node (a host) is secure or compromised. A secure node is attacked from outside at
rate alpha, and by each compromised neighbour at rate gamma. A compromised one recovers at rate
beta + eta. Rates are per unit of time, in any one unit. C counts the compromised nodes, and q is
the mean share C / N. A replica is one independent run of the process. The steady state is the long
run, in which the start is forgotten."""

UNIFORMIZED, EVENT_DRIVEN = "uniformized", "event-driven"
METHODS = ("auto", UNIFORMIZED, EVENT_DRIVEN)
BACKENDS = ("auto", "gpu", "cpu", "numpy")
MAX_REPLICAS = 2**32
DEFAULT_MAX_REPLICAS = 10**6
LOOK_BACK_RECOVERIES = 2000


class Command(Request):
    progress: Progress = option(
        "True shows progress on stderr. A function gets the fraction of the run that is done.",
        default=False,
        cli=False,
        group=OUTPUT,
    )


class Plotted(Command):
    plot: FilePath | None = option(
        "Save a picture: .png, .svg or .pdf.", "FILE", default=None, group=OUTPUT
    )


class OneGraph(Request):
    graph: GraphSource = option(
        "A file, - for standard input, or a spec such as regular:n=2000,degree=5.",
        "GRAPH",
        python="Also a Graph, a networkx or igraph graph, a DataFrame of edges or a sparse matrix.",
        kw_only=False,
    )


def _rate(help: str, default: float) -> float:
    return option(help, "RATE", default=default, check=checks.rate, group=MODEL)  # type: ignore[no-any-return]


class OnePoint(Request):
    alpha: float = _rate("Rate of attack from outside.", 0.05)
    beta: float = _rate("Rate of recovery by detection.", 0.2)
    gamma: float = _rate("Rate of attack from each compromised neighbour.", 0.1)
    eta: float = _rate("Rate of recovery for other reasons.", 0.0)


def _axis(name: str, more: str = "") -> Axis | None:
    one = OnePoint.options()[name]
    changes = {"metavar": "RATES", "check": checks.rates, "help": one.help + more}
    return like(OnePoint, name, default=None, unset=one.default_text, **changes)  # type: ignore[no-any-return]


class Axes(Request):
    alpha: Axis | None = _axis(
        "alpha", " Each rate takes 0.1,0.3 or 0.1:0.5:0.1 or log:1e-4:1e-1:7."
    )
    beta: Axis | None = _axis("beta")
    gamma: Axis | None = _axis("gamma")
    eta: Axis | None = _axis("eta")
    points: TableSource | None = option(
        "Table of rates with a row for each point, in place of a grid.",
        "FILE",
        default=None,
        python="Also a DataFrame, or a list of rows.",
        group=MODEL,
    )


class NodeTable(Reading):
    nodes: TableSource | None = option(
        "Table of node and any of alpha_scale, recovery_scale and gamma_scale, which multiply "
        "that node's rates, and value, which is what it is worth.",
        "FILE",
        default=None,
        check=checks.rereadable,
        python="Also a DataFrame, {column: {node: number}} or {node: {column: number}}.",
        group=MODEL,
    )


class Grid(NodeTable, Axes):
    """Many points, and how their table is read."""


class Seeded(Request):
    seed: int | None = option(
        "Random seed. Without one, one is drawn and reported.",
        "N",
        default=None,
        check=checks.whole(0, 2**64 - 1),
        group=PRECISION,
    )


class Sampled(Seeded, Command):
    """How many replicas run, and where."""

    replicas: int = option(
        "Independent runs of the process.",
        "N",
        default=1000,
        check=checks.whole(1, MAX_REPLICAS),
        group=PRECISION,
    )
    target_se: float | None = option(
        "Add replicas until every standard error is under this.",
        "X",
        default=None,
        check=checks.positive,
        group=PRECISION,
    )
    max_replicas: int | None = option(
        "The cap for --target-se.",
        "N",
        default=None,
        unset=f"{DEFAULT_MAX_REPLICAS:,}",
        check=checks.whole(2, MAX_REPLICAS),
        group=PRECISION,
    )
    backend: str = option(
        "auto, gpu, cpu or numpy.",
        "NAME",
        default="auto",
        check=checks.one_of("back end", *BACKENDS),
        group=MACHINE,
    )
    threads: int | None = option(
        "CPU threads.",
        "N",
        default=None,
        unset="every usable core",
        check=checks.whole(1, 4096),
        group=MACHINE,
    )
    scheduler: FilePath | DaskClient | None = option(
        "Run on a Dask cluster: its address, or its scheduler file.",
        "ADDRESS",
        default=None,
        python="Also a Client.",
        group=MACHINE,
    )


class Simulated(Sampled, NodeTable):
    """What each replica does."""

    initial: NodeSet | float = option(
        "The state at time 0: secure, compromised, steady, a file of compromised nodes, or "
        "random:K or random:P% for so many nodes, drawn afresh for each replica.",
        "START",
        default="secure",
        check=checks.rereadable,
        python="Also the nodes themselves, or a probability for each.",
        group=TIME,
    )
    t_end: float = option(
        "Time of the last sample.", "TIME", default=330.0, check=checks.time, group=TIME
    )
    dt: float = option(
        "Time between samples.", "TIME", default=1.0, check=checks.positive, group=TIME
    )
    burn_in: float | None = option(
        "q averages the samples after this time.",
        "TIME",
        default=None,
        unset="t-end/11; 0 from a steady start",
        check=checks.time,
        group=TIME,
    )
    max_look_back: float | None = option(
        "How long before time 0 a steady start may begin, to forget where it began.",
        "TIME",
        default=None,
        unset=f"{LOOK_BACK_RECOVERIES:,} mean recovery times",
        check=checks.positive,
        group=TIME,
    )
    method: str = option(
        "auto, uniformized (fastest where much is compromised) or event-driven (where little is).",
        "NAME",
        default="auto",
        check=checks.one_of("method", *METHODS),
        group=MACHINE,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == EVENT_DRIVEN and self.backend == "gpu":
            raise InputError("The GPU needs the uniformized method. Leave the method at auto.")

    @property
    def steady(self) -> bool:
        return isinstance(self.initial, str) and self.initial == "steady"


class Phased(Request):
    """Rates or a network that change over time."""

    phases: TableSource | None = option(
        "Table of time and any of alpha_scale, recovery_scale, gamma_scale, graph and nodes. From "
        "its time until the next row's, a row multiplies the rates, or replaces the graph or the "
        "node table.",
        "FILE",
        default=None,
        check=checks.rereadable,
        python="Also a DataFrame, or a list of dicts.",
        group=TIME,
    )
    period: float | None = option(
        "Repeat the phases at this interval.",
        "TIME",
        default=None,
        check=checks.positive,
        group=TIME,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.period is not None and self.phases is None:
            raise InputError("--period repeats a table of phases. Add --phases, or leave it out.")


class Study(Simulated, Plotted, OnePoint):
    """A question about the steady state at one point. Its intervals need two replicas."""

    initial: NodeSet | float = like(Simulated, "initial", default="steady")
    replicas: int = like(
        Sampled, "replicas", default=Sampled.replicas, check=checks.whole(2, MAX_REPLICAS)
    )
