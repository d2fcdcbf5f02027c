"""The request of `breach`."""

from gpusim.options.shared import OneGraph, OnePoint, Plotted, Simulated


class Breach(OneGraph, Simulated, Plotted, OnePoint):
    """How soon is one of these hosts first compromised?"""

    example = "breach network.csv"
