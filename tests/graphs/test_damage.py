"""Damaged and oversized input gives gpusim's own error."""

import gzip
import io
import pickle
import zipfile
from contextlib import suppress
from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusim
from gpusim import GpusimError, InputError
from gpusim.io.formats import FORMATS
from support.edges import SAVED_ENDINGS

WRITTEN = {
    "matrix": b",a,b,c\na,0,1,0\nb,1,0,2\nc,0,2,0\n",
    "konect": b"% bip unweighted\n% 3 2 2\n1 1 1\n1 2 1\n2 2 1\n",
    "brite": b"Topology: ( 2 Nodes, 1 Edges )\nNodes: (2)\n0 1\n1 1\nEdges: (1)\n0 0 1 1 1 1 U\n",
}
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;"#%*-0[]{}<>&=\\\x00\xff'),
    b"",
    b"9" * 30,
    b"1e999",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 30, 10**6]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=3,
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={"weight": st.sampled_from(["weight", 3]), "format": st.sampled_from(FORMATS)},
)


@cache
def sample(kind, folder):
    if kind in WRITTEN:
        return WRITTEN[kind]
    network = nx.DiGraph([("a", "b c", {"weight": 0.5}), ("b c", "7", {"weight": 2})])
    network.add_node("é")
    gpusim.graph(network, weight="weight", out=folder / f"sample.{kind}")
    return (folder / f"sample.{kind}").read_bytes()


@pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
@pytest.mark.parametrize("kind", [*SAVED_ENDINGS, *WRITTEN])
@settings(max_examples=40)
@given(edits=EDITS, options=OPTIONS)
def test_damage_gives_a_sound_graph_or_our_own_error(tmp_path_factory, kind, edits, options):
    folder = tmp_path_factory.getbasetemp()
    data = sample(kind, folder)
    for share, removed, inserted in edits:
        at = int(share * len(data))
        data = data[:at] + inserted + data[at + removed :]
    (folder / f"damaged.{kind}").write_bytes(data)
    with suppress(GpusimError):
        graph = gpusim.graph(folder / f"damaged.{kind}", **options)
        assert len(set(graph.labels)) == graph.nodes > 0
        assert graph.in_degrees.sum() == graph.edges * (1 if graph.directed else 2)


@pytest.mark.parametrize(
    "text",
    [
        "<graphml>" + "<a>" * 10**5,
        "graph [" + "a [" * 10**5,
        "graph {" + "{" * 10**5,
        '{"nodes":' + "[" * 10**6,
    ],
    ids=["xml", "gml", "dot", "json"],
)
def test_deep_nesting(read, text):
    with pytest.raises(InputError, match="nested"):
        read(text)


def test_links_between_huge_groups(read):
    group = "{" + " ".join(map(str, range(4000))) + "}"
    with pytest.raises(InputError, match="past the limit"):
        read(f"graph {{ {group} -- {group} }}")


def test_a_line_without_end(read):
    with pytest.raises(InputError, match="line 2: the line is longer"):
        read("a b\n" + "x" * 17_000_000)


@pytest.mark.parametrize("packer", ["gzip", "zip"])
def test_runaway_decompression(read, monkeypatch, packer):
    monkeypatch.setattr("gpusim.io.tables.opening.FREE_EXPANSION", 10**5)
    data, file = b"0 1\n" * 10**5, io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("edges.txt", data)
    with pytest.raises(InputError, match="unpack it first"):
        read(gzip.compress(data) if packer == "gzip" else file.getvalue())


def test_entities_are_never_expanded(read, tmp_path):
    own = tmp_path / "own.txt"
    own.write_text("text")
    for entity in ('"text"', f'SYSTEM "{own.as_uri()}"'):
        doctype = f"<!DOCTYPE graphml [<!ENTITY e {entity}>]>"
        with pytest.raises(InputError, match="entities"):
            read(doctype + '<graphml><graph><node id="a">&e;</node></graph></graphml>')
    gpusim.graph("ring:n=3", out=tmp_path / "ring.xlsx")
    file = io.BytesIO()
    with zipfile.ZipFile(tmp_path / "ring.xlsx") as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, b'<!DOCTYPE x [<!ENTITY e "a">]>' * ("sheet1" in name) + old.read(name)
            )
    with pytest.raises(InputError, match="entities"):
        read(file.getvalue())


def test_nothing_is_unpickled(read):
    file = io.BytesIO()
    np.savez(file, np.array([[0, 1], [1, 0]], object))
    for data in (pickle.dumps(nx.path_graph(3)), file.getvalue()):
        with pytest.raises(InputError, match="never opened"):
            read(data)
