"""`show`, and the options that `simulate` and `sweep` share with it."""

import pytest

import gpusim
from support.runs import GRAPH, SHORT, SHORT_FLAGS, Interrupt, interrupt_at_first_save, pieces

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
FLAGS = (GRAPH, *SHORT_FLAGS, "--seed", 5, "--replicas", 20)


@pytest.mark.parametrize(
    "command",
    [
        ("simulate", "--per-node"),
        ("sweep", "--alpha", "0.1,0.2", "--theory", "--initial", "steady"),
        ("sweep", "--alpha", "0.1,30", "--target-se", 0.02),
    ],
)
def test_show_prints_what_the_run_printed(cli, tmp_path, command):
    ran = cli(*command, *FLAGS, "--out", tmp_path)
    assert ran.code == 0, ran.err
    assert cli("show", tmp_path).out == ran.out == cli(*command, *FLAGS).out
    assert cli("show", tmp_path, "--json").json == cli(*command, *FLAGS, "--json").json


@pytest.mark.parametrize("command", ["simulate", "sweep"])
def test_a_run_with_nothing_saved_yet_is_shown(cli, tmp_path, command):
    with pytest.raises(KeyboardInterrupt):
        getattr(gpusim, command)(
            GRAPH, out=tmp_path, progress=Interrupt(0), initial="steady", **SHORT
        )
    for piece in pieces(tmp_path):
        piece.unlink()
    shown = cli("show", tmp_path)
    assert "0 replicas so far (unfinished)" in shown.out
    assert "nan" not in shown.out
    assert "0% of its replicas" in shown.err
    document = cli("show", tmp_path, "--json").json
    assert (document["finished"], document.get("points", [document])[0]["q"]) == (False, None)
    assert "nothing to plot" in cli("show", tmp_path, "--plot", tmp_path / "a.png").err


def test_a_part_finished_sweep_is_printed_and_plotted(cli, tmp_path, monkeypatch):
    stop = interrupt_at_first_save(tmp_path, monkeypatch)
    arguments = {"alpha": [0.1, 30], "per_node": True, "replicas": 5, **SHORT}
    with pytest.raises(KeyboardInterrupt):
        gpusim.sweep(GRAPH, out=tmp_path, threads=1, progress=stop, **arguments)
    shown = cli("show", tmp_path, "--plot", tmp_path / "a.svg")
    assert "0 to 5 replicas so far" in shown.out
    assert shown.out.splitlines()[2].split() == ["0.1", "0.2", "0.1", "0", "-", "-", "-", "0"]
    assert b"<svg" in (tmp_path / "a.svg").read_bytes()


def test_show_names_what_is_wrong_with_its_path(cli, tmp_path):
    for path, said in ((tmp_path / "none", "does not exist"), (tmp_path, "no readable gpusim run")):
        shown = cli("show", path)
        assert (shown.code, shown.out) == (2, "")
        assert said in shown.err


def test_a_picture_may_go_in_the_new_directory(cli, tmp_path):
    cli("simulate", *FLAGS, "--out", tmp_path / "run", "--plot", tmp_path / "run" / "c.png")
    assert (tmp_path / "run" / "c.png").read_bytes().startswith(b"\x89PNG")


def test_theory_has_the_values_of_solve(cli):
    grid = ("ring:n=5", "--alpha", "0.1,0.2")
    swept = cli("sweep", "star:n=4", *grid, "--t-end", 2, "--theory", "--json").json["points"]
    solved = cli("solve", *grid, "--json").json["points"]
    for name in ("q_exact", "q_pair", "q_mean_field", "q_renewal", "lower_bound", "upper_bound"):
        assert [point[name] for point in swept[2:]] == [point[name] for point in solved]
    assert f"{solved[0]['q_exact']:.5f}" in cli("sweep", *grid, "--t-end", 2, "--theory").out


@pytest.mark.parametrize("saved", [False, True])
def test_a_failure_to_plot_or_solve_keeps_the_results(cli, tmp_path, monkeypatch, saved):
    def fail(*_):
        raise ZeroDivisionError("broken")

    monkeypatch.setattr("gpusim.output.plots.save_plot", fail)
    monkeypatch.setattr("gpusim.theory.evaluate.theory_columns", fail)
    out = ("--out", tmp_path / "run") * saved
    ran = cli("sweep", *FLAGS, *out, "--theory", "--plot", tmp_path / "a.png", "--json")
    assert ran.json == cli("sweep", *FLAGS, "--json").json
    assert "picture was not saved" in ran.err
    assert "Theory is left out" in ran.err


def test_theory_can_be_added_later_and_rebuilt(cli, tmp_path):
    command = ("sweep", "ring:n=5", *FLAGS[1:], "--out", tmp_path, "--json")
    assert "q_pair" not in cli(*command).json["points"][0]
    solved = cli(*command, "--theory").json
    assert "q_pair" in (tmp_path / "summary.csv").read_text()
    (tmp_path / "theory.npz").write_bytes(b"")
    assert "theory.npz is damaged" in cli("show", tmp_path).err
    assert cli(*command, "--theory").json == cli("show", tmp_path, "--json").json == solved
