"""Directories in format version 1 must open, whole, in every release. Never rewrite version1/."""

import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gpusim
from support.runs import GRAPH, assert_same_result, contents

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
STORED = Path(__file__).parent / "version1"
HOSTS = nx.cycle_graph(["=1+1", "007", "a,b", "é", "日本"])
COMMON = {"t_end": 4, "seed": 2**64 - 1, "method": "uniformized"}


def simulation(out, replicas=6):
    outputs = {"window": 2, "trajectories": True, "initial": ["007"]}
    return gpusim.simulate(HOSTS, replicas=replicas, out=out, **outputs, **COMMON)


def sweep(out, replicas=3):
    outputs = dict.fromkeys(["series", "quantiles", "law", "per_node", "theory"], True)
    grid = {"alpha": [0.1, 0.2, 30], "initial": "steady"}
    return gpusim.sweep(HOSTS, GRAPH, replicas=replicas, out=out, **grid, **outputs, **COMMON)


def assert_holds(actual, expected):
    """Later releases may add keys."""
    if isinstance(expected, dict):
        for key in expected:
            assert_holds(actual[key], expected[key])
    elif isinstance(expected, list):
        for mine, theirs in zip(actual, expected, strict=True):
            assert_holds(mine, theirs)
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=1e-12, abs=0)
    else:
        assert actual == expected


@pytest.mark.parametrize("name", ["simulation", "sweep", "unfinished", "wide"])
def test_it_shows_what_it_showed_when_it_was_made(cli, name):
    before = contents(STORED)
    expected = json.loads((STORED / f"{name}.json").read_bytes())
    assert_holds(cli("show", STORED / name, "--json").json, expected)
    assert contents(STORED) == before


def test_sums_beyond_64_bits_are_exact():
    """Three replicas in which a million nodes stayed compromised for 5,000 samples."""
    result = gpusim.load(STORED / "wide")
    assert result.outcomes[0].tallies[0].squares[0, 0] == 3 * (5000 * 10**6) ** 2 > 2**64
    assert (result.q[0], result.q_se[0]) == (1, 0)


@pytest.mark.parametrize("run", [simulation, sweep])
def test_it_extends_to_the_bits_of_a_new_run(tmp_path, run):
    """If a seed now gives other replicas, raise RANDOM_STREAMS and see test_streams.py."""
    directory = shutil.copytree(STORED / run.__name__, tmp_path / "run")
    extended, unsaved = run(directory, 9), ["cubes", "surviving"]
    assert_same_result(extended, run(None, 9), but=unsaved)
    assert json.loads((directory / "manifest.json").read_text())["format_version"] == 1


def test_it_lacks_survival_and_says_so():
    result = gpusim.load(STORED / "simulation")
    assert "survival" not in result.to_dict()
    assert "survival" not in result.to_pandas()
    with pytest.raises(gpusim.InputError, match="older gpusim"):
        _ = result.survival


def test_numpy_alone_reads_it_as_the_manual_says():
    result, total, paths = gpusim.load(STORED / "simulation"), 0, {}
    for path in (STORED / "simulation" / "pieces").iterdir():
        with np.load(path, allow_pickle=False) as piece:
            ((first, _),) = json.loads(piece["index.json"])["packs"][0]["replicas"]
            total += int(piece["graph0/pack0/sums"][0, 0])
            paths[first] = piece["graph0/pack0/trajectories"][:, :, 0]
    counts = np.concatenate([paths[first] for first in sorted(paths)])
    assert counts.tolist() == result.trajectories.tolist()
    assert total == counts[:, 1:].sum()
    assert result.q == total / (6 * 4 * 5)
