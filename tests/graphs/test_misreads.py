"""Files that could pass for a plain edge list, and plain edge lists that could pass for them."""

import json
import warnings
from datetime import UTC, datetime

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusim
from gpusim import GpusimWarning, InputError
from support.edges import edges_of, weights_of
from support.shared import shared_file

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")

ZEEK = (
    "#separator \\x09\n#set_separator\t,\n#fields\tts\tuid\tsource\tport\ttarget\n"
    "#types\ttime\tstring\taddr\tport\taddr\n1.5\tC,1\ta\t50\tb\n1.6\tC,2\tb\t51\tc\n#close\t2020\n"
)
W3C = (
    "#Version: 1.5\n#Fields: date time action source target\n\n2024-01-01 10:00:00 ALLOW a b\n"
    "#Fields: date time action source target\n2024-01-01 10:00:01 ALLOW b c\n"
)
KARATE = "".join(f"{n},{u},{v}\n" for n, (u, v) in enumerate(nx.karate_club_graph().edges))


@pytest.mark.parametrize(
    "text",
    [
        "src_host,src_ip,dest_host,dest_ip,dest\nA,a,B,b,B\nB,b,C,c,C\n",
        "Source,Source IP,Destination IP\nwall,a,b\nwall,b,c\n",
        "Source IP,Source Name,Destination Name,Destination IP Address\na,A,B,b\nb,B,C,c\n",
        "a - b\nb - c\n",
        "a <-> b\nb <-> c\n",
        ZEEK,
        W3C,
        "Source Target\n------ ------\na      b\nb      c\n",
        "| source | target |\n|:---|---:|\n| a | b |\n| b | c |\n",
        "+---+---+\n| from | to |\n+---+---+\n| a | b |\n| b | c |\n+---+---+\n",
        '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n',
        '"V1" "V2"\n"3" "a" "b"\n"7" "b" "c"\n',
        "from to weight\n1 a b 3\n2 b c 3\n",
        "source,target,directed\na,b,FALSE\nb,c,FALSE\n",
    ],
)
def test_forms_of_one_path(read, text):
    graph = read(text)
    assert (list(graph.labels), edges_of(graph)) == (["a", "b", "c"], {"a-b", "b-c"})


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ("a <- b\nb <-> c\nc -> d\n", {}, {"b>a", "b>c", "c>b", "c>d"}),
        ("source,target,directed\na,b,true\nb,c,false\n", {}, {"a>b", "b>c", "c>b"}),
        ("src_host,src_ip,dst_host,dst_ip\nA,a,B,b\n", {"source": "src_host"}, {"A-B"}),
        ('"from" "to"\n"1" 5 6\n"2" 6 7\n', {}, {"5-6", "6-7"}),
        ("(0, 0)\t(1, 0)\n(0, 0)\t(0, 1)\n", {}, {"(0, 0)-(1, 0)", "(0, 0)-(0, 1)"}),
        ("a,NA\nb,NA\n", {}, {"NA-a", "NA-b"}),
    ],
)
def test_edges(read, text, options, edges):
    assert edges_of(read(text, **options)) == edges


