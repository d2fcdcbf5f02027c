"""The degree distribution that a generator spec stands for."""

from gpusim.graphs.specs import Spec
from gpusim.theory.degrees import Binomial, DegreeDistribution, Histogram, PowerLaw, Regular


def spec_degrees(spec: Spec) -> DegreeDistribution | None:
    """None for the generators whose distribution is known only from the graph they make."""
    given, nodes = spec.parameters, int(spec.parameters["n"])
    match spec.kind:
        case "regular":
            return Regular(nodes, int(given["degree"]))
        case "ring":
            return Regular(nodes, 2)
        case "complete":
            return Regular(nodes, nodes - 1)
        case "star" if nodes <= 2:
            return Regular(nodes, nodes - 1)
        case "star":
            return Histogram([1, nodes - 1], [nodes - 1, 1])
        case "random":
            return Binomial(nodes, given["p"])
        case "power-law":
            return PowerLaw(nodes, given["min-degree"], given["exponent"])
    return None
