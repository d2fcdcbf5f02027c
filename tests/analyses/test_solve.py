import networkx as nx
import pytest

import gpusim
from gpusim.theory import fixed_point
from gpusim.theory.degrees import Regular
from gpusim.theory.point import COLUMNS


def columns(point):
    return [getattr(point, name) for name in COLUMNS]


@pytest.mark.parametrize(
    "spec", ["regular:n=30,degree=4", "regular:n=30,degree=1", "complete:n=30"]
)
def test_symmetry_gives_what_the_graph_gives(spec):
    grid = {"alpha": "0,0.05", "beta": "0,0.2", "gamma": "0,0.3"}
    shortcut, full = gpusim.solve(spec, **grid), gpusim.solve(gpusim.graph(spec), **grid)
    assert (shortcut.degrees_only, full.degrees_only) == (True, False)
    for quick, slow in zip(shortcut.points, full.points, strict=True):
        assert columns(quick) == pytest.approx(columns(slow))
        assert quick.endemic == pytest.approx(slow.endemic)


@pytest.mark.parametrize("spec", ["star:n=1", "star:n=4", "ring:n=9", "complete:n=1e18"])
def test_extreme_rates_stay_within_the_bounds(spec):
    rates = "1e-50,1,1e49"
    for point in gpusim.solve(spec, alpha=rates, beta="0," + rates, gamma=rates).points:
        for q in (point.q_exact, point.q_pair, point.q_mean_field, point.q_renewal):
            assert point.lower_bound * (1 - 1e-9) <= q <= point.upper_bound * (1 + 1e-9)


def test_a_billion_nodes_are_never_generated():
    (regular,) = gpusim.solve("regular:n=1e9,degree=5").points
    assert (regular.q_renewal, regular.q) == pytest.approx((0.59855, 0.6322), abs=5e-5)
    (random,) = gpusim.solve("random:n=1e9,p=4e-9").points
    assert random.q is None
    assert random.lower_bound < random.q_renewal < random.upper_bound
    assert "needs the graph" in random.missing["q_pair"]


def test_degrees_only_at_any_size():
    assert gpusim.solve("random:n=50,p=0.1", degrees_only=True).degrees.mean == pytest.approx(4.9)
    alone = gpusim.solve(nx.star_graph(5), degrees_only=True).points[0]
    assert alone.q is None
    assert alone.q_renewal == gpusim.solve(nx.star_graph(5)).points[0].q_renewal
    assert gpusim.solve(Regular(99, 5)).points[0].q_renewal == pytest.approx(0.59855, abs=5e-6)


def test_a_directed_ring_is_not_taken_for_an_undirected_regular_graph():
    ring = nx.cycle_graph(6, nx.DiGraph)
    assert gpusim.solve(ring, degrees_only=True).points[0].q is None


def test_histogram_files(tmp_path):
    named, terse = tmp_path / "named.csv", tmp_path / "terse.txt"
    named.write_text("degree,count\n1,5\n5,1\n")
    terse.write_text("k n\n1 5\n5 1\n")
    expected = gpusim.solve("star:n=6").points[0].q_renewal
    for solution in (gpusim.solve(named), gpusim.solve(histogram=terse)):
        assert (solution.nodes, solution.degrees_only) == (6, True)
        assert solution.points[0].q_renewal == pytest.approx(expected)


def test_labels_multipliers_and_values():
    nodes = {"node": ["007", "db"], "alpha_scale": [1, 0], "value": [0, 10]}
    solution = gpusim.solve(nx.DiGraph([("007", "db")]), gamma=0.2, nodes=nodes, per_node=True)
    (point,) = solution.to_dict()["points"]
    # The four states' balance gives P(both) = 1/14 and P(db alone) = 0.8/14.
    assert point["node_q"] == pytest.approx({"007": 0.2, "db": 9 / 70})
    assert point["node_q_mean_field"]["db"] == pytest.approx(0.04 / 0.24)
    assert point["value_compromised"] == pytest.approx(9 / 7)
    assert point["q_renewal"] is None
    assert "does not apply" in point["missing"]["q_renewal"]


def test_tables():
    solution = gpusim.solve("star:n=20", alpha=[0.1, 0.2], gamma="0,0.1", per_node=True)
    table, by_node = solution.to_pandas(), solution.to_pandas(per_node=True)
    assert table["q_exact"].isna().tolist() == [False, True, False, True]
    means = by_node.groupby(["alpha", "gamma"])["q"].mean()
    assert means.tolist() == pytest.approx(table["q"].tolist())
    with pytest.raises(gpusim.InputError, match="per_node=True"):
        gpusim.solve("ring:n=4").to_pandas(per_node=True)


def test_caveats():
    def caveats(**arguments):
        return " ".join(gpusim.solve(nx.wheel_graph(30), **arguments).points[0].caveats)

    assert caveats() == ""
    assert "stays secure" in caveats(alpha=0)
    assert "never recover" in caveats(beta=0)
    assert "far lower" in caveats(alpha=1e-9)
    assert "start secure" in caveats(nodes={"node": ["1"], "alpha_scale": [0], "gamma_scale": [0]})


def test_failure_to_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(fixed_point, "_MAX_STEPS", 1)
    with pytest.warns(gpusim.GpusimWarning, match="did not converge at 1 of 1"):
        (point,) = gpusim.solve("star:n=30").points
    assert (point.q_mean_field, point.converged) == (None, False)
    assert "did not converge" in point.missing["q_mean_field"]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"graph": "ring:n=5", "histogram": "degrees.csv"},
        {"graph": "ring:n=5", "degrees_only": True, "per_node": True},
        {"graph": Regular(9, 2), "nodes": {"node": ["0"], "value": [2]}},
        {"graph": "ring:n=5", "alpha": -1},
        {"graph": "ring:n=5", "alpha": 1e-300},
    ],
)
def test_bad_requests_are_refused(arguments):
    with pytest.raises(gpusim.InputError):
        gpusim.solve(**arguments)
