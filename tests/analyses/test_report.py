"""`report`: its figures against exact ones, what it says, and that its command repeats it."""

import html
import io
import logging
import pickle
import re
import shlex
import warnings
from importlib import import_module

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import gpusim
from gpusim import GpusimWarning, InputError
from gpusim.options.reporting import ReportRequest
from gpusim.output.text.report import share

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning"),
    pytest.mark.usefixtures("core"),
]
analysis = import_module("gpusim.analyses.report")

EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3), (5, 6), (1, 7), (7, 4)]
RATES = {"alpha": 0.01, "beta": 0.25, "gamma": 0.15}
STATES = np.arange(256)[:, None] >> np.arange(8) & 1
QUICK = {"out": None, "replicas": 8, "budget": 1, "top": 3, "seed": 1}


def generator(alpha, beta, gamma):
    """Over all 2^8 states."""
    adjacency, rates = nx.to_numpy_array(nx.Graph(EDGES), range(8)), np.zeros((256, 256))
    flips = np.where(STATES, beta, alpha + gamma * STATES @ adjacency)
    np.put_along_axis(rates, np.arange(256)[:, None] ^ 1 << np.arange(8), flips, 1)
    return rates - np.diag(rates.sum(axis=1))


def steady(**rates):
    balance = generator(**rates).T
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(256)[0])


def words(page):
    page = re.sub(r"<(style|script)>.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (graph := folder / "two triangles.txt").write_text("".join(f"h{a} h{b}\n" for a, b in EDGES))
    out = folder / "report.html"
    return gpusim.report(graph, to="h6", budget=2, unit="day", out=out, seed=1, **RATES), out


def test_the_figures_are_the_exact_ones(made):
    result, law = made[0], steady(**RATES)
    assert abs(result.objective - law @ STATES[:, 6]) < 4 * result.objective_se
    # A mean over time varies no more than one sample does.
    exact, replicas = law @ STATES, result.simulation.replicas
    assert (abs(result.probabilities - exact) < 4 * np.sqrt(exact / replicas)).all()
    assert (abs(result.probabilities - exact[::-1]) > 4 * np.sqrt(exact / replicas)).any()
    tails = np.cumsum(np.bincount(STATES.sum(axis=1), law)[::-1])[::-1]
    for often in (0.05, 0.01):
        assert result.bad_day(often) == np.flatnonzero(tails >= often).max()
    assert result.hardening.chosen[0] == "h5"  # The only way to the target, which is not offered.


def test_each_rate_is_halved_and_doubled(made):
    variations = made[0].variations
    assert {each[:2] for each in variations} == {(x, by) for x in RATES for by in (0.5, 2)}
    for rate, factor, found, _ in variations:
        exact = steady(**RATES | {rate: RATES[rate] * factor}) @ STATES[:, 6]
        assert abs(found.mean - exact) < 4 * found.se < abs(found.mean - made[0].objective)


def test_the_breach_is_followed_until_it_is_likely(made):
    breach, before = made[0].breach, STATES[:, 6] == 0
    missed = expm(generator(**RATES)[before][:, before] * breach.median_time)[0].sum()
    assert abs(missed - 0.5) < 4 * 0.5 / breach.replicas**0.5
    assert breach.probability[-1] > 0.75


def test_the_page_says_what_was_found_in_plain_words(made):
    result, text = made[0], words(made[1].read_text("utf-8"))
    percent = f"{100 * result.objective:.2g}%"
    assert f"two triangles.txt The target, h6, is compromised about {percent} of the time." in text
    assert f"On a bad day {result.bad_day()} hosts or more" in text
    assert f"Time to a breach {result.breach.median_time:.3g} days" in text
    assert "1. Patch h5" in text
    assert "8 nodes, 10 edges" in text  # The reader's note, which Python does not show unasked.
    assert "default" not in text
    assert not re.search(r"\b(lane|pack|tally|clock|look-back|tick|uniformized|nan|None)s?\b", text)


def test_a_share_is_written_as_a_person_would():
    shares = -0.0, 3.14e-5, 0.0371, 0.996, 1
    assert list(map(share, shares)) == ["0%", "0.0031%", "3.7%", "over 99%", "100%"]


def test_the_command_on_the_page_makes_the_same_page(made, cli):
    result, out = made
    page = out.read_text("utf-8")
    command = words(re.search(r"<pre>.*</pre>", page)[0])
    out.unlink()
    again = cli(*shlex.split(command)[1:], "--threads", 1)
    assert out.read_text("utf-8") == page
    assert again.out == f"{result}\n"
    assert again.err.count("Read ") == 1


def test_a_report_has_the_common_manners(made):
    result = made[0]
    assert [key for key in result.to_dict() if not hasattr(result, key)] == []
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert result.to_pandas().set_index("host").probability["h6"] == result.objective
    assert result._repr_html_() in made[1].read_text("utf-8")


@pytest.mark.parametrize(
    "options",
    [
        {"directed": False, "weight": 2, "eta": 1e-7, "t_end": 20, "initial": "random:3"},
        {"to": ["a b", "it's"], "links": True, "budget": 3, "gamma": 0.1 + 0.2},
        {"ports": [22, "80-90"], "exposure": "any", "keep": "all", "high_value": True},
    ],
)
def test_any_option_survives_the_command(options, cli, monkeypatch):
    def spelled(**given):
        commands.append(ReportRequest(**given).command(7))
        raise InputError("That is far enough.")

    commands = [ReportRequest("my net.csv", out="r.html", **options).command(7)]
    monkeypatch.setattr(gpusim, "report", spelled, raising=False)
    cli(*shlex.split(commands[0])[1:])
    assert commands == commands[:1] * 2
    assert all(name.replace("_", "-") in commands[0] for name in options)


def test_python_objects_get_a_python_call_that_repeats_them():
    graph = nx.path_graph(["a,b", "c", "d"])
    first = gpusim.report(graph, **QUICK | {"seed": None}, to=["a,b"], gamma=0.3)
    assert first.command.startswith("gpusim.report(graph=graph, ")
    assert f"seed={first.seed}" in first.command  # It was drawn.
    assert eval(first.command).to_dict() == first.to_dict()


def test_standard_input_is_read_once_and_default_rates_are_flagged(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"a b\nb c\n")))
    out = tmp_path / "r.html"
    found = cli("report", "-", "--out", out, "--beta", 1, "--replicas", 8, "--json").json
    assert found["default_rates"] == ["alpha", "gamma"]
    assert len(found["hardening"]["chosen"]) == 3  # The usual budget is more than there are.
    assert "The rates alpha and gamma are still the default" in words(out.read_text("utf-8"))


