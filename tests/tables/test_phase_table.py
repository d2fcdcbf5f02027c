"""Reading the table of phases, and joining its graphs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusim
from gpusim.io.phases import PhaseTable
from gpusim.options.reading import AS_DETECTED

PATH = nx.path_graph("abc")
TIMES, SCALES = (0, 2.5), [(3, 1, 1), (1, 0.5, 1)]
COLUMNS = {"time": [0, 2.5], "alpha_scale": [3, None], "recovery_scale": [np.nan, 0.5]}


def read(source, period=None, graph=PATH, nodes=None):
    return PhaseTable(source, period, AS_DETECTED).on(graph, nodes)


def links(network):
    graph = network.graph
    ends = (graph.labels.take(end) for end in (graph.sources, graph.targets))
    return {"".join(pair if graph.directed else sorted(pair)) for pair in zip(*ends, strict=True)}


@pytest.mark.parametrize(
    "source",
    [
        COLUMNS,
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).set_index("time"),
        [{"time": 0, "alpha_scale": 3}, {"time": 2.5, "recovery_scale": np.float32(0.5)}],
        {0: {"alpha_scale": 3}, 2.5: {"recovery_scale": 0.5}},
        [(0, 3), (2.5, None, 0.5)],
        np.array([[0, 3, 1], [2.5, 1, 0.5]]),
        b"time,alpha_scale,recovery_scale\n0,3,\n2.5,,0.5\n",
        "\ufeffTime (days);Alpha scale;beta_scale;graph\r\n0;3;;NA\r\n2,5;;0,5;\r\n".encode(),
    ],
)
def test_every_form_gives_the_same_phases(source, tmp_path):
    if isinstance(source, bytes):
        (tmp_path / "phases.csv").write_bytes(source)
        source = tmp_path / "phases.csv"
    _, phases = read(source)
    assert (phases.times, phases.rows) == (TIMES, tuple((*row, None) for row in SCALES))
    assert phases.fingerprint == read(COLUMNS)[1].fingerprint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,alpha_scale\n5,2\n3,1", "line 3: the time 3 comes after 5. Sort"),
        ("time,alpha_scale\n5,2\n5.0,1", "line 3: the time 5 is repeated"),
        ("time,alpha_scale\n-1,2", "line 2.*time"),
        ("time,alpha_scale\n1,2\n,3", "line 3.*time"),
        ("time,alpha_scale\n1,2\n24,3", "line 3.*not within the period of 24"),
        ("time,alpha_scale\n1,-2", "line 2.*alpha_scale"),
        ("time,alpha_scale\n1,inf", "line 2.*alpha_scale"),
        ("time,alpha_scale\n", "no rows"),
        ("time\n1", "at least one of alpha_scale"),
        ("alpha_scale,gamma_scale\n1,2", "needs the column time"),
        ("time,alpha_scal\n1,2", "Did you mean alpha_scale"),
        ("time,gamma_scale,beta\n1,2,0.1", "factor, as recovery_scale"),
        ("time,graph\n1,\n2,gone.csv", "line 3.*gone.csv"),
        ("time,nodes\n1,gone.csv", "line 2.*gone.csv"),
    ],
)
def test_a_slip_gets_its_line_and_cause(tmp_path, text, message):
    (tmp_path / "phases.csv").write_text(text)
    with pytest.raises(gpusim.InputError, match=message):
        read(tmp_path / "phases.csv", 24)


@pytest.mark.parametrize("source", [[], 5, [1, 2], {}, {"time": [1, 2], "alpha_scale": [1]}])
def test_other_python_values_are_refused(source):
    with pytest.raises(gpusim.InputError, match="phases"):
        read(source)


def test_files_are_found_beside_the_table_and_joined_by_label(tmp_path):
    (tmp_path / "split.csv").write_text("source,target\nc,A\nb,c\n")
    (tmp_path / "h\u00f4tes.csv").write_text("node,gamma_scale\nA,7\n")
    rows = "1,split.csv,\n2,,ho\u0302tes.csv\n3,split.csv,\n4,,\n"
    (tmp_path / "phases.csv").write_text("time,graph,nodes\n" + rows, "utf-8")
    own, phases = read(tmp_path / "phases.csv", nodes={"alpha_scale": {"A": 2}})
    split, patched, again, restored = (row.network for row in phases.rows)
    assert list(own.graph.labels) == list(split.graph.labels) == ["a", "b", "c", "A"]
    assert links(own) == links(patched) == {"ab", "bc"}
    assert links(split) == {"Ac", "bc"}
    assert split.alpha_scale.tolist() == own.alpha_scale.tolist() == [1, 1, 1, 2]
    assert (patched.alpha_scale, patched.gamma_scale.tolist()) == (None, [1, 1, 1, 7])
    assert again is split
    assert restored is None


def test_cells_may_hold_graphs_and_tables():
    graph, table = nx.DiGraph(["ca"]), pd.DataFrame({"node": ["b"], "alpha_scale": [4]})
    (row,) = read([{"time": 1, "graph": graph, "nodes": table}])[1].rows
    assert (links(row.network), row.network.alpha_scale.tolist()) == ({"ca"}, [1, 4, 1])


def test_graphs_with_no_label_in_common_get_a_warning():
    with pytest.warns(gpusim.GpusimWarning, match="no node in common"):
        assert read([{"time": 1, "graph": "ring:n=3"}])[0].nodes == 6
