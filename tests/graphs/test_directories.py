"""Active Directory collections, against their JSON."""

import json
import pickle
import re
import warnings
import zipfile
from itertools import pairwise

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.io.exports import parts
from gpusim.io.exports.directory import Directory
from gpusim.io.exports.rights import WEIGHTS
from gpusim.io.inputs import load_network
from support.edges import weights_of
from support.shared import ROOT, shared_file

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
OFFICE = ROOT / "docs/example/office-ad"


def short(name):
    return re.sub("[@.]OFFICE.EXAMPLE", "", name)


def arcs_of(graph, name=str):
    """{(source, kind, target), ...}"""
    return {
        (name(graph.labels[graph.sources[edge]]), kind, name(graph.labels[graph.targets[edge]]))
        for edge in range(graph.edges)
        for kind in graph.link_kind(edge).split("/")
    }


def flagged(graph, flags):
    return {short(label) for label, flag in zip(graph.labels, flags, strict=True) if flag}


def collection(type, *records, version=6):
    records = [{"ObjectIdentifier": "X", "Properties": {"enabled": True}} | r for r in records]
    meta = {"type": type, "count": 0, "version": version}
    return json.dumps({"data" if version > 3 else type: records, "meta": meta})


def ref(*ids):
    return [{"ObjectIdentifier": id, "ObjectType": "Group"} for id in ids]


def results(items):
    return {"Collected": True, "Results": items}


def ace(right, detail=""):
    return {"Aces": [{"PrincipalSID": "a", "RightName": right, "AceType": detail}]}


def trust(direction, type):
    return {"Trusts": [{"TargetDomainSid": "a", "TrustDirection": direction, "TrustType": type}]}


def remote_desktop(*allowed):
    right = {"Privilege": "SeRemoteInteractiveLogonRight", **results(ref(*allowed))}
    group = {"ObjectIdentifier": "X-555", **results(ref("a", "b"))}
    return {"LocalGroups": [group], "UserRights": [right]}


@pytest.mark.parametrize(
    ("record", "arcs"),
    [
        ({"Members": ref("a")}, "a MemberOf X"),
        ({"Members": [{"MemberId": "a"}, {"MemberId": None}]}, "a MemberOf X"),
        ({"PrimaryGroupSid": "a"}, "X MemberOf a"),
        (ace("Owner"), "a Owns X"),
        (ace("ExtendedRight", "User-Force-Change-Password"), "a ForceChangePassword X"),
        (ace("WriteProperty", "AllowedToAct"), "a AddAllowedToAct X"),
        (ace("Enroll"), ""),
        (ace("GetChanges"), ""),
        (ace("SomethingNew"), ""),
        ({"Sessions": results([{"ComputerSID": "X", "UserSID": "a"}])}, "X HasSession a"),
        ({"Sessions": [{"ComputerId": "X", "UserId": "a"}]}, "X HasSession a"),
        ({"LocalAdmins": results(ref("a"))}, "a AdminTo X"),
        ({"LocalAdmins": {"Collected": False, "Results": ref("a")}}, ""),
        ({"LocalGroups": [{"ObjectIdentifier": "X-580", **results(ref("a"))}]}, "a CanPSRemote X"),
        ({"LocalGroups": [{"ObjectIdentifier": "X-545", **results(ref("a"))}]}, ""),
        (remote_desktop("X-555"), "a CanRDP X, b CanRDP X"),
        (remote_desktop("b", "c"), "b CanRDP X"),
        ({"GPOChanges": {"DcomUsers": ref("a"), "AffectedComputers": ref("b")}}, "a ExecuteDCOM b"),
        ({"LocalAdmins": [{"MemberId": "a"}], "Computers": ["b"]}, "a AdminTo b, X Contains b"),
        ({"AllowedToDelegate": ["a"]}, "X AllowedToDelegate a"),
        ({"AllowedToAct": ref("a")}, "a AllowedToAct X"),
        ({"HasSIDHistory": ref("a")}, "X HasSIDHistory a"),
        ({"SpnTargets": [{"ComputerSID": "a", "Port": 1433}]}, "X SQLAdmin a"),
        ({"ContainedBy": ref("a")[0], "ChildObjects": ref("b")}, "a Contains X, X Contains b"),
        ({"Links": [{"GUID": "a"}], "ContainedBy": None}, "a GPLink X"),
        ({"IsDC": True, "DomainSID": "a"}, "X DCFor a"),
        (trust("Inbound", "ParentChild"), "X SameForestTrust a"),
        (trust(2, 0), "a SameForestTrust X"),
        (trust("Bidirectional", "External"), ""),
    ],
)
def test_arcs_point_the_way_of_attack(read, record, arcs):
    expected = {tuple(arc.split()) for arc in arcs.split(", ") if arc}
    for version in (3, 6):
        assert arcs_of(read(collection("computers", record, version=version))) == expected


