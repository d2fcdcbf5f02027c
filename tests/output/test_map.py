"""The map: what it shows, and that the picture and the notebook draw the same one."""

from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex, to_rgb
from scipy.spatial.distance import pdist

import gpusim
from gpusim.output import network_map
from gpusim.output.network_map import HEIGHT, WIDTH, Scale, map_of
from gpusim.output.plots import canvas
from gpusim.output.plots.explanation import probabilities_for

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
QUICK = {"replicas": 8, "seed": 1, "top": 5}


@pytest.fixture(scope="module")
def funnel(core):
    """Four open hosts reach the target through one gate alone. Many others lead nowhere."""
    graph = nx.DiGraph([*((f"open{k}", "gate") for k in range(4)), ("gate", "target")])
    graph.add_edges_from((f"x{a}", f"x{b}") for a, b in nx.gnm_random_graph(80, 900, 1).edges)
    exposure = {node: float(node[0] == "o") for node in graph}
    return gpusim.explain(graph, nodes={"alpha_scale": exposure}, to="target", **QUICK)


def test_a_large_network_is_cut_down_to_what_matters_and_says_so(funnel, monkeypatch):
    monkeypatch.setattr(network_map, "MOST_HOSTS", 40)
    monkeypatch.setattr(network_map, "MOST_LINKS", 60)
    labels = funnel.graph.labels
    drawn = map_of(funnel, np.linspace(0, 1, len(labels)))
    assert len({host.node for host in drawn.hosts}) == 40
    assert [labels[host.node] for host in drawn.hosts if host.target] == ["target"]
    assert next(labels[host.node] for host in drawn.hosts if host.choke_point) == "gate"
    steps = {tuple(labels[end] for end in link.ends) for link in drawn.links if link.on_path}
    assert steps == {step for k in range(4) for step in pairwise([f"open{k}", "gate", "target"])}
    assert {"target", "gate"} <= {name.text for name in drawn.names}
    assert len(drawn.links) <= 60
    assert f"the 40 of 86 hosts that matter most, and {len(drawn.links)} of" in drawn.extent


def test_hosts_lie_apart_and_on_the_sheet(funnel):
    hosts = map_of(funnel, None).hosts
    places, radii = np.array([x[1:3] for x in hosts]), np.array([x.radius for x in hosts])
    assert len(hosts) == 86
    assert ((places > 0) & (places < (WIDTH, HEIGHT))).all()
    assert (pdist(places) > pdist(radii[:, None], lambda a, b: a[0] + b[0])).all()


@given(st.lists(st.just(0) | st.floats(1e-12, 1), min_size=1, max_size=20))
def test_a_likelier_host_is_never_paler(probabilities):
    scale = Scale.of(np.array(probabilities, float))
    assert 0 <= scale.low < scale.high <= 1
    assert scale.high >= max(probabilities) * (1 - 1e-6)
    greens = [to_rgb(scale.colour(each))[1] for each in sorted(probabilities) if each]
    assert greens == sorted(greens, reverse=True)


def test_the_picture_and_the_notebook_have_each_hosts_probability(core):
    found = gpusim.explain(nx.star_graph(["hub", "$x_1$", "<b>"]), **QUICK)
    exact = gpusim.solve(found.graph, per_node=True).by_node()
    probabilities = probabilities_for(found)
    assert probabilities == pytest.approx([exact[x] for x in found.graph.labels], abs=4 * 0.008)
    drawn, axes = map_of(found, probabilities), found.plot().axes[0]
    assert [to_hex(x.get_facecolor()) for x in axes.patches] == [x.colour for x in drawn.hosts][
        ::-1
    ]
    assert {"hub", "$x_1$", "<b>"} <= {text.get_text() for text in axes.texts}
    view = found._repr_html_()
    assert all(f'fill="{host.colour}"' in view for host in drawn.hosts)
    assert "<b>" not in view


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(3), nx.path_graph(2)])
def test_the_smallest_networks_have_a_map(core, graph):
    found = gpusim.explain(graph, **QUICK, initial=[0], t_end=1)
    assert len(found.plot().axes[0].patches) == len(graph)
    assert all(0 < x.x < WIDTH for x in map_of(replace(found, hosts=[]), None).hosts)


@pytest.mark.parametrize(
    ("name", "among", "title"),
    [
        ("/data/2025/net.csv", [], "net.csv"),
        ("/data/old/net.csv", ["/data/new/net.csv", "/data/old/net.csv"], "old/net.csv"),
        ("exports/collection/", [], "collection"),
        ("random:n=9,p=1/3", [], "random:n=9,p=1/3"),
        ("-", [], "standard input"),
    ],
)
def test_a_title_has_the_files_name_alone(name, among, title):
    assert canvas.file_title(name, among=among) == title