def test_what_a_part_says_is_on_the_page_and_still_reaches_the_caller(monkeypatch, caplog):
    def fail(_):
        logging.getLogger("gpusim").info("A quiet note.")
        logging.getLogger("gpusim").warning("A loud note.")
        warnings.warn("Another library's <doubt>.", FutureWarning, stacklevel=1)
        raise gpusim.ResourceError("It does not fit.")

    monkeypatch.setattr(analysis, "_simulate", fail)
    caplog.set_level(logging.WARNING, "gpusim")
    caplog.handler.setLevel(logging.NOTSET)
    with pytest.warns((GpusimWarning, FutureWarning)) as given:
        result = gpusim.report("ring:n=4", **QUICK, progress=(fractions := []).append)
    assert fractions == sorted(fractions)
    assert fractions[0] < fractions[-1] == 1
    text = words(result._repr_html_())
    assert [str(each.message) for each in given] == [each.message for each in result.warnings]
    assert all(str(each.message) in text for each in given)
    assert [each.category for each in given].count(FutureWarning) == 1
    assert {each.filename for each in given} == {__file__}
    assert "A quiet note. A loud note." in text
    assert caplog.messages == ["A loud note."]
    assert logging.getLogger("gpusim").filters == []
    assert result.unanswered == {"simulation": "It does not fit."}
    assert "On a bad day Not known It does not fit." in text
    assert "1. Patch host" in text


def test_a_target_out_of_reach_leaves_the_rest_standing():
    graph, nodes = nx.DiGraph([("safe", "a"), ("a", "b")]), {"alpha_scale": {"safe": 0}}
    result = gpusim.report(graph, nodes=nodes, to="safe", **QUICK)
    text = words(result._repr_html_())
    assert "No attack can reach safe." in text
    assert "Time to a breach Never" in text
    assert "Nothing needs fixing" in text
    assert "from 400 simulated moments, so a figure under 25% is rough" in text
    assert result.bad_day() == 2


def test_a_steady_state_that_is_not_reached_is_given_as_a_range():
    rates = {"alpha": 1e-4, "beta": 0.1, "gamma": 0.2, "max_look_back": 20}
    with pytest.warns(GpusimWarning) as given:
        result = gpusim.report("complete:n=8", **rates, **QUICK)
    assert any("steady state was not reached" in str(each.message) for each in given)
    low, high = result.objective_interval
    assert (
        low < 8 * gpusim.solve("complete:n=8", alpha=1e-4, beta=0.1, gamma=0.2).points[0].q < high
    )
    text = words(result._repr_html_())
    assert float(re.search(r"Between \S+ and (\S+) of 8 hosts are compromised", text)[1]) <= 8
    assert "On a bad day Not known The simulation did not reach the long run." in text


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"alpha": 0}, "No attack can reach any host that counts."),
        ({"beta": 0}, "the answer stays at 3."),
        ({"links": True, "candidates": [(0, 1)]}, "1. Cut 0 – 1"),
        ({"to": "0,1,2"}, "There is no host to patch, other than a target."),
        ({"nodes": {"price": {0: 1, 1: 9, 2: 9}}, "cost": "price"}, "1. Patch host 0"),
        ({"initial": [0], "t_end": 2}, "from a given start, averaged over t = 1 to 2."),
    ],
)
def test_other_questions_get_a_page(options, expected):
    assert expected in words(gpusim.report(nx.path_graph(3), **QUICK, **options)._repr_html_())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "network.csv"], "must end in .html"),
        (["--out", "missing/r.html"], "no folder 'missing' for the page"),
        (["--out", "r.html", "--to", "nobody"], "nobody"),
        (["--out", "r.html", "--budget", 9], "only 3 hosts"),
        (["--out", "r.html", "--cost", "price"], "needs a --budget"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(arguments, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("report", "ring:n=3", *arguments)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert message in outcome.err
