"""`graph`: what was read or generated?"""

from gpusim.graphs.graph import Graph
from gpusim.io.sources import load_graph
from gpusim.options.commands import GraphRequest
from gpusim.pipeline.command import command


@command(GraphRequest)
def graph(request: GraphRequest) -> Graph:
    """Read or generate a graph, and save it to `out` if that is given.

    A link from u to v means that u can attack v. Self-loops are dropped and repeated links merged.
    Every other function takes the result in place of a file, which spares reading it again.
    """
    return load_graph(request.graph, request, request.out)