NODES = st.integers(0, 5)


@given(st.sets(st.tuples(NODES, NODES), max_size=9), st.sets(NODES), st.sets(NODES))
def test_dcsync_reaches_exactly_those_who_hold_both_rights(memberships, changes, everything):
    directory, inherits = Directory(), nx.DiGraph(list(memberships))
    inherits.add_nodes_from(range(6))
    *_, domain = map(directory.node, range(7))
    for member, group in memberships:
        directory.link(member, "MemberOf", group)
    for kind, holders in (("GetChanges", changes), ("GetChangesAll", everything)):
        for holder in holders:
            directory.link(holder, kind, domain)
    graph = directory.listing("test", "test", {}, False).to_graph("test", None)
    groups = {node: {node} | nx.descendants(inherits, node) for node in inherits}
    expected = {str(node) for node, own in groups.items() if own & changes and own & everything}
    assert nx.ancestors(graph.to_networkx(), "6") == expected


def test_the_example_collection():
    graph = pickle.loads(pickle.dumps(gpusim.graph(OFFICE)))
    arcs = arcs_of(graph, short)
    assert {arc[0] for arc in arcs if arc[1] == "DCSync"} == {"BACKUP-ADMIN"}
    captions = {short(graph.link_caption(edge)) for edge in range(graph.edges)}
    assert "HELPDESK –ForceChangePassword→ BACKUP-ADMIN" in captions
    active = flagged(graph, graph.node_columns["alpha_scale"])
    assert (len(active), active) == (12, flagged(graph, graph.node_columns["value"]))
    assert flagged(graph, graph.patchable) == active | {"OLD-ADMIN"}
    valued = gpusim.graph(OFFICE, high_value=True).node_columns["value"]
    high = {"ADMINISTRATOR", "DOMAIN ADMINS", "DOMAIN-CONTROLLER", "OFFICE.EXAMPLE"}
    assert flagged(graph, valued) == high


def test_a_node_table_overrides_only_the_cells_that_it_fills():
    table = {
        "node": ["helpdesk@office.example", "S-1-5-21-1-2-3-500", "OLD-ADMIN@OFFICE.EXAMPLE"],
        "value": [7, 9, None],
        "gamma_scale": [None, None, 2],
    }
    plain, network = load_network(OFFICE), load_network(OFFICE, table)
    assert flagged(plain.graph, network.value != plain.value) == {"HELPDESK", "ADMINISTRATOR"}
    assert network.value.sum() == 11 + 7 + 9
    assert network.graph.node_columns["value"].sum() == 12
    assert network.alpha_scale.tolist() == plain.alpha_scale.tolist()
    assert flagged(plain.graph, network.gamma_scale != 1) == {"OLD-ADMIN"}


def test_weights_by_kind(read, tmp_path):
    rights = ["CanRDP", "Owns", "GenericAll", "Enroll"]
    text = collection("users", {"Aces": [ace(r)["Aces"][0] for r in rights], "Members": ref("b")})
    graph = read(text)
    assert weights_of(graph) == {"a>X": 1, "b>X": 100}
    assert graph.link_kind(0) == "GenericAll/Owns/CanRDP"
    assert "left out the rights 1 Enroll" in graph.notes
    (table := tmp_path / "weights.csv").write_text("Kind;Weight\nenroll;3\nMemberOf;0\n")
    for chosen in ("enroll=3, MemberOf=0", {"Enroll": 3, "memberof": 0}, table, str(table)):
        assert weights_of(read(text, kind_weights=chosen)) == {"a>X": 3}
    for chosen, message in (("Own=1", "Did you mean Owns"), ("Owns=-1", "0 or more")):
        with pytest.raises(InputError, match=message):
            read(text, kind_weights=chosen)


def test_the_manual_lists_every_weight():
    rows = re.findall(r"^\| ([\d.]+) \|.*\|(.*)\|$", (ROOT / "docs/exports.md").read_text(), re.M)
    listed = {kind: float(weight) for weight, row in rows for kind in re.findall(r"`(\w+)`", row)}
    assert listed == WEIGHTS


