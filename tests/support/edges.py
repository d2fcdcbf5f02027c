"""Graphs in a form that is easy to write down and to compare."""

SAVED_ENDINGS = (
    *("txt", "csv", "tsv", "xlsx", "csv.gz"),
    *("graphml", "gexf", "gml", "net", "dot", "json", "mtx", "npz"),
)


def edges_of(graph):
    """{'a-b', ...} or {'a>b', ...}, with the ends of an undirected edge in order."""
    return set(_names(graph))


def weights_of(graph):
    return dict(zip(_names(graph), graph.weights.tolist(), strict=True))


def _names(graph):
    pairs = zip(graph.labels.take(graph.sources), graph.labels.take(graph.targets), strict=True)
    return [">".join(pair) if graph.directed else "-".join(sorted(pair)) for pair in pairs]