@pytest.mark.parametrize(
    ("text", "message", "ends", "count"),
    [
        ("src_ip,src_host,dest_id\na,A,b\n", "line 1: .*of one kind", (1, 3), 1),
        ("0,web,db\n1,web,mail\n2,db,dc\n", "line 1: .*--source 2 --target 3", (2, 3), 3),
        (KARATE, "counts the rows.*--source 2 --target 3", (2, 3), 78),
        ("1,C1,C2\n1,C2,C3\n2,C3,C1\n", "--source 2 --target 3", (2, 3), 3),
        ("2024-01-01 10:00:00 a b 1\n2024-01-01 10:00:01 c d 1\n", "--source 3", (3, 4), 2),
        ("1.1.1.1,139,2.2.2.2,53,udp\n1.1.1.1,140,3.3.3.3,53,udp\n", "--target 3", (1, 3), 2),
        ("web pp db\ndb pp dc\n", "--source 1 --target 3", (1, 3), 2),
    ],
)
def test_doubtful_ends_are_settled_by_flags(read, text, message, ends, count):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, source=ends[0], target=ends[1]).edges == count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date=1 time=2 srcip=a dstip=b\ndate=1 time=3 srcip=b dstip=c\n", "line 1: .*key=value"),
        ("(0, 0) (1, 0)\n(0, 0) (0, 1)\n", "line 1: .*bracket"),
        ("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}\n", "line 1: .*bracket"),
        ("\n".join(nx.generate_multiline_adjlist(nx.path_graph(4))), "multiline"),
        ("\n".join(nx.generate_multiline_adjlist(nx.karate_club_graph())), "multiline"),
        (W3C + "#Fields: date time action target source\n", "line 7: the fields differ"),
        ('# links\n{"source":"a","target":"b"}\n', "line 2: .*bracket"),
        ("[1, 2]\n[2, 3]\n", "line 1: .*bracket"),
        ('["a", "b"]\n["b", "c"]\n', "line 1: .*bracket"),
        ("host,start,end\na,2024-01-01,2024-01-02\n", "'start', 'end' hold times"),
        ('{"host": "a"}\n{"host": "b"}\n', r"link 1 lacks a source or a target \(it has 'host'"),
        ('{"source": "a", "target": "b"}\n{"source": "b", "tar', "line 2: the JSON is damaged"),
        ("#Fields: date time s-ip c-ip\n2024-01-01 10:00:00 a b\n", "--source and --target"),
        ("source,target\n1,2,5\n2,3,7\n", "3 cells under a header of 2"),
        ("source,target,directed\na,b,true\nb,c,maybe\n", "line 3: .*true or false"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "row",
    [
        lambda n: (n, n + 1, n * 7 % 30),
        lambda n: (n, (n + 1) % 30, 1),
        lambda n: (n + 1, 0, n + 1),
        lambda n: (0, n + 1, n + 2),
        lambda n: (n + 1, n // 2, 1_700_000_000 + n),
        lambda n: (n + 1, n // 2, n % 7 + 1),
        lambda n: (n, 100 + n % 3, n % 5 + 1),
        lambda n: (f"pc{n}", "hub", n),
        lambda n: (n, f"group{n % 3}", n % 5),
        lambda n: (f"pc{n}", "hub", f"2024-01-{n + 1:02}"),
    ],
)
def test_plain_lists_with_a_third_column_load(read, row):
    assert read("".join("{} {} {}\n".format(*row(n)) for n in range(30))).edges == 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,1\n1,0,3\n2,1,2\n3,2,0\n", "counts the rows"),
        ("web pp db\nweb pp mail\n", "kind of link"),
        ("src_ip,dst_name\na,b\n", "different ways"),
        ("source,target,action\na,b,allow\nb,c,DENY\n", "column 'action' denies .* in 1 row,"),
        pytest.param(
            "source,target,action\n" + "a,b,allow\n" * 90_000 + "b,c,drop\nc,d,Deny\nd,,drop\n",
            "column 'action' denies .* in 2 rows",
            id="refusals far down",
        ),
        ("source,target\nany,b\n*,c\n", r"'\*', 'any' was read as a node"),
        ("src,dst\n10.0.0.1:5000,10.0.0.2:80\n", "hold a port"),
        ("source,target\nWeb,db\nweb,dc\n", "'Web' and 'web' differ only"),
        ("source,target\ncaf\u00e9,db\ncafe\u0301,dc\n", "differ only"),
        (",a,b,All\na,0,1,1\nb,1,0,1\nAll,1,1,2\n", "'All'.* totals"),
        (",a,b,Summe\na,0,1,1\nb,1,0,1\nSumme,1,1,2\n", "'Summe'.* totals"),
    ],
)
def test_caveats(read, text, message):
    with pytest.warns(GpusimWarning, match=message):
        read(text)


def test_one_triangle_is_said_to_be_undirected(read):
    graph = read(",a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n")
    assert not graph.directed
    assert any("one triangle" in note for note in graph.notes)


def test_a_strict_graph_keeps_the_last_weight(read):
    body = "{ a -- b [weight=1]; b -- a [weight=5]; a -- b [weight=2]; a -- b }"
    assert weights_of(read(f"strict graph {body}", weight="weight")) == {"a-b": 2}


def test_a_weight_in_percent(read):
    assert weights_of(read("from,to,share (%)\na,b,50\n", weight=3)) == {"a-b": 0.5}


def test_a_direction_column_in_words(read):
    graph = read("from,to,Direction\na,b,One-way\nb,c,both\nc,d,reverse\n")
    assert graph.directed
    assert sorted(graph.to_networkx().edges) == [("a", "b"), ("b", "c"), ("c", "b"), ("d", "c")]
    # These words say where the firewall stands, and not who can attack whom.
    assert not read("from,to,Direction\na,b,inbound\nb,c,both\n").directed


CLUB = nx.karate_club_graph()
CONTACTS = list(CLUB.edges) * 4


def dated(form):
    return lambda step: datetime.fromtimestamp(1240913019 + 20 * step, UTC).strftime(form)


