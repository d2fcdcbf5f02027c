"""The request of `breach`."""

from typing import ClassVar

from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.defence import Defence
from gpusim.options.request import like
from gpusim.options.shared import MAX_REPLICAS, OneGraph, OnePoint, Phased, Plotted, Simulated
from gpusim.options.types import NodeSet


class Breach(OneGraph, Phased, Simulated, Plotted, OnePoint):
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
