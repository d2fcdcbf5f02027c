"""The request of `fit`."""

from gpusim.errors import InputError
from gpusim.options import checks
from gpusim.options.request import OUTPUT, TIME, like, option
from gpusim.options.shared import MAX_REPLICAS, NodeTable, OneGraph, Plotted, Seeded
from gpusim.options.types import FilePath, TableSource

UNIT_SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 7 * 86_400,
    "months": 365.25 / 12 * 86_400,
    "years": 365.25 * 86_400,
}
DEFAULT_DRAWS = 200


def _unit(name: str, value: object) -> object:
    plural = str(value).lower().removesuffix("s") + "s"
    return checks.one_of("unit", *UNIT_SECONDS)(name, plural if plural in UNIT_SECONDS else value)


class FitRequest(OneGraph, NodeTable, Seeded, Plotted):
    """What rates does this log of incidents imply?"""

    example = "fit network.csv --incidents incidents.csv --start 2025-01-01 --end 2025-12-31"

    incidents: TableSource = option(
        "Table of host, compromised and cleaned (blank if it never was), as numbers or dates; and, "
        "where it is known, source: the attacking host, or outside.",
        "FILE",
        python="Also a DataFrame, or a list of rows.",
    )
    start: object = option(
        "When the hosts were first watched. Incidents under way then should be in the table.",
        "TIME",
        default=None,
        unset="the table's first time",
        group=TIME,
    )
    end: object = option(
        "When they were last watched. A date alone includes that day.",
        "TIME",
        default=None,
        unset="the table's last time",
        group=TIME,
    )
    unit: str = option(
        f"The unit of the rates, and of times that are numbers: {', '.join(UNIT_SECONDS)}.",
        "UNIT",
        default="days",
        check=_unit,
        group=TIME,
    )
    date_order: str | None = option(
        "dmy, mdy or ymd: settles dates such as 01/02/2025.",
        "ORDER",
        default=None,
        check=checks.one_of("date order", "dmy", "mdy", "ymd"),
        group=TIME,
    )
    replicas: int | None = option(
        "For a table with a replica column: how many were watched, counting any with no incident.",
        "N",
        default=None,
        check=checks.whole(1, MAX_REPLICAS),
        group=TIME,
    )
    out: FilePath | None = option(
        "Save rates drawn from their uncertainty, as a CSV table for sweep --points.",
        "FILE",
        default=None,
        group=OUTPUT,
    )
    draws: int | None = option(
        "How many rows --out gets.",
        "N",
        default=None,
        unset=str(DEFAULT_DRAWS),
        check=checks.whole(1, 10**6),
        group=OUTPUT,
    )
    seed: int | None = like(
        Seeded, "seed", default=None, help="Random seed for --out. The fit itself needs none."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.draws is not None and self.out is None:
            raise InputError("The draws need a file to go in. Add --out FILE.")
