import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim.output.csv_files import write_csv
from gpusim.tables.columns import NamedTable
from gpusim.tables.sheet import Sheet


def written(header, rows):
    file = io.StringIO()
    write_csv(file, header, rows)
    return file.getvalue()


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1"])
def test_text_is_never_a_formula(text):
    assert list(csv.reader(io.StringIO(written([text], [[text]]), ""))) == [["'" + text]] * 2


def test_numbers_stay_numbers_in_full():
    row = [-1, np.float64(1 / 3), np.int32(2), None, float("nan"), "-2.5", "007"]
    assert written(["x"], [row]) == "x\n-1,0.3333333333333333,2,,,-2.5,007\n"


@given(st.lists(st.text("=+-@'\" \t\n,;#%/1aé", min_size=1), min_size=1))
def test_labels_read_back_unchanged(labels):
    text = written(["node", "q"], ([label, 0.5] for label in labels))
    assert NamedTable(Sheet("", text.encode()), {"node": (), "q": ()}).texts("node") == labels


def test_a_failure_leaves_the_old_file(tmp_path):
    def rows():
        yield ["new"]
        raise KeyboardInterrupt

    write_csv(tmp_path / "out.csv", ["é"], [])
    with pytest.raises(KeyboardInterrupt):
        write_csv(tmp_path / "out.csv", ["node"], rows())
    assert [path.read_bytes() for path in tmp_path.iterdir()] == ["é\n".encode()]
