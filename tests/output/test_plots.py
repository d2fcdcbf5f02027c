import io
from dataclasses import replace

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib.text import Text

import gpusim
from gpusim import InputError
from gpusim.output.plots import draw, save_plot
from gpusim.output.views import check_plot_path

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::gpusim.GpusimWarning")

QUICK = {"replicas": 4, "t_end": 4, "seed": 1}
SIX = "0.1:0.6:0.1"


def drawn(result):
    """Laid out and rendered, which is when matplotlib complains."""
    figure = draw(result)
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    return figure


def texts(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def test_a_simulation_shows_its_mean_and_the_bounds():
    result = gpusim.simulate("ring:n=20", **QUICK)
    mean, lower, upper = drawn(result).axes[0].lines
    assert mean.get_ydata() == pytest.approx(result.mean)
    assert (lower.get_ydata()[0], upper.get_ydata()[0]) == pytest.approx((4, 20 * 0.25 / 0.45))
    scaled = gpusim.simulate("ring:n=20", nodes={"alpha_scale": {"0": 9}}, **QUICK)
    assert len(draw(scaled).axes[0].lines) == 1


def test_a_curve_is_sorted_and_takes_a_log_scale_from_a_log_grid():
    result = gpusim.sweep("ring:n=9", "star:n=9", alpha="1,0.001,0.1,0.01", **QUICK)
    (axes,) = drawn(result).axes
    assert axes.get_xscale() == "log"
    assert axes.lines[1].get_ydata() == pytest.approx(result.q[4:][[1, 3, 2, 0]])


def test_each_cell_of_each_heat_map_holds_its_own_point():
    result = gpusim.solve("complete:n=5", alpha=SIX, beta="0.7,0.1:0.6:0.1", gamma="0.1,0.2")
    q = np.array([point.q for point in result.points]).reshape(6, 7, 2)
    for place, axes in enumerate(drawn(result).axes[:2]):
        assert (axes.get_xlabel(), axes.get_title()) == ("beta", f"gamma 0.{place + 1}")
        assert np.array_equal(axes.collections[0].get_array(), np.roll(q[:, :, place], -1, 1))


@pytest.mark.parametrize(
    ("grid", "panels"),
    [
        ({}, 1),
        ({"alpha": 0, "beta": SIX, "gamma": SIX}, 3),
        ({"alpha": "0,0.1", "beta": SIX, "eta": "0,1"}, 4),
        ({"points": [[0.1, 1, 0.1, 0], [0.2, 3, 0.1, 0], [0.3, 2, 0.1, 0]]}, 3),
        ({"points": [[0.1, 1, 0.1, 0], [0.2, 2, 0.3, 0], [0.3, 3, 0.4, 0]]}, 3),
    ],
    ids=["one point", "all zero", "three rates", "scattered", "a path"],
)
def test_every_shape_of_grid_even_if_unfinished(grid, panels):
    result = gpusim.sweep("ring:n=9", "star:n=9", **grid, **QUICK)
    begun = replace(result.outcomes[1], tallies=[None] * len(result.outcomes[1].tallies))
    figure = drawn(replace(result, outcomes=[result.outcomes[0], begun]))
    assert len(figure.axes) == panels
    assert f"{len(result.grid)} of {len(result)} points unfinished" in texts(figure)
    assert "unfinished" in texts(draw(replace(result, outcomes=[begun])))


def test_theory_is_drawn_beside_the_simulation_where_it_has_an_answer():
    result = gpusim.sweep("ring:n=9", beta=SIX, **QUICK)
    theory = {"q_exact": np.full(6, np.nan), "q_pair": np.linspace(0.6, 0.1, 6)}
    figure = drawn(replace(result, theory=theory))
    assert figure.axes[0].lines[1].get_ydata() == pytest.approx(theory["q_pair"])
    assert "pair approximation" in texts(figure)
    assert "exact" not in texts(figure)


def test_a_tail_steps_down_at_the_right_degree_however_long_the_other_is():
    result = gpusim.compare("regular:n=1e9,degree=2", "power-law:n=1e9,min-degree=2,exponent=1.5")
    regular, power_law = (dict(line.get_xydata()) for line in drawn(result).axes[0].lines)
    assert (regular[1], regular[2], power_law[8]) == pytest.approx((1, 0, 1 / 8))


def test_the_bars_above_the_threshold_add_up_to_the_risk():
    result = gpusim.risk("ring:n=300", threshold=0.35, epsilon=0.1, **QUICK)
    heights, edges, _ = drawn(result).axes[0].patches[1].get_data()
    assert edges[0] == 105.5
    assert heights @ np.diff(edges) == pytest.approx(1 - result.probability)


def test_names_stay_text_and_no_setting_is_touched():
    before = dict(matplotlib.rcParams)
    odd = nx.path_graph(3)
    odd.name = "_$\\nothing{$ 网\n"
    for grid in ({}, {"beta": SIX}):
        figure = drawn(gpusim.sweep(odd, "ring:n=3", **grid, **QUICK))
        assert "_$\\nothing{$ \\u7f51\\n" in texts(figure)
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(cli, tmp_path, name, start):
    assert cli("solve", "ring:n=5", "--plot", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_bad_paths_and_results_are_refused(tmp_path):
    (tmp_path / "folder.png").mkdir()
    for name, message in (("a.jpg", ".svg"), ("no/a.png", "no folder"), ("folder.png", "a folder")):
        with pytest.raises(InputError, match=message):
            check_plot_path(tmp_path / name)
    with pytest.raises(InputError, match="no picture of a dict"):
        save_plot({}, tmp_path / "a.png")


def test_the_bounds_drawn_are_those_called_certain():
    result = gpusim.solve("regular:n=2000,degree=5", alpha=0.002, beta=0.25)
    (band,) = drawn(result).axes[0].collections[0].get_segments()
    assert band[:, 0] == pytest.approx([0.002 / 0.252, 0.5039], abs=5e-5)
    assert "while one lasts" in texts(draw(gpusim.solve("regular:n=50,degree=5", alpha=1e-6)))


def test_an_unfinished_run_says_so():
    sweep = gpusim.sweep("ring:n=9", beta=SIX, **QUICK)
    for result in (gpusim.simulate("ring:n=9", **QUICK), sweep, sweep[0]):
        assert "unfinished" not in texts(draw(result))
        stopped = replace(result, provenance=replace(result.provenance, finished=False))
        assert "so far (unfinished)" in texts(draw(stopped))


def test_a_tie_is_called_a_tie_and_a_small_share_is_not_zero():
    text = texts(drawn(gpusim.tune("ring:n=50", budget=20, replicas=50, t_end=10, seed=1)))
    for words in ("A tie: alpha only, split", "beta >99% alpha <1%", "19.95 unspent"):
        assert words in text


def test_a_window_of_time_is_in_the_title():
    how = QUICK | {"initial": "secure"}
    for result in (
        gpusim.risk("ring:n=9", threshold=0.5, epsilon=0.1, **how),
        gpusim.tune("ring:n=9", omega=0.01, **how),
        gpusim.compare("ring:n=9", "star:n=9", **how),
    ):
        assert "From a secure start, averaged over t = 1 to 4:" in texts(draw(result))
