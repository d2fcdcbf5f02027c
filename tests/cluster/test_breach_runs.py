"""`breach` gives the same bits on a cluster."""

import pytest

import gpusim


@pytest.fixture(scope="module", autouse=True)
def worker(cluster):
    cluster.add_worker("one", 2)
    cluster.wait()


@pytest.mark.parametrize(
    "more",
    [
        {"alpha": 0.1},
        {"initial": "random:2", "phases": [{"time": 2, "graph": "star:n=20"}], "period": 3},
    ],
)
def test_a_cluster_gives_the_same_bits(cluster, more):
    options = {"to": [3], "alpha": 0.001, "t_end": 8, "seed": 1, "target_se": 0.01} | more
    spread = gpusim.breach("ring:n=20", scheduler=cluster.client, **options)
    assert spread.replicas > 1000
    assert spread.to_dict() == gpusim.breach("ring:n=20", **options).to_dict()
