"""The requests of the commands that say where compromise comes through, and what to fix."""

from gpusim.options import checks
from gpusim.options.request import option
from gpusim.options.shared import OneGraph, Study
from gpusim.options.types import NodeSet


class Explain(OneGraph, Study):
    """Through which hosts, links and entries does compromise come?"""

    example = "explain network.csv --to database"


class Harden(OneGraph, Study):
    """Which hosts should be patched, or links cut?"""

    example = "harden network.csv --budget 5"

    budget: int = option(
        "How many hosts to patch, or links to cut.", "K", check=checks.whole(1, 2**31)
    )
    links: bool = option("Cut links in place of patching hosts.", default=False)
    candidates: NodeSet | None = option(
        "The hosts, or links, that may be touched.", "FILE", default=None
    )
    shortlist: int = option(
        "How many candidates to simulate for a pick.",
        "N",
        default=255,
        check=checks.whole(1, 2**31),
    )
