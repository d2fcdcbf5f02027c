"""The `compare`, `tune` and `risk` commands."""

import pytest

import gpusim

QUICK = ("--replicas", 30, "--t-end", 10, "--seed", 1)
COMMANDS = {
    "compare": ("ring:n=6", "star:n=6"),
    "tune": ("ring:n=6", "--omega", 0.02),
    "risk": ("ring:n=6", "--threshold", "1/3", "--epsilon", 0.05),
}
each_command = pytest.mark.parametrize("command", COMMANDS)


def prose(outcome):
    assert outcome.code == 0, outcome.err
    return " ".join(outcome.out.split())


@each_command
def test_a_drawn_seed_repeats_the_steady_run(cli, command):
    first = cli(command, *COMMANDS[command], *QUICK[:4], "--json").json
    assert (first["initial"], first["burn_in"], first["unmet"]) == ("steady", 0, 0)
    assert first["look_back"] > 0
    again = cli(command, *COMMANDS[command], *QUICK[:4], "--json", "--seed", first["seed"]).json
    assert again == first


@each_command
def test_back_ends_agree_bit_for_bit(cli, core, command):
    cpu, numpy = (
        cli(command, *COMMANDS[command], *QUICK, "--json", "--backend", name).json
        for name in ("cpu", "numpy")
    )
    assert cpu | {"backend": "numpy"} == numpy


def test_a_cluster_gives_the_same_answers(cli):
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster:
        for command, arguments in COMMANDS.items():
            line = (command, *arguments, *QUICK, "--json")
            assert cli(*line, "--scheduler", cluster.scheduler_address).json == cli(*line).json


@each_command
def test_unmet_lanes_are_owned_up_to(cli, command):
    outcome = cli(command, *COMMANDS[command], *QUICK, "--max-look-back", 0.5)
    assert "None was dropped" in prose(outcome)
    assert "steady state was not reached" in outcome.err


@each_command
def test_a_plot_is_saved_and_its_path_is_checked_first(cli, tmp_path, command):
    assert cli(command, *COMMANDS[command], *QUICK, "--plot", tmp_path / "a.svg").code == 0
    assert "<svg" in (tmp_path / "a.svg").read_text()
    refused = cli(command, "missing.csv", *COMMANDS[command][1:], "--plot", "a.gif")
    assert (refused.code, refused.out) == (2, "")
    assert ".png" in refused.err


def test_risk_has_the_fixed_keys_and_matches_the_library(cli):
    document = cli("risk", *COMMANDS["risk"], *QUICK, "--json").json
    result = gpusim.risk("ring:n=6", threshold=1 / 3, epsilon=0.05, replicas=30, t_end=10, seed=1)
    for key in ("probability", "paper_sufficient", "paper_necessary", "sufficient", "necessary"):
        assert document[key] == getattr(result, key)
    assert (document["interval"], document["threshold_nodes"]) == (list(result.interval), 2)


@pytest.mark.parametrize(
    ("line", "lead", "rest"),
    [
        (
            "risk ring:n=100 --threshold 50% --epsilon 0.05 --alpha 0.3 --beta 0.7 --gamma 0",
            "Yes, for certain",
            "Proposition 5.5 is false",
        ),
        ("risk ring:n=40 --threshold 0.7 --epsilon 1e-3", "Undecided", "3,688 replicas would"),
        ("risk ring:n=6 --threshold 0 --epsilon 0.2 --find all", "No, for certain", "No gamma"),
        ("tune ring:n=6 --omega 0.09 --alpha 0.5", "Best: raise beta", "4.2(1) prefers"),
        ("tune ring:n=6 --omega 0.1 --alpha 0.3 --gamma 0", "A tie between", "Left out: cut gamma"),
        ("tune ring:n=6 --budget 2 --cost-beta inf", "Of a budget of 2", "which leaves 1.95"),
        ("compare complete:n=9 ring:n=9", "ring:n=9 is more secure", "The simulation agrees"),
        ("compare ring:n=9 ring:n=9", "It is a tie", "Degrees: equal"),
        ("compare ring:n=9 star:n=9 --degrees-only", "The degrees favour neither", "at d = 2"),
    ],
)
def test_the_answer_comes_first(cli, line, lead, rest):
    text = prose(cli(*line.split(), *QUICK))
    assert text.startswith(lead)
    assert rest in text
    assert cli(*line.split(), *QUICK, "--json").json


