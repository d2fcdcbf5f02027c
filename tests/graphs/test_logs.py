"""Connection logs, against traffic whose true links are known."""

import bz2
import csv
import gzip
import io
import json
import re
import sys
import zipfile
from collections import Counter

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.io.exports import bloodhound, parts
from gpusim.io.exports.dialects import DIALECTS
from gpusim.io.formats import EXPORTS
from gpusim.io.inputs import load_network
from gpusim.options.reading import Reading
from support.edges import edges_of, weights_of
from support.shared import shared_file

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
A, B, C, D = (f"10.0.0.{n}" for n in range(1, 5))
ZEEK = "#fields\tts\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tproto\tconn_state\torig_bytes\n"
VPC = "srcaddr dstaddr srcport dstport protocol action tcp-flags\n"


def zeek(a, b, port=22, state="SF", proto="tcp", size=10):
    return f"1.5\t{a}\t50000\t{b}\t{port}\t{proto}\t{state}\t{size}\n"


def zeek_json(a, b, port, outcome):
    state = ("SF", "REJ", "S0")[outcome]
    ends = {"id.orig_h": a, "id.orig_p": 50000, "id.resp_h": b, "id.resp_p": port}
    return json.dumps(ends | {"proto": "tcp", "conn_state": state}) + "\n"


def eve(a, b, port, outcome):
    event = {"timestamp": "t", "event_type": "flow", "src_ip": a, "src_port": 50000, "dest_ip": b}
    event |= {"dest_port": port, "proto": "TCP", "flow": {"pkts_toclient": (5, 1, 0)[outcome]}}
    download = event | {"event_type": "fileinfo", "src_ip": b, "dest_ip": a}
    event["tcp"] = {"tcp_flags_tc": ("1b", "14", "00")[outcome]}
    return f"{json.dumps(event)}\n{json.dumps(download)}\n"


def vpc(a, b, port, outcome):
    row = "2 111122223333 eni-0a1b2c3d {} {} {} {} 6 9 900 1 2 {} OK\n".format
    reply = row(b, a, port, 50000, "ACCEPT") if outcome == 0 else ""
    return reply + row(a, b, 50000, port, "REJECT" if outcome == 1 else "ACCEPT")


def nfdump(a, b, port, outcome):
    request = f"t,{a},{b},50000,{port},TCP,{'......S.' if outcome else '...AP.SF'},0\n"
    back = ("...AP.SF", "...A.R..", None)[outcome]
    return request + (f"t,{b},{a},{port},50000,TCP,{back},0\n" if back else "")


# A header, the rows of one connection (accepted, refused or unanswered), and a footer.
WRITERS = {
    "zeek": (ZEEK, lambda a, b, p, o: zeek(a, b, p, ("SF", "REJ", "S0")[o]), "#close\t1\n"),
    "zeek json": ("", zeek_json, ""),
    "suricata": ('{"timestamp":"t","event_type":"stats","stats":{"uptime":1}}\n', eve, ""),
    "vpc": ("", vpc, "2 111122223333 eni-0a1b2c3d - - - - - - - 1 2 - NODATA\n"),
    "nfdump": ("ts,sa,da,sp,dp,pr,flg,opkt\n", nfdump, "Summary\nflows,bytes\n3,4\n"),
    "argus": (
        "StartTime,Proto,SrcAddr,Sport,Dir,DstAddr,Dport,DstPkts,State\n",
        lambda a, b, p, o: f"t,tcp,{a},50000, ->,{b},{p},{('9,FIN', '1,RST', '0,REQ')[o]}\n",
        f"t,arp,{D},,who,{A},,1,CON\n",
    ),
    "pfirewall": (
        "#Version: 1.5\n#Fields: date time action protocol src-ip dst-ip src-port dst-port\n\n",
        lambda a, b, p, o: f"d t {'DROP' if o else 'ALLOW'} TCP {a} {b} 50000 {p}\n",
        "d t INFO-EVENTS-LOST - - - - -\n\0\0\0",
    ),
}
HOSTS = st.sampled_from([A, B, C, D])
TRAFFIC = st.dictionaries(
    st.tuples(HOSTS, HOSTS | st.just("224.0.0.251")).filter(lambda ends: ends[0] != ends[1]),
    st.tuples(st.sampled_from([22, 3389, 8081]), st.integers(0, 2), st.integers(1, 3)),
)


