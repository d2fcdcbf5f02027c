"""Saved runs with phases, a random start or the susceptibility. Never rewrite version2/."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pytest

import gpusim
from support.runs import GRAPH, SHORT, assert_same_result, contents

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
STORED = Path(__file__).parent / "version2"
TABLE = [{"time": 0.5, "alpha_scale": 4}, {"time": 1.25, "graph": "ring:n=14"}]
EVERYTHING = {"phases": TABLE, "period": 2, "initial": "random:25%", "susceptibility": True}


def sweep(out, replicas=6, **changes):
    run = {"alpha": [0, 0.1], "series": True, "theory": True, **SHORT, **EVERYTHING} | changes
    return gpusim.sweep(GRAPH, "ring:n=20", replicas=replicas, out=out, **run)


@pytest.mark.parametrize(
    ("more", "version"),
    [
        ({}, 1),
        ({"phases": TABLE, "initial": "steady"}, 2),
        ({"phases": TABLE, "method": "event-driven"}, 2),
        ({"initial": "random:2"}, 2),
        ({"initial": {0: 0.5}}, 2),
        ({"susceptibility": True}, 2),
    ],
)
def test_a_run_carries_on_and_loads_whole(tmp_path, eager_saves, more, version):
    run = SHORT | {"series": True, "per_node": True} | more
    gpusim.sweep(GRAPH, replicas=7, out=tmp_path, **run)
    extended = gpusim.sweep(GRAPH, replicas=20, out=tmp_path, **run)
    plain, loaded = gpusim.sweep(GRAPH, replicas=20, **run), gpusim.load(tmp_path)
    assert_same_result(loaded, plain)
    assert loaded.to_dict() == extended.to_dict() == plain.to_dict()
    assert (str(loaded), loaded[0].q_interval) == (str(plain), plain[0].q_interval)
    assert json.loads((tmp_path / "manifest.json").read_text())["format_version"] == version


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"phases": None, "period": None}, "phases is on there and off here"),
        ({"period": 3}, "period is 2 there and 3 here"),
        ({"phases": [TABLE[0] | {"alpha_scale": 5}, TABLE[1]]}, "alpha_scale of phase 1 is 4"),
        ({"phases": [*TABLE, {"time": 1.5}]}, "number of phases is 2 there and 3 here"),
        ({"phases": [TABLE[0], TABLE[1] | {"graph": nx.path_graph(14)}]}, "graph or a node table"),
        ({"initial": "random:1"}, "initial is random:4 there and random:1 here"),
        ({"initial": "random:4"}, "initial on ring:n=20 is random:5 there"),
        ({"susceptibility": False}, "susceptibility is on there and off here"),
    ],
)
def test_a_changed_input_is_refused_by_name(tmp_path, change, message):
    directory = shutil.copytree(STORED / "sweep", tmp_path / "run")
    before = contents(directory)
    with pytest.raises(gpusim.InputError, match=message):
        sweep(directory, **change)
    assert before.items() <= contents(directory).items()


def test_other_probabilities_are_refused(tmp_path):
    gpusim.simulate(GRAPH, initial={0: 0.5}, replicas=2, out=tmp_path, **SHORT)
    with pytest.raises(gpusim.InputError, match="other probabilities"):
        gpusim.simulate(GRAPH, initial={0: 0.4}, replicas=2, out=tmp_path, **SHORT)


def test_a_stored_run_extends_to_the_bits_of_a_new_one(tmp_path):
    """If a seed now gives other replicas, raise RANDOM_STREAMS and see test_streams.py."""
    directory = shutil.copytree(STORED / "sweep", tmp_path / "run")
    assert str(gpusim.load(directory)).split("Seed")[0] == str(sweep(None)).split("Seed")[0]
    assert_same_result(sweep(directory, 9), sweep(None, 9))