def test_files_reach_the_model(cli, tmp_path):
    (tmp_path / "g.csv").write_text("source,target,w\na,b,0\n")
    (tmp_path / "n.csv").write_text("node,alpha_scale,recovery_scale\na,1,0\nb,0,1\n")
    files = (
        tmp_path / "g.csv",
        "--nodes",
        tmp_path / "n.csv",
        "--threshold",
        0.5,
        "--epsilon",
        0.1,
    )
    # Node a is lost for good, and reaches b only if the weight is ignored.
    assert cli("risk", *files, *QUICK, "--weight", "w", "--json").json["q"] == 0.5
    assert cli("risk", *files, *QUICK, "--json").json["q"] > 0.5


@pytest.mark.parametrize(
    ("line", "lead"),
    [
        (
            "risk ring:n=100 --threshold 0.3 --epsilon 0.2 --initial secure --t-end 1",
            "Yes from a secure start, at t = 1:",
        ),
        (
            "risk ring:n=100 --threshold 0 --epsilon 0.2 --alpha 0 --initial compromised --t-end 2",
            "No from a compromised start, averaged over t = 1 to 2:",
        ),
        (
            "tune ring:n=10 --omega 0.09 --alpha 0.1 --beta 0.1 --initial secure --t-end 1",
            "From a secure start, at t = 1: Best: cut alpha",
        ),
        (
            "compare complete:n=30 ring:n=30 --initial secure --t-end 5",
            "From a secure start, averaged over t = 1 to 5: ring:n=30 is more secure",
        ),
    ],
)
def test_a_window_of_time_is_named_and_does_not_judge_the_paper(cli, line, lead):
    arguments = (*line.split(), "--replicas", 100, "--seed", 1)
    text = prose(cli(*arguments))
    assert text.startswith(lead)
    assert "the steady state" in text
    assert "--initial steady" in text
    assert not any(words in text for words in ("agrees", "is false", "for certain", "is silent"))
    assert cli(*arguments, "--json").json["paper_disagrees"] is None


def test_a_budget_is_not_spent_for_nothing(cli):
    line = ("tune", "ring:n=50", "--budget", 20, *QUICK)
    text = prose(cli(*line))
    assert text.startswith("Of a budget of 20, spend 0.05 to cut alpha to 0, which leaves 19.95")
    assert "A tie between alpha only and split: alpha only costs least." in text
    document = cli(*line, "--json").json
    assert (document["best"], document["split"]["unspent"]) == (["alpha only", "split"], 19.95)
    assert prose(cli(*line, "--alpha", 0)).startswith("No use of a budget of 20 was shown to help")


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (("harden", "--budget", 1, "--replicas", 20, "--t-end", 5), "Patch n0 (hub)."),
        (("harden", "--budget", 1, "--replicas", 20, "--t-end", 5, "--links"), "n0 (hub)"),
        (("simulate", "--per-node", "--replicas", 20, "--t-end", 5), "n3 (pc 3)"),
        (("solve", "--per-node"), "n3 (pc 3)"),
    ],
)
def test_tables_show_display_names_beside_ids(cli, tmp_path, command, expected):
    import networkx

    star = networkx.relabel_nodes(networkx.star_graph(4), "n{}".format)
    networkx.set_node_attributes(
        star, {f"n{n}": f"pc {n}" if n else "hub" for n in range(5)}, "label"
    )
    networkx.write_graphml(star, path := tmp_path / "star.graphml")
    seed = ("--seed", 1) * (command[0] != "solve")
    assert expected in cli(*command, path, *seed).out