def test_objects_go_by_id(tmp_path):
    twins = [{"ObjectIdentifier": id, "Properties": {"name": "TWIN"}} for id in ("p", "q")]
    gone = {"ObjectIdentifier": "r", "IsDeleted": True, "Members": ref("p")}
    (tmp_path / "1.json").write_text(collection("users", *twins, gone, {"Members": ref("P", "s")}))
    (tmp_path / "2.json").write_text(collection("users", {"Members": ref("q")}))
    (tmp_path / "3.json").write_text('{"meta": {"type": "deleted", "count": 1}, "data": ["s"]}')
    graph = gpusim.graph(tmp_path)
    assert list(graph.labels) == ["TWIN (p)", "TWIN (q)", "X"]
    assert arcs_of(graph) == {("TWIN (p)", "MemberOf", "X"), ("TWIN (q)", "MemberOf", "X")}


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        # 13 administrators that computers list, and 9 more that policies add.
        ("bh-ce-ad_sampledata.zip", {"AdminTo": 22, "HasSession": 29, "ForceChangePassword": 52}),
        ("bh-legacy-goodhound.zip", {"AdminTo": 5, "GenericAll": 19668, "AllExtendedRights": 521}),
        ("bh-v6-fixture", {"AdminTo": 2, "HasSession": 5, "Owns": 81, "WriteDacl": 129}),
        ("adsynth-apoc.json", {"AdminTo": 33, "GPLink": 182, "HasSession": 611}),
        ("opengraph-minimal.json", {"Knows": 1}),
    ],
)
def test_other_peoples_collections_have_the_counts_of_their_manifest(name, counts):
    kinds = [kind for _, kind, _ in arcs_of(gpusim.graph(shared_file(f"exports/{name}")))]
    assert {kind: kinds.count(kind) for kind in counts} == counts


def test_everyone_is_in_the_implicit_groups():
    arcs = arcs_of(gpusim.graph(shared_file("exports/bh-ce-ad_sampledata.zip")))
    chain = [f"{name}@PHANTOM.CORP" for name in ("DOMAIN USERS", "AUTHENTICATED USERS", "EVERYONE")]
    assert {(chain[0], "MemberOf", chain[1]), (chain[1], "MemberOf", chain[2])} <= arcs


