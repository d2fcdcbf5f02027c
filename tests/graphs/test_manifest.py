"""Other people's files, against the counts in their manifest."""

import csv
import gzip

import pytest

import gpusim
from gpusim import GpusimWarning, InputError
from support.edges import edges_of
from support.shared import SHARED, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
MANIFEST = SHARED / "graphs/manifest.tsv"
LINES = MANIFEST.read_text().splitlines() if MANIFEST.exists() else []
REFUSED = {"inf-power.mtx": "size line .* is missing", "VERTICES.CSV": "not an edge list"}
ENTRIES = csv.DictReader(LINES, delimiter="\t", quoting=csv.QUOTE_NONE)


@pytest.mark.parametrize(
    "entry", [pytest.param(e, id=e["file"]) for e in ENTRIES if e["file"] not in REFUSED]
)
def test_counts(entry, read):
    path = shared_file(f"graphs/{entry['file']}")
    graph = gpusim.graph(path)
    assert graph.directed == (entry["declares"] == "directed" or entry["format"] == "mulval-arcs")
    assert graph.nodes == int(entry["nodes"])
    assert graph.edges == int(entry["directed_arcs" if graph.directed else "undirected_edges"])
    assert graph.self_loops_dropped == int(entry["self_loops"])
    assert graph.weights is None
    assert gpusim.graph(path, directed=True).edges == int(entry["directed_arcs"])
    # Content alone is enough, in any form.
    disguised = gzip.compress(path.read_bytes().decode().encode("utf-16"), 1)
    assert read(disguised).fingerprint == graph.fingerprint


@pytest.mark.parametrize(("name", "message"), REFUSED.items())
def test_refusals_name_the_cause(name, message):
    with pytest.raises(InputError, match=message):
        gpusim.graph(shared_file(f"graphs/{name}"))


def test_the_remedy_for_a_missing_size_line_works():
    graph = gpusim.graph(shared_file("graphs/inf-power.mtx"), format="edgelist")
    assert (graph.nodes, graph.edges) == (4941, 6594)


def test_mulval_arcs_run_as_its_drawing_does():
    with pytest.warns(GpusimWarning, match="AND nodes as OR"):
        arcs = gpusim.graph(shared_file("graphs/ARCS.CSV"))
    assert edges_of(arcs) == edges_of(gpusim.graph(shared_file("graphs/AttackGraph.dot")))
