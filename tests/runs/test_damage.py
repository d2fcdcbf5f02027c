"""Whatever happens to a file, the answer is right or the damage is named."""

import errno
import json
import os
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpusim
from gpusim.runs import store
from support.runs import GRAPH, SHORT, assert_same_result, contents, load_quietly, pieces, saves

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")


def run(out, replicas=12, **more):
    arguments = SHORT | {"per_node": True, "trajectories": True, "initial": ["1"]} | more
    return gpusim.simulate(GRAPH, replicas=replicas, out=out, **arguments)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A run of three pieces, with four replicas in each."""
    directory = tmp_path_factory.mktemp("original")
    return directory, [run(directory, replicas, threads=1) for replicas in (4, 8, 12)][-1]


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "run")


@given(
    file=st.integers(0, 4), where=st.integers(0, 10**6), bit=st.integers(0, 7), cut=st.booleans()
)
def test_no_damage_changes_the_answer(original, tmp_path_factory, file, where, bit, cut):
    directory = shutil.copytree(original[0], tmp_path_factory.mktemp("damaged") / "run")
    path = [*pieces(directory), directory / "inputs.npz", directory / "manifest.json"][file]
    data = bytearray(path.read_bytes())
    data[where % len(data)] ^= 1 << bit
    path.write_bytes(data[: where % len(data)] if cut else data)
    assert_same_result(run(directory, seed=None), original[1])
    assert gpusim.load(directory).to_dict() == original[1].to_dict()


def test_only_a_damaged_piece_is_run_again(copy, original, replicas_run):
    data = bytearray((middle := pieces(copy)[1]).read_bytes())
    data[data.index(b"\x93NUMPY") + 128] ^= 1  # The first sum itself.
    middle.write_bytes(data)
    with pytest.warns(gpusim.GpusimWarning, match="damaged and was left out"):
        part = gpusim.load(copy)
    assert (part.replicas, part.finished) == (8, False)
    with pytest.warns(gpusim.GpusimWarning, match="will be run again"):
        assert_same_result(run(copy), original[1])
    assert replicas_run == [range(4, 8)]
    assert not middle.exists()


@pytest.mark.parametrize("name", ["manifest.json", "inputs.npz"])
def test_either_description_rebuilds_the_other(copy, original, name, replicas_run):
    (copy / name).unlink()
    with pytest.raises(gpusim.InputError, match=f"{name} is missing"):
        gpusim.load(copy)
    with pytest.warns(gpusim.GpusimWarning, match="rebuilt"):
        run(copy, seed=None)
    assert not replicas_run
    assert gpusim.load(copy).to_dict() == original[1].to_dict()


@pytest.mark.parametrize("edit", [{"burn_in": 3}, {"seed": 6}, {"replicas": "x"}, {"graphs": 3}])
def test_an_edited_manifest_is_not_believed(copy, edit):
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps(manifest | edit))
    with pytest.raises(gpusim.InputError, match="edited"):
        gpusim.load(copy)
    (copy / "inputs.npz").unlink()
    with pytest.raises(gpusim.InputError, match="no readable gpusim run"):
        run(copy)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_manifest_may_be_saved_again_by_an_editor(copy, original, encoding):
    text = json.dumps(json.loads((copy / "manifest.json").read_text()), indent="\t", sort_keys=True)
    text = text.replace("4.0,", "4,").replace("\n", "\r\n")
    (copy / "manifest.json").write_bytes(text.encode(encoding))
    assert gpusim.load(copy).to_dict() == original[1].to_dict()


def test_a_piece_that_is_there_twice_counts_once(copy, original):
    shutil.copy(pieces(copy)[0], copy / "pieces" / "000009.npz")
    assert_same_result(gpusim.load(copy), original[1])


def test_a_piece_of_another_run_is_refused(copy, tmp_path):
    run(tmp_path / "other", seed=6)
    shutil.copy(pieces(tmp_path / "other")[0], copy / "pieces" / "000009.npz")
    before = contents(copy)
    with pytest.raises(gpusim.InputError, match="belongs to another run"):
        run(copy)
    assert contents(copy) == before


def test_a_merge_that_was_cut_short_counts_nothing_twice(tmp_path, eager_saves, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store, "discard", lambda _: None)
        result = run(tmp_path, 150, threads=1)
    assert len(pieces(tmp_path)) == saves(tmp_path) > 30
    assert_same_result(gpusim.load(tmp_path), result)
    run(tmp_path, 150)
    assert len(pieces(tmp_path)) <= store.MAX_PIECES


def test_pieces_spoilt_during_a_run_are_written_again(tmp_path, eager_saves):
    def spoil(_):
        if saves(tmp_path) == store.MAX_PIECES:
            for piece in pieces(tmp_path):
                piece.write_bytes(b"")

    run(tmp_path, 150, threads=1, progress=spoil)
    assert_same_result(gpusim.load(tmp_path), run(None, 150))


@pytest.mark.parametrize("room", [0, 1, 2, 7, 19])
def test_a_full_disk_at_any_write_keeps_what_was_saved(tmp_path, eager_saves, monkeypatch, room):
    writes, fsync = iter(range(1000)), os.fsync

    def filling(descriptor):
        if next(writes) >= room:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        with pytest.raises(gpusim.ResourceError, match=r"No space left.*Free some space"):
            run(tmp_path, 150, threads=1)
    if room > 3:
        assert load_quietly(tmp_path).replicas >= 5 * (room - 3)
    assert not list(tmp_path.rglob("*.partial"))
    assert_same_result(run(tmp_path, 150), run(None, 150))
