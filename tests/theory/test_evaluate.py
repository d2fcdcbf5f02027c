import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from gpusim.model.rates import Points
from gpusim.theory.evaluate import theory_columns
from gpusim.theory.point import COLUMNS
from support.theory import network_of

POINTS = Points.of(np.array([[0.05, 0.2, 0.1, 0], [0.1, 0.4, 0.1, 0.1], [0, 0.2, 0.1, 0]]))


def test_columns_for_a_sweep():
    columns = theory_columns(network_of(nx.random_regular_graph(5, 40, seed=1)), POINTS)
    assert tuple(columns) == COLUMNS
    assert columns["q_renewal"] == pytest.approx([0.598550, 0.281407, 0], abs=5e-7)
    assert columns["q_pair"] == pytest.approx([0.6322, 0.3373, 0], abs=5e-5)
    assert columns["q_exact"] == pytest.approx([np.nan, np.nan, 0], nan_ok=True)
    assert columns["upper_bound"] == pytest.approx([0.55 / 0.75, 0.6 / 1.1, 0.5 / 0.7])


def test_with_multipliers_the_bounds_are_per_node_and_the_paper_is_silent():
    network = network_of(nx.DiGraph([(0, 1)]), alpha_scale=[4, 1])
    columns = theory_columns(network, Points.of([POINTS[0]]))
    assert np.isnan(columns["q_renewal"]).all()
    assert columns["lower_bound"] == pytest.approx([(0.5 + 0.2) / 2])
    assert columns["upper_bound"] == pytest.approx([(0.5 + 0.15 / 0.35) / 2])


def test_theory_does_not_import_the_engine():
    code = (
        "import sys, pkgutil, importlib, gpusim.theory as t\n"
        "for m in pkgutil.walk_packages(t.__path__, 'gpusim.theory.'):\n"
        "    importlib.import_module(m.name)\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert "gpusim.theory.exact.steady" in loaded
    assert not [name for name in loaded if name.startswith(("gpusim.engine", "scipy.stats"))]
