import io

import networkx as nx
import pytest


def prose(outcome):
    assert outcome.code == 0, outcome.err
    return " ".join(outcome.out.split())


def test_json(cli):
    (point,) = cli("solve", "regular:n=2000,degree=10", "--alpha", 0.001, "--json").json["points"]
    assert [point[rate] for rate in ("alpha", "beta", "gamma", "eta")] == [0.001, 0.2, 0.1, 0]
    assert point["renewal_roots"] == pytest.approx([0.0052393, 0.4245868, 0.7940682], abs=5e-8)
    assert point["q_renewal"] == point["renewal_roots"][-1]
    assert point["lower_bound"] < point["q_pair"] < point["q_mean_field"] < point["upper_bound"]
    assert point["q_exact"] is None


def test_the_answer_comes_first_and_the_paper_is_contradicted(cli):
    text = prose(cli("solve", "regular:n=2000,degree=5", "--alpha", 0.002, "--beta", 0.25))
    assert text.startswith("In the long run, about 43.6% of nodes are compromised")
    assert "(Theorem 2.3) gives q = 0.00826. That disagrees" in text
    assert "disagrees" not in prose(cli("solve", "ring:n=5", "--gamma", 0))


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("complete:n=100 --alpha 0.002 --gamma 0.003", "32.6 of 100. This is exact."),
        ("regular:n=2000,degree=10 --alpha 0.001", "largest of 3 roots"),
        ("regular:n=2000,degree=5 --alpha 0", "60% (mean field). That is the endemic level"),
        ("regular:n=2000,degree=5 --beta 1e-5", "about 99.998% of nodes"),
        ("power-law:n=1e9,min-degree=2,exponent=1.5", "between 20% and 77.9% of nodes"),
        ("random:n=1e9,p=4e-9 --beta 0.1,0.2", "At 2 of 2 points only the bounds"),
        ("ring:n=4 --alpha 0.1,0.3 --gamma 0", "Most compromised in the long run: 60% of nodes"),
    ],
)
def test_what_is_said(cli, arguments, phrase):
    assert phrase in prose(cli("solve", *arguments.split()))


def test_files_of_points_nodes_and_weights(cli, tmp_path):
    graph = nx.DiGraph([("[b]web", "db", {"load": 2})])
    nx.write_graphml(graph, tmp_path / "net.graphml")
    (tmp_path / "nodes.csv").write_text("node,alpha_scale\ndb,0\n")
    (tmp_path / "points.csv").write_text("alpha,gamma\n0.05,0.1\n0.2,0\n")
    arguments = ["solve", tmp_path / "net.graphml", "--weight", "load", "--per-node"]
    arguments += ["--nodes", tmp_path / "nodes.csv", "--points", tmp_path / "points.csv"]
    first, second = cli(*arguments, "--json").json["points"]
    assert first["node_q"] == pytest.approx({"[b]web": 0.2, "db": 9 / 70})
    assert second["node_q"] == {"[b]web": 0.5, "db": 0}
    text = prose(cli(*arguments))
    assert "[b]web 0.20000 0.20000 0.20000 db 0.12857" in text
    assert "does not apply with weights or multipliers" in text


def test_a_histogram_named_outright(cli, tmp_path):
    (tmp_path / "h.txt").write_text("k n\n5 2000\n")
    (point,) = cli("solve", "--histogram", tmp_path / "h.txt", "--json").json["points"]
    assert point["q_renewal"] == pytest.approx(0.598550, abs=5e-7)


@pytest.mark.parametrize(
    "arguments", ["", "ring:n=5 --beta x", "ring:n=5 --degrees-only --per-node", "absent.csv"]
)
def test_bad_input_exits_with_one_message(cli, arguments):
    outcome = cli("solve", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith("error: ")


def test_a_histogram_can_be_piped_in(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"degree,count\n5,2000\n")))
    (point,) = cli("solve", "-", "--json").json["points"]
    assert point["q_renewal"] == pytest.approx(0.598550, abs=1e-6)


RARE = ("solve", "barabasi-albert:n=50,m=2", "--gamma", 0.06, "--alpha")


@pytest.mark.parametrize(
    ("alpha", "lead"),
    [("1e-6", "In the long run, between 0.0005% and"), ("1e-6,0.05", "At 1 of 2 points outbreaks")],
)
def test_rare_outbreaks_lead_with_the_bounds_and_do_not_judge_the_paper(cli, alpha, lead):
    text = prose(cli(*RARE, alpha))
    assert text.startswith(lead)
    assert "about 14.3% while an outbreak lasts" in text
    assert "simulate --initial steady" in text
    assert "disagrees" not in text
    assert "long run: about 14.3%" not in text
    point = cli(*RARE, alpha, "--json").json["points"][0]
    assert (point["may_die_out"], point["paper_disagrees"]) == (True, None)


@pytest.mark.parametrize(
    "row",
    [
        "regular:n=2000,degree=5,seed=1",
        "random:n=2000,p=0.002,seed=1",
        "barabasi-albert:n=2000,m=2,seed=1",
        "regular:n=2000,degree=5,seed=1 --alpha 0.1 --beta 0.5",
        "regular:n=2000,degree=5,seed=1 --alpha 0.002 --beta 0.25",
    ],
)
def test_outbreaks_are_not_called_rare_where_the_pair_approximation_is_right(cli, row):
    (point,) = cli("solve", *row.split(), "--json").json["points"]
    assert (point["may_die_out"], point["paper_disagrees"]) == (False, True)
