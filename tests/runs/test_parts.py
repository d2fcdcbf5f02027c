"""Exact integers on disk, and sets of replicas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpusim
from gpusim.runs.archive import narrow, open_archive, write_archive
from gpusim.runs.ledger import Tallied, gaps, join, overlap
from gpusim.runs.manifest import OUTPUTS
from gpusim.runs.store import PieceStore
from support.runs import GRAPH, SHORT

EDGES = [
    sign * 2**bits + step for bits in (7, 15, 31, 63, 64) for sign in (1, -1) for step in (-1, 0)
]


@given(st.lists(st.sampled_from(EDGES) | st.integers(-(2**130), 2**130), max_size=3))
def test_integers_of_any_size_come_back(tmp_path_factory, numbers):
    path = tmp_path_factory.mktemp("archive") / "a.npz"
    write_archive(path, [("x", narrow(np.array([numbers], object)))])
    with open_archive(path) as archive:
        assert archive.integers("x").tolist() == [numbers]
    with np.load(path, allow_pickle=False) as plain:
        assert list(map(int, plain["x"][0])) == numbers


@pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
def test_pieces_add_up_past_64_bits(tmp_path):
    tally = gpusim.sweep(GRAPH, replicas=1, **SHORT).outcomes[0].tallies[0]
    tally = replace(tally, squares=np.array([[2**62 + 1], [7], [0]]))
    keep = dict.fromkeys(OUTPUTS, False)
    store = PieceStore(tmp_path, "run", keep)
    for replica in range(40):
        store.save({(0, 0): Tallied((range(replica, replica + 1),), tally)}, ["cpu"])
    held = PieceStore(tmp_path, "run", keep).held[0, 0]
    assert held.ranges == (range(40),)
    assert held.tally.squares.tolist() == [[40 * (2**62 + 1)], [280], [0]]


def spans_of(replicas):
    return join(range(replica, replica + 1) for replica in replicas)


@given(st.sets(st.integers(0, 20)), st.sets(st.integers(0, 20), max_size=3), st.integers(0, 25))
def test_spans_behave_as_sets(one, other, count):
    ranges = spans_of(one)
    assert [replica for span in ranges for replica in span] == sorted(one)
    assert len(ranges) == sum(replica - 1 not in one for replica in one)
    assert [r for gap in gaps(ranges, count) for r in gap] == sorted(set(range(count)) - one)
    assert overlap(ranges, spans_of(other)) == bool(one & other)
