"""The requests that ask where compromise comes through, how soon, and what to fix."""

from typing import ClassVar

from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.request import like, option
from gpusim.options.shared import (
    MAX_REPLICAS,
    OneGraph,
    OnePoint,
    Phased,
    Plotted,
    Simulated,
    Study,
)
from gpusim.options.types import NodeSet


class Defence(OneGraph, Study):
    to: NodeSet | None = option(
        "Count only these hosts: labels separated by commas, or a file of them.",
        "HOSTS",
        default=None,
        unset="every host",
        check=checks.rereadable,
        python="Also the nodes themselves.",
    )
    replicas: int | None = like(  # type: ignore[assignment]
        Study, "replicas", default=None, unset="enough to know the objective to about 1%"
    )
    target_se: float | None = like(
        Study,
        "target_se",
        default=None,
        help="Add replicas until the objective's standard error is under this.",
    )
    max_replicas: int | None = like(
        Study,
        "max_replicas",
        default=None,
        help="The most replicas to add.",
        unset="about a minute's work for one core",
    )
    method: str = like(
        Study, "method", default="auto", help="Has no effect: the method is always event-driven."
    )


class ExplainRequest(Defence):
    """Through which hosts, links and entries does compromise come?"""

    example = "explain network.csv --to database"

    top: int = option(
        "Rows of each list; 0 for all.", "N", default=20, check=checks.whole(0, 2**31)
    )


class HardenRequest(Defence):
    """Which hosts should be patched, or links cut?"""

    example = "harden network.csv --budget 5"

    budget: float = option(
        "How many hosts to patch, or links to cut; with --cost, what to spend.", "K"
    )
    links: bool = option("Cut links in place of patching hosts.", default=False)
    candidates: NodeSet | None = option(
        "The hosts, or links, that may be touched.", "FILE", default=None
    )
    cost: str | None = option(
        "The column of --nodes that says what each host costs to patch.", "COLUMN", default=None
    )
    shortlist: int = option(
        "Has no effect: every candidate is weighed for every pick.",
        "N",
        default=255,
        check=checks.whole(1, 2**31),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check = checks.whole(1, 2**31) if self.cost is None else checks.positive
        object.__setattr__(self, "budget", check("The budget", self.budget))
        if self.cost is not None and self.links:
            raise InputError("--cost prices hosts, not links. Leave out either it or --links.")


class BreachRequest(OneGraph, Phased, Simulated, Plotted, OnePoint):
    """How soon is one of these hosts first compromised?"""

    example = "breach network.csv --to database --t-end 90"

    to: NodeSet | None = like(
        Defence,
        "to",
        default=None,
        unset="those of --high-value",
        help="The hosts whose compromise is a breach: labels separated by commas, or a file.",
    )
    t_end: float = like(Simulated, "t_end", default=Simulated.t_end, help="The last time.")
    dt: float = like(
        Simulated, "dt", default=Simulated.dt, help="Report the probability at this interval."
    )
    replicas: int = like(
        Simulated, "replicas", default=Simulated.replicas, check=checks.whole(2, MAX_REPLICAS)
    )

    # No options here: nothing is averaged over time, and only one method sees every event.
    burn_in: ClassVar[None] = None  # type: ignore[misc]
    method: ClassVar[str] = "auto"  # type: ignore[misc]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.to is None and not self.high_value:
            raise InputError("breach needs the hosts whose compromise counts. Add --to HOSTS.")
