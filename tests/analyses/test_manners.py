"""What every function and every result has in common."""

import copy
import inspect
import pickle
import typing

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusim
from gpusim.cli.app import REQUESTS

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
RING, QUICK = "ring:n=6", {"replicas": 20, "t_end": 5, "seed": 3}
CALLS = {
    "simulate": ([RING], QUICK | {"per_node": True}),
    "sweep": ([RING], QUICK | {"gamma": "0.1,0.2"}),
    "solve": ([RING], {}),
    "compare": ([RING, "star:n=6"], QUICK),
    "tune": ([RING], QUICK | {"omega": 0.01}),
    "risk": ([RING], QUICK | {"threshold": 0.5, "epsilon": 0.1}),
    "harden": ([RING], QUICK | {"budget": 1}),
    "explain": ([RING], QUICK),
    "breach": ([RING], QUICK | {"to": "3"}),
}
FUNCTIONS = [name for name in gpusim.__all__ if inspect.isfunction(getattr(gpusim, name))]
NAMED = """<graphml><key id="d" for="node" attr.name="label" attr.type="string"/>
<graph edgedefault="undirected"><node id="n0"><data key="d">web &lt;b&gt;</data></node>
<node id="n1"><data key="d">db</data></node><edge source="n0" target="n1"/></graph></graphml>"""


@pytest.fixture(scope="module", params=CALLS)
def call(request):
    arguments, options = CALLS[request.param]
    return request.param, getattr(gpusim, request.param)(*arguments, **options)


def test_a_result_has_the_common_manners(call):
    name, result = call
    assert type(result) is getattr(gpusim, type(result).__name__)
    assert result.seed == CALLS[name][1].get("seed")
    assert isinstance(result.to_pandas(), pd.DataFrame)
    assert result.plot().axes
    assert "<table" in result._repr_html_()
    assert [key for key in result.to_dict() if not hasattr(result, key)] == []
    assert set(result.to_dict()) <= set(dir(result))
    with pytest.raises(AttributeError, match="no_such_key"):
        _ = result.no_such_key
    assert str(pickle.loads(pickle.dumps(result))) == str(copy.copy(result)) == str(result)


def test_print_gives_the_commands_report(call, cli):
    name, result = call
    arguments, options = CALLS[name]
    flags = [f"--{k.replace('_', '-')}{'' if v is True else f'={v}'}" for k, v in options.items()]
    assert cli(name, *arguments, *flags).out == f"{result}\n"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_explains_every_parameter(name):
    function = getattr(gpusim, name)
    hints, text = typing.get_type_hints(function), inspect.getdoc(function)
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind != parameter.VAR_POSITIONAL:
            assert parameter.name in hints
            assert parameter.name in text
    assert ("The model: " in text) == ("nodes" in hints)


@pytest.mark.parametrize("name", [name for name in gpusim.__all__ if name[0].isupper()])
def test_the_methods_hints_resolve(name):
    kind = getattr(gpusim, name)
    for method in {"to_dict", "to_pandas", "plot"} & set(dir(kind)):
        assert "return" in typing.get_type_hints(getattr(kind, method))


@pytest.mark.parametrize("name", ["compare", "tune", "risk"])
def test_every_study_takes_a_target_and_a_picture(name, tmp_path):
    arguments, options = CALLS[name]
    path = tmp_path / "picture.svg"
    found = getattr(gpusim, name)(*arguments, **options, target_se=0.01, plot=path).to_dict()
    assert found["replicas"] > QUICK["replicas"]
    assert found["target_se"] == 0.01
    assert 0 < found.get("difference_se", found.get("probability_se", found.get("q_se"))) < 0.01
    assert path.stat().st_size


@pytest.mark.parametrize(
    ("function", "graph", "slip", "meant"),
    [
        (gpusim.solve, "regular:n=1e9,degree=3", "gama", "gamma"),
        (gpusim.simulate, RING, "tmax", "t_end"),
        (gpusim.sweep, RING, "tau", "gamma"),
        (gpusim.tune, RING, "replica", "replicas"),
        (gpusim.graph, RING, "wieght", "weight"),
    ],
)
def test_an_unknown_keyword_names_the_one_that_was_meant(function, graph, slip, meant):
    with pytest.raises(TypeError, match=f"{slip!r}. Did you mean {meant!r}"):
        function(graph, **{slip: 5})