@pytest.mark.parametrize("log", WRITERS)
def test_every_log_of_the_same_traffic_gives_its_accepted_connections(log, read):
    header, write, footer = WRITERS[log]

    @settings(max_examples=12)
    @given(TRAFFIC)
    def check(traffic):
        traffic = traffic | {(A, B): (22, 0, 2)}
        rows = "".join(write(*ends, port, o) * n for ends, (port, o, n) in traffic.items())
        made = {e: (port, n) for e, (port, o, n) in traffic.items() if not o and "224" not in e[1]}
        graph = read(header + rows + footer, weight="connections")
        assert weights_of(graph) == {">".join(ends): n for ends, (_, n) in made.items()}
        assert set(graph.labels) == {host for ends in made for host in ends}
        chosen = {">".join(ends) for ends, (port, _) in made.items() if port < 4000}
        assert edges_of(read(header + rows + footer, ports="22,3000-3999")) == chosen

    check()


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "note"),
    [
        ("zeek-conn.log", 7, 5, "24 of 34 rows used; left out 10 unanswered"),
        ("zeek-conn.json", 3, 2, "2 of 2 rows"),
        ("vpc-v2-noheader.log", 5, 3, "2 with no connection, 2 refused"),
        ("vpc-v3-header.log", 2, 1, "4 replies turned round"),
        ("pfirewall.log", 18, 17, "7,901 refused, 725 with an address that is no host"),
        ("suricata-eve.json", 21, 49, "107 of 117 rows"),
        ("lanl-redteam.csv", 305, 308, "749 of 749 rows"),
    ],
)
def test_other_peoples_logs(name, nodes, edges, note):
    graph = gpusim.graph(shared_file(f"exports/{name}"))
    assert (graph.nodes, graph.edges, graph.directed) == (nodes, edges, True)
    assert note in "; ".join(graph.notes)


def test_a_real_argus_log_against_a_plain_reading():
    path = shared_file("exports/argus.csv")
    expected = Counter(
        f"{row['SrcAddr']}>{row['DstAddr']}"
        for row in csv.DictReader(path.read_text().splitlines())
        if row["Proto"] != "arp" and int(row["DstPkts"]) > (row["State"] == "RST")
    )
    assert weights_of(gpusim.graph(path, weight="connections")) == expected


@pytest.mark.parametrize(
    ("rows", "links"),
    [
        # The flags outweigh the ports, also for the later rows of a long connection.
        ([(A, B, 2000, 40000, 6, 2), (B, A, 40000, 2000, 6, 18), (A, B, 2000, 40000, 6, 1)], "AB"),
        ([(B, A, 22, 50000, 6, 0)], "AB"),
        ([(A, B, 1500, 3389, 17, 0), (B, A, 3389, 1500, 17, 0)], "AB"),
        ([(B, A, 0, 0, 1, 0), (A, B, 0, 0, 1, 0)], "BA"),
        ([(A, B, 123, 123, 17, 0), (B, A, 123, 123, 17, 0), (C, D, 123, 123, 17, 0)], "AB"),
        # A log that never shows a reply cannot tell what went unanswered.
        ([(A, B, 50000, 22, 6, 2), (C, D, 50000, 22, 6, 2)], "AB CD"),
    ],
)
def test_who_began_a_flow(read, rows, links):
    text = VPC + "".join("{} {} {} {} {} ACCEPT {}\n".format(*row) for row in rows)
    hosts = {"A": A, "B": B, "C": C, "D": D}
    expected = {f"{hosts[u]}>{hosts[v]}": 1 for u, v in links.split()}
    assert weights_of(read(text, weight="connections")) == expected


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (f"srcaddr dstaddr pkt-srcaddr pkt-dstaddr action\n{A} {B} - {C} ACCEPT\n", {f"{A}>{C}"}),
        (f"SrcAddr,Sport,Dir,DstAddr,Dport\n{B},0x0016,<?>,{A},50000\n", {f"{A}>{B}"}),
        (f"firstSeen,proto,srcAddr,srcPort,dstAddr,dstPort\nt,6,{B},80,{A},5000\n", {f"{A}>{B}"}),
        (ZEEK + zeek("2001:DB8:0::1", f"::ffff:{A}"), {f"2001:db8::1>{A}"}),
        (ZEEK + zeek(A, "10.0.1.255") + zeek(A, "10.0.3.255", proto="udp"), {f"{A}>10.0.1.255"}),
        (ZEEK + zeek(A, B) + zeek("0.0.0.0", B) + zeek(A, "ff02::1") + zeek(A, "-"), {f"{A}>{B}"}),
        ("5,U1@DOM1,C1,C2\n6,U1@DOM1,C3,C2\n", {"C1>C2", "C3>C2"}),
        (
            "1,U1@D,U1@D,C1,C2,NTLM,Network,LogOn,Success\n2,U1@D,U1@D,C2,C3,?,?,LogOff,Success\n"
            "3,U1@D,U1@D,C3,C4,NTLM,Network,LogOn,Fail\n",
            {"C1>C2"},
        ),
        ("1,9,C2,445,C1,N10471,6,3,144\n", {"C2>C1"}),
        (
            "TimeCreated,EventID,TargetUserName,WorkstationName,Computer,Message\n"
            't,4624,u,PC,dc,"one\ntwo"\nt,4625,u,x,dc,\nt,4624,u,DC,pc,\n',
            {"PC>DC", "DC>PC"},
        ),
    ],
)
def test_details_of_formats(read, text, edges):
    assert edges_of(read(text)) == edges


