"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from gpusim.io.sources import ReadOptions

_GRAPH_HELP = "A file, - for standard input, or a spec such as regular:n=2000,degree=5."
GraphArgument = Annotated[str, Argument(metavar="GRAPH", help=_GRAPH_HELP)]
GraphArguments = Annotated[list[str], Argument(metavar="GRAPH", help=_GRAPH_HELP)]

Directed = Annotated[
    bool | None,
    Option("--directed/--undirected", help="Override the direction that the file declares."),
]
Weight = Annotated[
    str | None,
    Option(metavar="NAME", help="Column (name or position) or attribute that multiplies gamma."),
]
Format = Annotated[
    str | None, Option(metavar="NAME", help="The graph's file format, if detection is wrong.")
]
Source = Annotated[str | None, Option(metavar="COLUMN", help="Column of attacking nodes.")]
Target = Annotated[str | None, Option(metavar="COLUMN", help="Column of attacked nodes.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Code page of files that are not Unicode.")
]
Decimal = Annotated[
    str | None, Option(metavar="MARK", help="point or comma: settles numbers such as 1,200.")
]
Nodes = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Table of node and any of alpha_scale, recovery_scale, gamma_scale, value.",
    ),
]

_ALPHA = "Rate of attack from outside."
_BETA = "Rate of recovery by detection."
_GAMMA = "Rate of attack from each compromised neighbour."
_ETA = "Rate of recovery for other reasons."
Alpha = Annotated[float, Option(metavar="RATE", help=_ALPHA)]
Beta = Annotated[float, Option(metavar="RATE", help=_BETA)]
Gamma = Annotated[float, Option(metavar="RATE", help=_GAMMA)]
Eta = Annotated[float, Option(metavar="RATE", help=_ETA)]

_GRID = "Each rate takes 0.1,0.3 or 0.1:0.5:0.1 or log:1e-4:1e-1:7."
AlphaAxis = Annotated[
    str | None, Option(metavar="RATES", help=f"{_ALPHA} {_GRID}  [default: 0.05]")
]
BetaAxis = Annotated[str | None, Option(metavar="RATES", help=f"{_BETA}  [default: 0.2]")]
GammaAxis = Annotated[str | None, Option(metavar="RATES", help=f"{_GAMMA}  [default: 0.1]")]
EtaAxis = Annotated[str | None, Option(metavar="RATES", help=f"{_ETA}  [default: 0]")]
Points = Annotated[
    Path | None, Option(metavar="FILE", help="Table of parameter points, in place of a grid.")
]

Replicas = Annotated[int, Option(metavar="N", help="Independent runs of the process.")]
TargetSe = Annotated[
    float | None, Option(metavar="X", help="Add replicas until every standard error is under X.")
]
MaxReplicas = Annotated[
    int | None, Option(metavar="N", help="The cap for --target-se.  [default: 1,000,000]")
]
Seed = Annotated[
    int | None, Option(metavar="N", help="Random seed. Without one, one is drawn and reported.")
]
TEnd = Annotated[float, Option(metavar="TIME", help="Time of the last sample.")]
Dt = Annotated[float, Option(metavar="TIME", help="Time between samples.")]
BurnIn = Annotated[
    float | None,
    Option(
        metavar="TIME",
        help="q averages the samples after this.  [default: t-end/11; 0 from a steady start]",
    ),
]
Initial = Annotated[
    str,
    Option(metavar="START", help="secure, compromised, steady, or a file of compromised nodes."),
]
MaxLookBack = Annotated[
    float | None,
    Option(
        metavar="TIME",
        help="How far back a steady start may look.  [default: 2,000 mean recovery times]",
    ),
]
Backend = Annotated[str, Option(metavar="NAME", help="auto, gpu, cpu or numpy.")]
Method = Annotated[str, Option(metavar="NAME", help="auto, uniformized or event-driven.")]
Threads = Annotated[
    int | None, Option(metavar="N", help="CPU threads.  [default: every usable core]")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on a Dask cluster: its address, or its scheduler file."),
]

PerNode = Annotated[bool, Option("--per-node", help="Also report each node's probability.")]
Window = Annotated[
    float | None, Option(metavar="TIME", help="Split per-node probabilities into such windows.")
]
Trajectories = Annotated[
    bool, Option("--trajectories", help="Keep each replica's path, for --json or --out.")
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Save the run here as it goes. The same command carries it on."),
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a picture: .png, .svg or .pdf.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document in place of the table.")]


def reading(
    directed: bool | None,
    weight: str | None,
    format: str | None,
    source: str | None,
    target: str | None,
    encoding: str | None,
    decimal: str | None,
) -> "ReadOptions":
    return {
        "directed": directed,
        "weight": weight,
        "format": format,
        "source": source,
        "target": target,
        "encoding": encoding,
        "decimal": decimal,
    }
