import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim.io.tables.columns import NamedTable
from gpusim.io.tables.csv_files import write_csv
from gpusim.io.tables.sheet import Sheet


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("csv") / "out.csv"

    def write(columns):
        write_csv(path, columns)
        return path.read_bytes().decode()

    return write


def objects(values):
    return np.array(values, object)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1"])
def test_text_is_never_a_formula(written, text):
    rows = csv.reader(io.StringIO(written({text: objects([text])}), ""))
    assert list(rows) == [["'" + text]] * 2


def test_numbers_stay_numbers_in_full(written):
    columns = {
        "n": np.array([-1, 2]),
        "x": np.array([1 / 3, np.nan]),
        "s": objects(["-2.5", "007"]),
    }
    assert written(columns) == "n,x,s\n-1,0.3333333333333333,-2.5\n2,,007\n"


def test_long_columns_read_back_exactly(written):
    columns = {"rate": np.arange(10_000) % 7 / 10, "q": np.random.default_rng(0).random(10_000)}
    read = np.loadtxt(io.StringIO(written(columns)), delimiter=",", skiprows=1)
    assert np.array_equal(read.T, list(columns.values()))


@given(st.lists(st.text("=+-@'\" \t\n,;#%/1aé", min_size=1), min_size=1))
def test_labels_read_back_unchanged(written, labels):
    text = written({"node": objects(labels), "q": np.full(len(labels), 0.5)})
    assert NamedTable(Sheet("", text.encode()), {"node": (), "q": ()}).texts("node") == labels


def test_a_failure_leaves_the_old_file(tmp_path):
    write_csv(tmp_path / "out.csv", {"é": np.zeros(0)})
    with pytest.raises(ValueError, match="shorter"):
        write_csv(tmp_path / "out.csv", {"node": np.zeros(2), "q": np.zeros(1)})
    assert [path.read_bytes() for path in tmp_path.iterdir()] == ["é\n".encode()]
