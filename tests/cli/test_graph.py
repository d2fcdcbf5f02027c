import gzip
import io

import pytest


def test_json_and_the_one_line_on_what_was_read(cli, tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("a b 1\nb a 1\nb b 1\nb c 1\nd d 1\n")
    outcome = cli("graph", path, "--json")
    expected = {"nodes": 4, "edges": 2, "directed": False, "self_loops_dropped": 2}
    expected |= {"duplicates_merged": 1, "isolated_nodes": 1, "hubs": {"b": 2, "a": 1, "c": 1}}
    assert expected.items() <= outcome.json.items()
    assert outcome.err == (
        f"Read {path} (edge list): 4 nodes, 2 edges, undirected; 2 self-loops dropped; 1 repeated "
        "edge merged; the file declares no direction; column 3 ignored (--weight 3 uses it).\n"
    )
    assert cli("graph", path, "--directed", "--json").json["edges"] == 3


def test_a_generated_graph_is_saved_with_its_isolated_nodes(cli, tmp_path):
    made = cli("graph", "random:n=200,p=0.005", "--out", tmp_path / "new/g.txt", "--json").json
    assert made["isolated_nodes"] > 0
    assert cli("graph", tmp_path / "new/g.txt", "--json").json["fingerprint"] == made["fingerprint"]


def test_standard_input(cli, monkeypatch):
    piped = io.BytesIO(gzip.compress(b"digraph { a -> b }"))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(piped))
    outcome = cli("graph", "-", "--json")
    assert outcome.json["directed"]
    assert outcome.err.startswith("Read standard input (DOT)")


def test_labels_reach_the_terminal_as_text(cli, tmp_path):
    (tmp_path / "g.csv").write_text("hub,[red]x[/red]\nhub,\x1b[2Jy\n")
    out = cli("graph", tmp_path / "g.csv").out
    assert "[red]x[/red] (1)" in out
    assert "\\x1b[2Jy (1)" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("absent.csv", "no such file"),
        ("regular:n=5,degree=3", "even"),
        ("complete:n=1e7", "memory"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, argument, cause):
    outcome = cli("graph", argument, "--json")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
