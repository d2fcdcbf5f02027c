"""`explain` and `harden` on a real cluster."""

import pytest

import gpusim
from support.blame import QUIET, uneven_network


@QUIET
@pytest.mark.usefixtures("core")
def test_a_cluster_gives_the_same_answers(cluster, monkeypatch):
    monkeypatch.setattr("gpusim.analyses.hardening.search._SWAP_ROUNDS", 0)
    cluster.add_worker("only", 2)
    cluster.wait()
    options = {"graph": uneven_network(1), "replicas": 12, "seed": 1}
    for function, more in ((gpusim.explain, {"to": [2]}), (gpusim.harden, {"budget": 1})):
        here, there = (
            function(**options, **more, scheduler=where).to_dict()
            for where in (None, cluster.client)
        )
        assert here == there
