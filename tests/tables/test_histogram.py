import io

import pytest

import gpusim
from gpusim import InputError
from gpusim.io.tables.histogram import looks_like_histogram, read_degree_histogram


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("degree,count\n5,1\n2,1\n2,2\n", [3, 1]),
        ("Degrees in May\n\n Probability ; Degree \n0,75;2\n0,25;5\n", [0.75, 0.25]),
        ("# k P(k)\n2 75%\n5 25%\n", [0.75, 0.25]),
        ('degree,nodes\n2,"1,200,000"\n5.0,1 500\n', [1.2e6, 1500]),
        ("degree;count\n2;1.200,5\n5;1,250\n", [1200.5, 1.25]),
    ],
)
def test_forms(saved, text, weights):
    assert looks_like_histogram(saved(text))
    assert [part.tolist() for part in read_degree_histogram(saved(text))] == [[2, 5], weights]


@pytest.mark.parametrize("text", ["1 2\n2 3\n", "source,target,count\na,b,1\n", "d n\nn x\n", ""])
def test_graphs_are_not_histograms(saved, text):
    assert not looks_like_histogram(saved(text))


def test_looking_does_not_use_up_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1 2\n")))
    assert not looks_like_histogram("-")
    assert gpusim.graph("-").edges == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("degree,count\n2.5,1\n", "line 2: the degree 2.5"),
        ("degree,count\n2,-1\n", "line 2: count is -1"),
        ("degree,count\n2,0\n", "every count is 0"),
        ("degree,count\n2,1_0\n", "not a number"),
        ("degree;count\n2;1.200\n", "line 2: .* could mean 1200 or 1.200"),
        ('degree,count\n2,"1,200"\n', "line 2: .* could mean 1200 or 1.200"),
        ("degree\n2\n", "two columns"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_degree_histogram(saved(text))