MIXED = ZEEK + "".join(
    [
        *(zeek(A, B), zeek(A, B, size="-"), zeek(A, C, state="REJ"), zeek(A, D, state="S0")),
        *(zeek(A, "239.1.1.1"), zeek("192.0.2.1", B), zeek(C, "192.0.2.2")),
    ]
)


def test_each_kind_of_row_is_counted_and_can_be_kept(read):
    graph = read(MIXED)
    assert graph.notes == (
        "4 of 7 rows used",
        "left out 1 refused, 1 unanswered, 1 with an address that is no host",
    )
    for word, host in {"refused": C, "unanswered": D, "non-hosts": "239.1.1.1"}.items():
        assert edges_of(read(MIXED, keep=word)) - edges_of(graph) == {f"{A}>{host}"}
    assert read(MIXED, keep="all").edges == 6
    assert weights_of(read(MIXED, weight="orig_bytes"))[f"{A}>{B}"] == 10
    assert not read(MIXED, directed=False).directed


@pytest.mark.parametrize(("exposure", "scales"), [("inbound", [0, 1, 0]), ("any", [0, 1, 1])])
def test_hosts_outside_the_subnets_become_exposure(tmp_path, exposure, scales):
    (path := tmp_path / "conn.log").write_text(MIXED)
    for subnets in ("10.0.0.0/24,fd00::/8", None):
        network = load_network(path, None, Reading(subnets=subnets, exposure=exposure))
        assert (list(network.graph.labels), network.graph.edges) == ([A, B, C], 1)
        assert network.alpha_scale.tolist() == scales
    assert load_network(path, None, Reading(subnets="private")).alpha_scale is None


def test_files_folders_patterns_and_archives_make_one_graph(tmp_path):
    (folder := tmp_path / "logs" / "day").mkdir(parents=True)
    (folder / "conn.1.log.gz").write_bytes(gzip.compress((ZEEK + zeek(A, B)).encode()))
    (folder / "conn.2.log").write_bytes(vpc(B, C, 22, 0).encode("utf-16"))
    with zipfile.ZipFile(folder / "conn.3.zip", "w") as archive:
        archive.writestr("a", bz2.compress(zeek_json(A, B, 22, 0).encode()))
        archive.writestr("b", zeek_json(C, D, 22, 0))
    files = sorted(map(str, folder.iterdir()))
    expected = {f"{A}>{B}": 2, f"{B}>{C}": 1, f"{C}>{D}": 1}
    for source in (tmp_path, f"{folder}/conn.*", ",".join(files), [*files, files[0]]):
        assert weights_of(gpusim.graph(source, weight="connections")) == expected
    (folder / "dns.log").write_text(f"#fields\tid.orig_h\tid.resp_h\n{A}\t{B}\n")
    (folder / "notes.txt").write_text("a b\n")
    with pytest.warns(GpusimWarning, match="left out 2 files of other kinds"):
        assert weights_of(gpusim.graph(tmp_path, weight="connections")) == expected
    with pytest.raises(InputError, match="no such file"):
        gpusim.graph([*files, tmp_path / "absent"])