@pytest.mark.parametrize(("mark", "name"), [("\t", str), (" ", str), (",", "pc{}".format)])
@pytest.mark.parametrize(
    "time",
    [
        lambda step: 1240913019 + 20 * step,
        lambda step: 1240913019000 - step * 7919 % 1000,
        lambda step: 1240913019.25 + step,
        lambda step: f"{1240913019 + step:,}".replace(",", "."),
        *map(dated, ("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S %z", "%m/%d/%y %I:%M %p", "%H:%M")),
        *map(dated, ("%b %d %H:%M:%S", "%d-%b-%Y")),
    ],
)
def test_a_first_column_of_times_is_passed_over(read, time, mark, name):
    rows = ((str(time(n // 3)), name(u), name(v)) for n, (u, v) in enumerate(CONTACTS))
    with pytest.warns(GpusimWarning, match="column 1 .* times, so columns"):
        graph = read("\n".join(map(mark.join, rows)))
    assert edges_of(graph) == {"-".join(sorted(map(name, edge))) for edge in CLUB.edges}


@pytest.mark.parametrize(
    ("time", "edges"),
    [(lambda n: n // 3 * 20, 78), (lambda n: n / 8, 78), (lambda n: n // 12, None)],
)
def test_times_that_count_from_the_start(read, time, edges):
    with pytest.warns(GpusimWarning, match="column 1 looks like times.*--source 2 --target 3"):
        graph = read("".join(f"{time(n)} {u} {v}\n" for n, (u, v) in enumerate(CONTACTS)))
    assert edges is None or (graph.nodes, graph.edges) == (34, edges)


@pytest.mark.parametrize("seed", range(30))
def test_whole_weights_are_never_taken_for_ends(read, seed):
    rng = np.random.default_rng(seed)
    nodes, rows, heaviest = rng.choice([10, 50, 1000]), rng.choice([25, 400]), rng.choice([5, 50])
    offset = rng.choice([0, 0, 5000]) * np.array([1, 0]) + rng.choice([0, 0, 1240913019])
    ends = np.unique(rng.integers(0, nodes, (rows, 2)), axis=0) + offset
    text = "".join(f"{u} {v} {rng.integers(1, heaviest)}\n" for u, v in ends)
    with warnings.catch_warnings(action="ignore"):
        assert read(text).fingerprint == read(text, source=1, target=2).fingerprint


@pytest.mark.parametrize(
    "twin",
    [
        "web\xa0server",
        "web\u200b server",
        "web  server",
        "web ser\xadver",
        "w\u0435b server",
        "\uff57eb server",
        "web server\u200e",
    ],
)
@pytest.mark.parametrize(
    ("form", "format"),
    [
        ("proxy,web server\n{},database\n", None),
        ("proxy,web server\n{},database\n", "adjlist"),
        ('graph {{ proxy -- "web server"; "{}" -- database }}', None),
    ],
)
def test_labels_that_look_alike(read, twin, form, format):
    with pytest.warns(GpusimWarning, match="differ only") as caught:
        read(form.format(twin), format=format)
    assert ascii(twin) in str(caught[0].message)


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize(
    "network", [nx.grid_2d_graph(3, 3), nx.path_graph([((0, 1), "a b"), ((1, 1), "c"), 7])]
)
def test_adjacency_lists_of_tuples(read, tmp_path, network, delimiter):
    nx.write_adjlist(network, tmp_path / "saved", delimiter=delimiter)
    graph = read((tmp_path / "saved").read_bytes(), "grid.adjlist")
    assert sorted(graph.labels) == sorted(map(str, network))
    assert edges_of(graph) == {"-".join(sorted(map(str, edge))) for edge in network.edges}


def test_an_adjacency_list_of_labels_with_spaces_is_refused(read, tmp_path):
    nx.write_adjlist(nx.path_graph(["New York", "Reno", "Rome"]), tmp_path / "saved")
    with pytest.raises(InputError, match="3 rows name 4 nodes"):
        read((tmp_path / "saved").read_bytes(), "cities.adjlist")


def test_the_header_that_pandas_gives_to_unnamed_columns(read):
    text = pd.DataFrame([(5, 6), (6, 7), (7, 8)]).to_csv(index=False)
    with pytest.warns(GpusimWarning, match="'0,1' was skipped"):
        assert edges_of(read(text)) == {"5-6", "6-7", "7-8"}
    assert read(text, source=1, target=2).edges == 4
    weighted = pd.DataFrame([(0, 1, 0.5), (1, 2, 1.5)]).to_csv(index=False)
    with pytest.warns(GpusimWarning, match="'0,1,2' was skipped"):
        assert weights_of(read(weighted, weight=3)) == {"0-1": 0.5, "1-2": 1.5}
    with pytest.warns(GpusimWarning, match="'0,1' was read as an edge"):
        assert read("0,1\n2,3\n3,4\n").edges == 3
    assert read("0,1\n1,2\n").edges == 2


@pytest.mark.parametrize("lines", [3, 300, 5000])
def test_cells_of_many_lines_do_not_hide_the_delimiter(read, lines):
    note = '"' + 'a ""b"" c | d\te; f\n' * lines + "x " * 3000 + '"'
    assert edges_of(read(f"note,source,target\n{note},a,b\n{note},b,c\n")) == {"a-b", "b-c"}


@pytest.mark.parametrize("count", [1, 3])
def test_json_lines_of_links(read, count):
    links = [{"src": n, "dst": n + 1, "w": n / 2} for n in range(count)]
    graph = read("\n".join(map(json.dumps, links)), weight="w")
    assert weights_of(graph) == {f"{n}-{n + 1}": n / 2 for n in range(count)}


def test_public_samples_that_were_misread():
    with pytest.warns(GpusimWarning, match="times"):
        contacts = gpusim.graph(shared_file("exports/sociopatterns-2009_04_28.txt"))
    assert (contacts.nodes, contacts.edges) == (200, 714)
    with pytest.raises(InputError, match="'Host Start', 'Host End' hold times"):
        gpusim.graph(shared_file("exports/nessus.csv"))
