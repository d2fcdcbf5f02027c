"""The request of `fit`."""

from gpusim.options.request import option
from gpusim.options.shared import NodeTable, OneGraph, Plotted, Seeded
from gpusim.options.types import TableSource


class Fit(OneGraph, NodeTable, Seeded, Plotted):
    """What rates does this log of incidents imply?"""

    example = "fit network.csv --incidents incidents.csv"

    incidents: TableSource = option("Table of host, compromised and cleaned.", "FILE")
