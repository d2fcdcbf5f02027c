"""Reading, generating and saving say how far they are."""

from contextlib import contextmanager

import numpy as np
import pytest

import gpusim
from gpusim.graphs import generators
from gpusim.progress import shown_on


@pytest.fixture
def stages():
    """For each stage that has ended: its label, its estimate and what it reported."""
    ended = []

    @contextmanager
    def display(label, seconds):
        reports = []
        try:
            yield reports.append
        finally:
            ended.append((label, seconds, reports))

    with shown_on(display):
        yield ended


@pytest.mark.parametrize("ending", ["csv", "graphml", "gml", "net", "dot", "json", "mtx.gz"])
def test_saving_and_reading(stages, tmp_path, monkeypatch, ending):
    monkeypatch.setattr("gpusim.io.tables.sheet._CHUNK", 4096)
    monkeypatch.setattr("gpusim.io.readers.xml_graphs._PIECE", 4096)
    path = tmp_path / f"ring.{ending}"
    gpusim.graph("ring:n=3000", out=path)
    gpusim.graph(path)
    for verb in ("Saving", "Reading"):
        reports = max((done for label, _, done in stages if label == f"{verb} {path}"), key=len)
        assert reports == sorted(reports)
        assert reports[0] >= 0
        assert 0.6 < reports[-1] <= 1
    assert len(reports) > 3


def test_a_refusal_ends_its_stage(stages, read):
    with pytest.raises(gpusim.InputError, match="not a vertex"):
        read("*Vertices 2\n*Edges\n1 3\n")
    assert stages


def test_the_estimate_for_a_spec_follows_its_edges(stages):
    for degree in (2, 40):
        gpusim.graph(f"regular:n=100,degree={degree}")
    assert stages[0][0] == "Generating regular:n=100,degree=2"
    assert stages[1][1] > 5 * stages[0][1] > 0


def test_the_shuffle_that_lets_other_threads_run_is_the_portable_one():
    ours, theirs = np.arange(100_001, dtype=np.int32), np.arange(100_001, dtype=np.int32)
    one, other = generators.seeded_stream(3), generators.seeded_stream(3)
    generators._shuffle(ours, one)
    other.shuffle(theirs)
    assert np.array_equal(ours, theirs)
    assert np.array_equal(one.randint(0, 99, 9), other.randint(0, 99, 9))