@pytest.mark.parametrize("log", WRITERS)
def test_the_size_of_a_block_does_not_matter(log, read, monkeypatch):
    header, write, footer = WRITERS[log]
    rows = "".join(write(f"10.0.1.{n % 7}", f"10.0.2.{n % 5}", 22, n % 3) for n in range(30))
    text = (header + rows + header + rows + footer.partition("Summary")[0]).replace("\n", "\r\n")
    whole = read(text, weight="connections")
    monkeypatch.setattr(parts, "BLOCK", 333)
    pieces = read(text, weight="connections")
    assert (pieces.fingerprint, pieces.notes) == (whole.fingerprint, whole.notes)
    assert set(whole.weights) == {2}


@pytest.mark.parametrize("wrap", [io.BufferedReader, lambda stream: stream])
def test_standard_input(monkeypatch, wrap):
    for text, edges in ((ZEEK + zeek(A, B), {f"{A}>{B}"}), ("a b\n", {"a-b"})):
        stream = wrap(io.BytesIO(gzip.compress(text.encode())))
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
        assert edges_of(gpusim.graph("-")) == edges


def test_a_log_saved_as_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (VPC.split(), [B, A, 22, 50000, 6, "ACCEPT", 18], [A, C, 5000, 22, 6, "REJECT", 2]):
        book.active.append(row)
    book.save(tmp_path / "flows.xlsx")
    assert edges_of(gpusim.graph(tmp_path / "flows.xlsx")) == {f"{A}>{B}"}


def test_fields_may_change_where_the_log_says_so(read):
    text = f"{ZEEK}{zeek(A, B)}#fields\tid.resp_h\tid.orig_h\n{D}\t{C}\n"
    assert edges_of(read(text)) == {f"{A}>{B}", f"{C}>{D}"}


@pytest.mark.parametrize("log", ["zeek", "zeek json", "vpc"])
def test_a_line_cut_short_is_reported(log, read):
    header, write, _ = WRITERS[log]
    with pytest.warns(GpusimWarning, match="1 damaged line"):
        graph = read(header + write(A, B, 22, 0) + write(C, D, 22, 1)[:25])
    assert edges_of(graph) == {f"{A}>{B}"}


def test_other_tables_are_logs_only_on_request(read):
    text = f"client,server,port,action\n{A},{B},22,allow\n{B},{C},22,deny\n{C},{D},80,allow\n"
    graph = read(text, format="flows", source="client", target="server", ports=22)
    assert edges_of(graph) == {f"{A}>{B}"}
    plain = read(f"src_ip,dst_ip,dst_port\n{A},{B},22\n")
    assert not plain.directed
    assert re.findall("--[a-z]+", " ".join(plain.notes)) == ["--format"]
    counts = f"time,user,source,destination,count\nt,u,{A},{B},5\n"
    assert [read(counts, weight=name).weights[0] for name in ("count", "connections")] == [5, 1]
    assert read(MIXED, source="id.orig_h", target="id.resp_h").directed
    assert "SF" in read(MIXED, source="id.orig_h", target="conn_state").labels
    assert set(EXPORTS) == {*DIALECTS, *bloodhound.TITLES}
    with pytest.warns(GpusimWarning, match="not a connection log, so --ports does not apply"):
        read("a b\n", ports=22)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ZEEK + zeek(A, B, state="S0"), {}, "no connection between hosts.*1 unanswered.*--keep"),
        (ZEEK, {}, "no connection between hosts"),
        (MIXED, {"weight": "size"}, "--weight connections, or one of 'orig_bytes'.$"),
        (MIXED, {"weight": "proto"}, "'tcp', which is not a number"),
        (MIXED, {"ports": "22-"}, "ports must be"),
        (MIXED, {"ports": 70000}, "ports must be"),
        (MIXED, {"subnets": "10.0.0/8"}, "subnets must be"),
        (MIXED, {"keep": "dropped"}, "Choose from"),
        ("5,U1@DOM1,C1,C2\n", {"ports": 22}, "no column of ports"),
        ("a b\n", {"format": "zeek"}, "not laid out as --format zeek"),
        (f"3 eni-0a1b2c3d4e {A} {B} ACCEPT\n", {}, "custom format, without a header"),
        (VPC + "dstaddr srcaddr srcport dstport protocol action tcp-flags\n", {}, "fields change"),
        (gzip.compress((MIXED * 50).encode(), mtime=0)[:-9], {}, "damaged or cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_log_may_not_unpack_without_limit(read, monkeypatch):
    monkeypatch.setattr(parts, "FREE_EXPANSION", 1000)
    with pytest.raises(InputError, match="past the limit"):
        read(gzip.compress((ZEEK + zeek(A, B) * 50_000).encode()))
