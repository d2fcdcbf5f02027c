"""Side tables as spreadsheets, pandas, Gephi and R save them."""

import networkx as nx
import pytest

import gpusim
from gpusim import InputError
from gpusim.io.inputs import load_network, load_points
from gpusim.io.subsets import load_node_set
from gpusim.options.shared import Grid

PAIR = gpusim.graph(nx.path_graph(["web", "db"]))


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "side").write_text(text, encoding="utf-8")
        return tmp_path / "side"

    return write


@pytest.mark.filterwarnings("ignore:.*ignored")
@pytest.mark.parametrize(
    "text",
    [
        "node,alpha_scale (%)\nweb,50\ndb,200\n",
        "node,alpha_scale [%]\nweb,50%\ndb,200\n",
        "id,hostname,alpha_scale\n1,web,0.5\n2,db,2\n",
        "Id,Label,Alpha Scale\n1,web,0.5\n2,db,2\n",
        ",alpha_scale\nweb,0.5\ndb,2\n",
        ",node,alpha_scale\n0,web,0.5\n1,db,2\n",
        '"node" "alpha_scale"\n"1" "web" 0.5\n"2" "db" 2\n',
        "| node | alpha_scale |\n|---|---|\n| web | 0.5 |\n| db | 2 |\n",
    ],
)
def test_forms_of_a_node_table(file, text):
    assert load_network(PAIR, file(text)).alpha_scale.tolist() == [0.5, 2]


def test_an_index_does_not_stand_in_for_labels_that_are_wrong(file):
    with pytest.raises(InputError, match="no node 'x'"):
        load_network("ring:n=5", file(",node,alpha_scale\n0,x,2\n1,y,3\n"))


def test_beta_scale_is_recovery_scale(file):
    for nodes in (file("node,beta_scale\ndb,3\n"), {"beta_scale": {"db": 3}}):
        assert load_network(PAIR, nodes).recovery_scale.tolist() == [1, 3]


def test_a_rate_in_percent(file):
    points = load_points(Grid(points=file("alpha (%),beta (1/day)\n5,0.5\n")))
    assert (points[0].alpha, points[0].beta) == (0.05, 0.5)


def test_states_are_not_taken_for_nodes(file):
    ring = gpusim.graph("ring:n=5")
    with pytest.raises(InputError, match=r"line 1: .*state"):
        load_node_set(ring, file("0,0\n1,0\n2,1\n3,0\n4,0\n"), "initial")
    assert load_node_set(ring, file("3,1\n"), "initial").tolist() == [1, 3]
