"""`fit` from end to end."""

import shlex
import shutil

import networkx as nx
import pandas as pd
import pytest

import gpusim
from support.incidents import Site, simulate_log, untraced
from support.shared import ROOT

EXAMPLE = ROOT / "docs/example"
YEAR = ("--start", "2025-01-01", "--end", "2025-12-31")
OFFICE = (EXAMPLE / "office.csv", "--nodes", EXAMPLE / "office-nodes.csv", *YEAR)
LOG = EXAMPLE / "office-incidents.csv"
RATES = ["alpha", "beta", "gamma"]


def titles(result):
    return [axes.get_title() for axes in result.plot().axes]


def test_a_log_that_can_be_worked_by_hand():
    rows = [("a", 1.5, 5, "outside"), ("b", 2, 8, "a"), ("c", 7, None, "b")]
    result = gpusim.fit(nx.path_graph("abc"), incidents=rows, start=0, end=10)
    # Compromised for 3.5 + 6 + 3 days. Exposed: a-b for 0.5 + 3 days, and b-c for 5 + 2.
    assert [result.alpha, result.beta, result.gamma] == pytest.approx(
        [1 / 17.5, 2 / 12.5, 2 / 10.5]
    )
    assert (result.traced, result.separable, result.exponential) == (3, True, None)
    assert result.to_pandas()["exposure"].tolist() == pytest.approx([17.5, 12.5, 10.5])


def test_the_example_gives_back_its_rates_in_any_unit(cli):
    daily = cli("fit", *OFFICE, "--incidents", LOG, "--json").json
    frame = pd.read_csv(LOG, comment="#", parse_dates=["compromised", "cleaned"])
    watch = {"start": pd.Timestamp(YEAR[1]), "end": YEAR[3]}
    weekly = gpusim.fit(OFFICE[0], nodes=OFFICE[2], incidents=frame, unit="week", **watch)
    for name, truth in zip(RATES, (0.001, 0.1, 0.02), strict=True):
        low, high = daily[f"{name}_interval"]
        assert low < truth < high < 2.5 * low
        assert weekly.rates[name].value == pytest.approx(7 * daily[name])
    assert titles(weekly)[0] == "The log tells alpha from gamma"
    assert titles(weekly)[1].startswith("Dwell times may be exponential")


def test_the_printed_command_sweeps_the_draws(cli, core, tmp_path):
    out = tmp_path / "my draws.csv"
    saving = ("--out", out, "--draws", 3, "--seed", 1, "--undirected")
    printed = cli("fit", *OFFICE, "--incidents", LOG, *saving).out.splitlines()[-1]
    assert "--undirected" in printed
    assert "office-nodes.csv" in printed
    points = cli(*shlex.split(printed)[1:], "--json").json["points"]
    saved = pd.read_csv(out, converters=dict.fromkeys(RATES, float))
    assert [[point[name] for name in RATES] for point in points] == saved.to_numpy().tolist()
    again = gpusim.fit(OFFICE[0], nodes=OFFICE[2], incidents=LOG, start=YEAR[1], end=YEAR[3])
    assert again.draws(3, seed=1).equals(saved)


def test_it_says_when_alpha_and_gamma_blur_and_sources_mend_that():
    graph = nx.complete_graph(40)
    rows = simulate_log(Site(graph), 0.1, 0.2, 0.01, 80, seed=1)
    with pytest.warns(gpusim.GpusimWarning, match="cannot tell alpha from gamma"):
        blurred = gpusim.fit(graph, incidents=untraced(rows), start=30, end=80)
    assert "cannot tell alpha from gamma" in str(blurred)
    assert titles(blurred)[0] == "The log cannot tell alpha from gamma"
    assert blurred.draws(seed=1).corr()["alpha"]["gamma"] < -0.9
    some = [[*row[:3], None if at % 3 else row[3]] for at, row in enumerate(rows)]
    assert gpusim.fit(graph, incidents=some, start=30, end=80).separable


def test_it_says_when_dwell_times_are_not_exponential():
    graph = nx.path_graph(50)
    rows = simulate_log(
        Site(graph), 0.02, 0.2, 0.05, 100, 1, dwell=lambda rng: rng.uniform(0.5, 1.5)
    )
    with pytest.warns(gpusim.GpusimWarning, match="not exponential"):
        result = gpusim.fit(graph, incidents=rows, start=0, end=100)
    assert "Dwell times are not exponential" in str(result)
    assert titles(result)[1].startswith("Dwell times are not exponential")


def test_a_rate_that_had_no_chance_is_null_and_is_not_drawn(cli, tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\na,b\n")
    (tmp_path / "log.csv").write_text("host,compromised,cleaned\nb,1,3\n")
    files = (tmp_path / "graph.csv", "--incidents", tmp_path / "log.csv", "--directed")
    saving = ("--out", tmp_path / "draws.csv", "--plot", tmp_path / "fit.svg")
    found = cli("fit", *files, "--start", 0, "--end", 9, *saving, "--json").json
    assert (found["gamma"], found["gamma_interval"]) == (None, [0, None])
    assert "--gamma RATE" in found["command"]
    assert list(pd.read_csv(tmp_path / "draws.csv")) == ["alpha", "beta"]
    assert (tmp_path / "fit.svg").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--out", "log.csv"), "would overwrite"),
        (("--out", "draws.xlsx"), "in .csv"),
        (("--out", "nowhere/draws.csv"), "Cannot write"),
        (("--draws", 5), "Add --out"),
        (("--unit", "moons"), "Unknown unit 'moons'"),
        (("--date-order", "us"), "Choose from dmy"),
    ],
)
def test_bad_options(cli, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    shutil.copy(LOG, "log.csv")
    outcome = cli("fit", *OFFICE, "--incidents", "log.csv", *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in " ".join(outcome.err.split())
    assert (tmp_path / "log.csv").read_bytes() == LOG.read_bytes()