@pytest.mark.parametrize("function", [gpusim.solve, gpusim.sweep, gpusim.simulate])
@pytest.mark.parametrize("kind", [dict, lambda rates: pd.DataFrame([rates])])
def test_rates_by_node_are_refused_with_the_remedy(function, kind):
    with pytest.raises(gpusim.InputError, match=r"beta=1 and nodes=\{'recovery_scale'"):
        function(nx.path_graph(3), beta=kind({0: 0.1, 1: 0.2, 2: 0.3}))


def test_that_remedy_gives_the_right_value():
    nodes = {"recovery_scale": {0: 0.1, 1: 0.2, 2: 0.3}}
    q = gpusim.solve(nx.path_graph(3), beta=1, nodes=nodes).points[0].q
    assert q == pytest.approx(0.32136, abs=5e-6)


def test_trajectories_can_fall():
    run = gpusim.simulate(RING, **QUICK, initial="compromised", trajectories=True)
    assert -6 <= np.diff(run.trajectories).min() < 0


@pytest.mark.parametrize("function", [gpusim.simulate, gpusim.sweep])
def test_a_drawn_seed_survives_netcdf(function, tmp_path):
    import xarray

    run = function(RING, replicas=5, t_end=3, per_node=True, trajectories=True)
    run.to_xarray().to_netcdf(tmp_path / "run.nc", engine="scipy")
    with xarray.open_dataset(tmp_path / "run.nc", engine="scipy") as saved:
        assert np.all(function(RING, replicas=5, t_end=3, seed=saved.attrs["seed"]).q == run.q)


def test_node_results_go_back_onto_the_callers_graph():
    grid = nx.grid_2d_graph(2, 3)
    exposed = {"alpha_scale": {node: float(node == (1, 2)) for node in grid}}
    for function, more in ((gpusim.simulate, QUICK), (gpusim.solve, {})):
        found = function(grid, gamma=0, alpha=1, nodes=exposed, per_node=True, **more).by_node()
        assert found.keys() == set(grid)
        assert [node for node, q in found.items() if q] == [(1, 2)]


def test_display_names_come_back_and_stay_text(tmp_path):
    (path := tmp_path / "named.graphml").write_text(NAMED)
    names, out = {"n0": "web <b>", "n1": "db"}, tmp_path / "run"
    run = gpusim.simulate(path, **QUICK, per_node=True, out=out)
    assert run.display_names == gpusim.load(out).display_names == names
    assert pd.read_csv(out / "nodes.csv")["name"].tolist() == list(names.values())
    assert gpusim.solve(path, per_node=True).display_names == names
    swept = gpusim.sweep(path, **QUICK, per_node=True)
    assert swept.to_dict()["graphs"][0]["display_names"] == names
    assert "web &lt;b&gt;" in run._repr_html_()


@pytest.mark.parametrize("name", REQUESTS)
def test_every_commands_help_has_an_example_that_parses(name, cli):
    import typer

    from gpusim.cli.app import app

    example = REQUESTS[name].example
    assert f"gpusim {example}" in cli(name, "--help").out
    command = typer.main.get_command(app).commands[name]
    command.make_context(name, example.split()[1:])


def test_a_foreign_flag_names_ours(cli):
    outcome = cli("simulate", RING, "--tmax", 5)
    assert (outcome.code, "--t-end" in outcome.err) == (2, True)


def test_text_is_no_switch():
    with pytest.raises(gpusim.InputError, match="directed must be True or False"):
        gpusim.graph(RING, directed="false")


def test_a_misplaced_argument_names_the_function():
    with pytest.raises(TypeError, match=r"simulate\(\): too many positional"):
        gpusim.simulate(RING, 0.1)


def test_a_named_series_of_rates_is_a_grid_and_says_so():
    with pytest.warns(gpusim.GpusimWarning, match="a point of its own.*recovery_scale"):
        solved = gpusim.solve(nx.path_graph("ab"), beta=pd.Series({"a": 0.1, "b": 0.2}))
    assert len(solved.points) == 2


def test_an_output_that_was_not_kept_is_no_attribute():
    run = gpusim.simulate(RING, **QUICK)
    assert not hasattr(run, "trajectories")
    with pytest.raises(gpusim.InputError, match="trajectories=True"):
        _ = run.trajectories
