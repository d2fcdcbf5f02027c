"""streams1/ was saved by a release whose seeds gave other event-driven replicas. Never rewrite it.

Its two pieces hold replicas 0 to 2, and 3 to 5.
"""

import logging
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpusim

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
STORED = Path(__file__).parent / "streams1"


def sweep(out, replicas):
    options = {"t_end": 8, "seed": 5, "method": "event-driven", "trajectories": True}
    return gpusim.sweep("ring:n=12", alpha=[0.1, 0.2], replicas=replicas, out=out, **options)


def paths(result):
    """[replica, point, sample]"""
    return np.stack([point.trajectories for point in result], axis=1)


@pytest.mark.parametrize(("lost", "replicas"), [(False, 10), (True, 6), (True, 10)])
def test_an_older_run_keeps_its_replicas_and_gains_only_others(tmp_path, caplog, lost, replicas):
    directory = shutil.copytree(STORED, tmp_path / "run")
    old, expected = paths(gpusim.load(STORED)), paths(sweep(None, replicas))
    assert all((mine != theirs).any() for mine, theirs in zip(old, expected, strict=False))
    if lost:
        min((directory / "pieces").iterdir()).unlink()
    expected[3 * lost : 6] = old[3 * lost :]

    with caplog.at_level(logging.INFO, "gpusim"):
        result = sweep(directory, replicas)
    assert "other random numbers" in caplog.text
    np.testing.assert_array_equal(paths(result), expected)
    np.testing.assert_array_equal(paths(gpusim.load(directory)), expected)
    np.testing.assert_allclose(result.q, expected[:, :, 1:].mean(axis=(0, 2)) / 12)


def test_a_run_of_these_streams_needs_no_note(tmp_path, caplog):
    sweep(tmp_path, 2)
    with caplog.at_level(logging.INFO, "gpusim"):
        sweep(tmp_path, 4)
    assert "Using the work saved" in caplog.text
    assert "other random numbers" not in caplog.text
