"""The request of `report`."""

from gpusim.options.request import option
from gpusim.options.shared import OneGraph, Study
from gpusim.options.types import FilePath


class Report(OneGraph, Study):
    """All that a defender needs, on one page."""

    example = "report network.csv --to database --out report.html"

    out: FilePath = option("The page to write.", "FILE")
