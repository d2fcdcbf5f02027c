import subprocess
import sys

import pytest

import gpusim
from support.shared import shared_file

SHORT = ("--t-end", 40, "--burn-in", 30, "--replicas", 30, "--seed", 1)


def test_simulate_prints_the_promised_keys(cli):
    document = cli("simulate", "star:n=6", *SHORT, "--per-node", "--json").json
    expected = gpusim.simulate("star:n=6", t_end=40, burn_in=30, replicas=30, seed=1)
    assert (document["q"], document["q_se"], document["seed"]) == (expected.q, expected.q_se, 1)
    assert document["times"] == list(range(41))
    assert (document["mean"], document["std"]) == (expected.mean.tolist(), expected.std.tolist())
    assert list(document["node_q"]) == list("012345")
    assert (document["replicas"], document["method"]) == (30, expected.method)
    assert document["backend"] in ("cpu", "numpy")


def test_one_replica_has_no_standard_error_and_the_json_stays_strict(cli):
    document = cli("simulate", "ring:n=5", *SHORT, "--replicas", 1, "--json").json
    assert document["q_se"] is None
    assert set(document["std"]) == {None}
    assert "nan" not in cli("simulate", "ring:n=5", *SHORT, "--replicas", 1).out


def test_sweep_prints_a_row_for_each_graph_and_point(cli):
    command = ("sweep", "ring:n=5", "star:n=5", "--alpha", "0.1:0.3:0.1", *SHORT)
    points = cli(*command, "--json").json["points"]
    assert {"graph", "alpha", "beta", "gamma", "eta", "q", "q_se"} <= set(points[0])
    rows = [line.split() for line in cli(*command).out.splitlines()[2:8]]
    assert [(row[0], float(row[1]), float(row[5])) for row in rows] == [
        (point["graph"], point["alpha"], round(point["q"], 5)) for point in points
    ]


def test_labels_stay_text_on_the_terminal(cli, tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\n[bold]a,b\x1b[2J\n")
    screen = cli("simulate", tmp_path / "edges.csv", *SHORT, "--per-node").out
    assert "[bold]a" in screen
    assert "\x1b" not in screen


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("simulate", "ring:n=5", "--alpha", "-0.1"), "alpha must be"),
        (("simulate", "nowhere.txt"), "nowhere.txt"),
        (("simulate", "regular:n=5,degree=3"), "degree"),
        (("sweep", "ring:n=5", "--beta", "0.5:0.1:0.1"), "empty"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith("error: ")
    assert message in outcome.err


def test_the_main_job(cli, core):
    grid = [word for rate in ("alpha", "beta", "gamma") for word in (f"--{rate}", "0.1:0.5:0.1")]
    document = cli(
        "sweep",
        shared_file("graphs/as20000102.txt"),
        *grid,
        "--replicas",
        10,
        "--seed",
        1,
        "--json",
    ).json
    assert (len(document["points"]), document["backend"]) == (125, "cpu")
    # Scaling every rate only changes the unit of time.
    slowest, fastest = document["points"][0], document["points"][-1]
    assert slowest["q"] == pytest.approx(fastest["q"], abs=4 * (slowest["q_se"] + fastest["q_se"]))


def test_help_loads_no_heavy_library():
    program = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules));"
        "from gpusim.cli.app import main; main(['--help'])"
    )
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "scipy", "pandas", "networkx", "matplotlib", "rich"} & set(loaded)