def test_apoc_and_opengraph_agree(read):
    nodes = {"u": "User", "g": "Group", "d": "Domain"}
    edges = [("u", "MemberOf", "g"), ("u", "GetChanges", "d"), ("g", "GetChangesAll", "d")]
    edges += [("g", "ADCSESC1", "d")]
    apoc = [
        {"type": "relationship", "label": kind, "start": {"id": ord(u)}, "end": {"id": ord(v)}}
        for u, kind, v in edges
    ]
    apoc += [
        {"type": "node", "id": ord(id), "labels": ["Base", type], "properties": {"name": id * 2}}
        for id, type in nodes.items()
    ]
    graph = {
        "edges": [
            {"kind": kind, "start": {"value": u}, "end": {"value": v * 2, "match_by": "name"}}
            for u, kind, v in edges
        ],
        "nodes": [{"id": n, "kinds": [t], "properties": {"name": n * 2}} for n, t in nodes.items()],
    }
    expected = {("uu", "MemberOf", "gg"), ("uu", "DCSync", "dd"), ("gg", "ADCSESC1", "dd")}
    for text in ("\n".join(map(json.dumps, apoc)), json.dumps({"graph": graph})):
        found = read(text)
        assert (arcs_of(found), flagged(found, found.patchable)) == (expected, {"uu"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (collection("users", {})[:-5], "damaged or cut short"),
        (collection("users", {"Aces": [{}]}), "'principalsid' is missing"),
        (collection("users", {"Members": [[1]]}), "not laid out as SharpHound"),
        (collection("users"), "holds no objects"),
        ('{"users": [{"Name": "A", "Aces": []}], "meta": {"type": "users"}}', "older than"),
        (
            '{"graph": {"edges": [{"kind": "K", "start": {"value": "a", "match_by": "name"}, '
            '"end": {"value": "b"}}]}}',
            "'a', which fits 0 nodes",
        ),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_archive_has_limits_and_holds_one_kind_of_export(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("users.json", collection("users", {}) + " " * 10**6)
        archive.write(ROOT / "docs/example/office-conn.log", "conn.log")
    with pytest.raises(InputError, match="both a connection log"):
        gpusim.graph(path)
    monkeypatch.setattr(parts, "FREE_EXPANSION", 1000)
    with pytest.raises(InputError, match="past the limit"):
        gpusim.graph(path)


def test_saving_says_what_the_file_cannot_hold(tmp_path):
    with pytest.warns(GpusimWarning, match="links and weights only"):
        gpusim.graph(OFFICE, out=tmp_path / "office.graphml")


def test_mulval_offers_only_facts_by_their_text(tmp_path):
    warnings.filterwarnings("ignore", ".*AND nodes as OR")
    rows = ['1,"execCode(web,root)","OR",0', '2,"RULE 2 (exploit)","AND",0']
    rows += ['3,"vulExists(web,x)","LEAF",1', '10,"attackerLocated(internet)","LEAF",1']
    (tmp_path / "ARCS.CSV").write_text("2,10,-1\n1,2,-1\n2,3,-1\n")
    alone = gpusim.graph(tmp_path / "ARCS.CSV")
    assert flagged(alone, alone.patchable) == {"3", "10"}
    (tmp_path / "VERTICES.CSV").write_text("\n".join(rows))
    nodes = [re.sub(r'(\d+),"(.*)",".*",(\d)', r'\1 [label="\1:\2:\3"];', row) for row in rows]
    (tmp_path / "a.dot").write_text(f"digraph G {{ {' '.join(nodes)} 10 -> 2; 3 -> 2; 2 -> 1 }}")
    for name in ("ARCS.CSV", "a.dot"):
        graph = gpusim.graph(tmp_path / name)
        assert graph.fingerprint == alone.fingerprint
        offered = map(graph.labels.caption, graph.patchable.nonzero()[0])
        assert list(offered) == ["3 (vulExists(web,x))"]


def raw_rights(path):
    """Straight from the JSON: each id's record, and the ids' relations with their kinds."""
    with zipfile.ZipFile(path) as archive:
        files = [json.loads(archive.read(name)) for name in archive.namelist()]
    records, found = {}, nx.MultiDiGraph()
    for type, record in ((file["meta"]["type"], r) for file in files for r in file["data"]):
        own = record["ObjectIdentifier"]
        records[own] = record["Properties"] | {"type": type}
        inward = [(a["PrincipalSID"], a["RightName"]) for a in record["Aces"]]
        inward += [(m["ObjectIdentifier"], "MemberOf") for m in record.get("Members", [])]
        inward += [(x["ObjectIdentifier"], "AllowedToAct") for x in record.get("AllowedToAct", [])]
        inward += [((record.get("ContainedBy") or {}).get("ObjectIdentifier"), "Contains")]
        inward += [(link["GUID"], "GPLink") for link in record.get("Links", [])]
        for group in record.get("LocalGroups", []):
            if group["ObjectIdentifier"].endswith("-544"):
                inward += [(m["ObjectIdentifier"], "AdminTo") for m in group["Results"]]
        outward = [(record.get("PrimaryGroupSID"), "MemberOf")]
        outward += [(record["DomainSID"], "DCFor")] if record.get("IsDC") else []
        for field in ("AllowedToDelegate", "HasSIDHistory", "DumpSMSAPassword"):
            outward += [(x["ObjectIdentifier"], field) for x in record.get(field, [])]
        for field in ("Sessions", "PrivilegedSessions", "RegistrySessions"):
            outward += [
                (x["UserSID"], "HasSession") for x in record.get(field, {}).get("Results", [])
            ]
        for other in record.get("Trusts", []):
            if other["TrustType"] == "ParentChild":
                outward += [(other["TargetDomainSid"], "SameForestTrust")]
        found.add_edges_from((other, own, kind) for other, kind in inward if other)
        found.add_edges_from((own, other, kind) for other, kind in outward if other)
    return records, found


def test_paths_to_domain_admins_are_in_the_json(core, cli):
    path, target = shared_file("exports/bh-ce-ad_sampledata.zip"), "DOMAIN ADMINS@PHANTOM.CORP"
    rates = ("--alpha", 0.001, "--gamma", 0.005, "--replicas", 500, "--seed", 1)
    answer = cli("explain", path, "--to", target, *rates, "--top", 60, "--json").json
    records, found = raw_rights(path)
    ids = {record["name"]: id for id, record in records.items()}
    ids |= {f"{record['name']} ({id})": id for id, record in records.items()}
    memberships = nx.DiGraph([(u, v) for u, v, kind in found.edges if kind == "MemberOf"])

    def controls(source, target):
        if any(WEIGHTS[kind] for kind in found.get_edge_data(source, target, default=())):
            return True
        groups = {source} | (
            nx.descendants(memberships, source) if source in memberships else set()
        )
        held = {kind for group in groups for kind in found.get_edge_data(group, target, default=())}
        return {"GetChanges", "GetChangesAll"} <= held

    paths = [[ids[name] for name in row["hosts"]] for row in answer["paths"]]
    assert len(paths) >= 20
    assert max(map(len, paths)) >= 4
    for steps in paths:
        assert records[steps[0]]["enabled"]
        assert steps[-1] == ids[target]
        assert [pair for pair in pairwise(steps) if not controls(*pair)] == []
    assert not controls(ids["DOMAIN USERS@PHANTOM.CORP"], ids[target])
    assert {records[ids[row["host"]]]["type"] for row in answer["hosts"]} == {"users", "computers"}
