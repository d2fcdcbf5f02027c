"""Files as people save them give the same cells as clean ones."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim import GpusimWarning, InputError
from gpusim.io.tables import decoding
from gpusim.io.tables.columns import open_table
from gpusim.io.tables.sheet import Sheet

pytestmark = pytest.mark.filterwarnings("error::gpusim.GpusimWarning")
TEXT = "node,value\ncafé,1\n007,2\n"
CELLS = [["node", "value"], ["café", "1"], ["007", "2"]]


@pytest.fixture
def cells(tmp_path):
    def run(data, encoding=None):
        (tmp_path / "table").write_bytes(data)
        sheet = open_table(tmp_path / "table", {"node": (), "value": ()}, encoding)
        return [row.cells for row in sheet.head]

    return run


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_and_line_ends(cells, encoding, end):
    assert cells(TEXT.replace("\n", end).encode(encoding)) == CELLS


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(README="", a=data)]
)
def test_compression(cells, pack):
    assert cells(pack(TEXT.encode())) == CELLS
    with pytest.raises(InputError, match="damaged"):
        cells(pack(TEXT.encode())[:-9])


def test_a_western_code_page_is_assumed_aloud(cells):
    with pytest.warns(GpusimWarning, match=r"line 2: .* cp1252: 'café,1'.*--encoding"):
        assert cells(TEXT.encode("cp1252")) == CELLS


@pytest.mark.parametrize(("word", "encoding"), [("сервер", "cp1251"), ("サーバ表", "shift-jis")])
def test_other_code_pages_must_be_named(cells, word, encoding):
    data = f"node\n{word}\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        cells(data)
    assert cells(data, encoding) == [["node"], [word]]
    # One flag serves all the files of a command, so it must not spoil those that are Unicode.
    assert cells(TEXT.encode(), encoding) == CELLS
    assert cells(f"# {word}\n".encode(encoding) + TEXT.encode()) == CELLS


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b" \n", None, "is empty"),
        (b"a,b\nc\x00\x00d,e\n", None, "line 2 holds a zero byte"),
        (b"\xd0\xcf\x11\xe0", None, "Excel"),
        (b"a,b", "klingon", "not a known encoding"),
        (b"a,b", "hex", "not a known encoding"),
        (zipped(a="1", b="2"), None, "archive of 'a', 'b'"),
    ],
)
def test_refusals(cells, data, encoding, message):
    with pytest.raises(InputError, match=message):
        cells(data, encoding)


def test_missing_files(tmp_path):
    (tmp_path / "nodes.csv").touch()
    with pytest.raises(InputError, match=r"no such file\. Did you mean .*nodes\.csv"):
        open_table(tmp_path / "node.csv", {}, None)
    with pytest.raises(InputError, match="is a folder"):
        open_table(tmp_path, {}, None)


def test_the_right_worksheet_with_its_cells_as_shown(cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes about the value of each node"])
    page = book.create_sheet("hosts")
    for row in (["node", "value"], [" café ", 1.0], [], [7, 2]):
        page.append(row)
    page["A4"].number_format = "000"
    book.save(file)
    assert cells(file.getvalue()) == CELLS


@given(
    st.lists(st.lists(st.text('ab ,;\t"\n#%é', min_size=1), min_size=1, max_size=4), max_size=6),
    st.sampled_from(",;\t "),
)
def test_quoted_cells_are_what_the_csv_module_wrote(rows, delimiter):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(
        rows
    )
    assert [row.cells for row in Sheet("", file.getvalue().encode(), delimiter).head] == rows


def test_cells_of_several_lines_across_blocks(monkeypatch):
    monkeypatch.setattr("gpusim.io.tables.sheet._CHUNK", 20)
    sheet = Sheet("", b'a,"one\ntwo\nthree"\n\n' * 30, ",")
    assert sheet.head == [(1 + 4 * row, ["a", "one\ntwo\nthree"]) for row in range(30)]


@given(st.lists(st.sampled_from([b"a", b"\n", b"\r\n", b"\rb"])), st.sampled_from([b"", b"\r"]))
def test_line_ends_that_straddle_the_pieces_of_a_file(parts, last):
    data = b"".join([*parts, last])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "_CACHED_PIECE", 3)
        assert decoding._plain_line_ends(data) == re.sub(rb"\r\n?", b"\n", data)
