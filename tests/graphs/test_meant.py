"""Tables that hold more than they seem to: states, logs, times and labels that look alike."""

import io
import json
import typing
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.io.starts import load_start
from gpusim.io.subsets import load_link_set, load_node_set
from support.edges import edges_of
from support.shared import shared_file

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")

RING = gpusim.graph("ring:n=10")
ARGUS = """StartTime,Proto,SrcAddr,Sport,Dir,DstAddr,Dport,SrcPkts,DstPkts,State
10:00:00,tcp,10.0.0.1,50000,->,10.0.0.2,445,5,4,FIN
10:00:01,tcp,10.0.0.1,50001,->,10.0.0.2,445,5,4,FIN
10:00:02,tcp,10.0.0.3,50002,->,10.0.0.1,22,5,4,FIN
10:00:03,tcp,10.0.0.1,50003,->,10.0.0.4,22,1,0,REQ
"""


@pytest.fixture(params=["file", "frame"])
def table(request, tmp_path):
    def make(text):
        (path := Path(tmp_path, "table.csv")).write_text(text)
        return path if request.param == "file" else pd.read_csv(path)

    return make


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [("compromised", 1, 0), ("state", "I", "S"), ("Infected?", True, False)],
)
def test_a_column_of_states_chooses_nodes(table, header, yes, no):
    states = table(
        f"node,{header}\n" + "".join(f"{n},{yes if n == 3 else no}\n" for n in range(10))
    )
    assert load_node_set(RING, states, "--to").tolist() == [3]


def test_other_columns_choose_nothing(table):
    with pytest.warns(GpusimWarning, match="that 'state' chooses .* 'exposed'"):
        assert load_node_set(RING, table("exposed,node,state\n1,4,S\n0,5,I\n"), "x").tolist() == [5]
    with pytest.warns(GpusimWarning, match="that it lists"):
        assert load_node_set(RING, table("node,state\n4,NV\n5,CA\n"), "x").tolist() == [4, 5]


def test_a_column_of_states_chooses_links(table):
    chosen = load_link_set(RING, table("source,target,candidate\n0,1,no\n2,1,yes\n"), "x")
    assert (RING.sources[chosen].tolist(), RING.targets[chosen].tolist()) == ([1], [2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,state\n1,I\n2,R\n", "line 3: 'R' is not a state"),
        ("node,compromised\n1,1\n2,\n", "line 3: .* is not a state"),
        ("node,compromised\n1,0.3\n", "'0.3' is not a state"),
        ("node,state\n1,I\n1,S\n", "line 3: an earlier row"),
        ("node,state\n1,I\n77,S\n", "no node '77'"),
        ("node,secure\n1,1\n2,0\n", "'secure' may say which rows"),
        ("node,state,infected\n1,I,0\n", "each hold states"),
    ],
)
def test_doubtful_states_are_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        load_node_set(RING, table(text), "x")


def test_a_certain_start():
    assert (load_start(RING, 1.0), load_start(RING, np.float32(0))) == ("compromised", "secure")
    for number in (1, True, 1.5, np.nan):
        with pytest.raises(InputError, match=r"a probability from 0\.0 to 1\.0"):
            load_start(RING, number)


def test_a_log_in_a_frame(read):
    frame = pd.read_csv(io.StringIO(ARGUS))
    for options in ({}, {"weight": "connections"}, {"weight": "SrcPkts"}, {"ports": "22"}):
        assert gpusim.graph(frame, **options).fingerprint == read(ARGUS, **options).fingerprint
    graph = gpusim.graph(frame)
    assert (graph.nodes, graph.edges, graph.directed) == (3, 2, True)
    assert gpusim.graph(frame, format="edgelist").nodes == 4
    with pytest.raises(InputError, match="not laid out as --format zeek"):
        gpusim.graph(frame, format="zeek")


@pytest.mark.parametrize("name", ["argus.csv", "zeek-conn.json", "suricata-eve.json"])
def test_real_logs_in_frames(name):
    path = shared_file(f"exports/{name}")
    frame = pd.read_csv(path) if name.endswith("csv") else pd.read_json(path, lines=True)
    assert gpusim.graph(frame).fingerprint == gpusim.graph(path).fingerprint


@pytest.mark.parametrize("port", ["Dport", "dst_port", "Port", "listenPort", "id.resp_p", "DPT"])
def test_ports_are_never_suggested_as_weights(read, port):
    assert "--weight" not in str(read(f"node1,node2,{port}\na,b,22\n").notes)
    assert "--weight support" in str(read(f"node1,node2,{port},support\na,b,22,3\n").notes)


def contacts(time, user, host):
    pairs = np.random.default_rng(1).integers(1, 21, (2000, 2)).tolist()
    rows = [(time(n), user(u), host(v)) for n, (u, v) in enumerate(pairs)]
    return "".join(f"{t} {u} {v}\n" for t, u, v in rows)


@pytest.mark.parametrize(
    "time", [lambda n: 140 + 20 * (n // 2), lambda n: n * n // 7, lambda n: 1240913019 + n]
)
@pytest.mark.parametrize("ends", [(int, lambda v: v + 20), (lambda u: u + 20, int)])
def test_times_before_ends_of_two_kinds(read, time, ends):
    text = contacts(time, *ends)
    with pytest.warns(GpusimWarning, match="times, so columns 2 and 3"):
        graph = read(text)
    assert (graph.nodes, edges_of(graph)) == (40, edges_of(read(text, source=2, target=3)))


@pytest.mark.parametrize(
    "ends",
    [(int, lambda v: v + 500), (int, lambda v: v % 3), (int, "h{}".format), ("u{}".format, int)],
)
def test_what_only_resembles_times_gives_a_warning(read, ends):
    with pytest.warns(GpusimWarning, match="columns 1 and 2 were read .* looks like times"):
        read(contacts(lambda n: 140 + 20 * (n // 2), *ends))


def test_sorted_ratings_are_no_times(read):
    with warnings.catch_warnings(action="error"):
        graph = read(contacts(lambda n: 1 + n // 2, lambda u: 1000 + u, lambda v: 1 + v % 5))
    assert graph.nodes == 1020


@pytest.mark.parametrize(
    "write",
    [
        lambda network: "\n".join(nx.generate_graphml(network)),
        lambda network: "\n".join(nx.generate_gml(network)),
        lambda network: "\n".join(nx.generate_gexf(network)),
        lambda network: json.dumps(nx.node_link_data(network, edges="links")),
        lambda network: "\n".join(nx.generate_edgelist(network, ",", data=False)),
        None,
    ],
)
def test_look_alike_labels_give_one_warning_in_every_format(read, write):
    network = nx.Graph([("web server", "db"), ("web\xa0server", "db")])
    with pytest.warns(GpusimWarning, match="look alike") as caught:
        graph = read(write(network)) if write else gpusim.graph(network)
    assert (graph.nodes, len(caught)) == (3, 1)


def test_the_hints_of_conversions_resolve():
    assert typing.get_type_hints(gpusim.Graph.to_networkx)["return"] is nx.Graph
    assert typing.get_type_hints(gpusim.Graph.to_scipy)["return"] is scipy.sparse.csr_array
