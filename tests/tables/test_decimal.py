"""`--decimal` settles 1,200 and 1.200, wherever a table holds numbers."""

import openpyxl
import pandas as pd
import pytest

import gpusim
from gpusim.io.inputs import load_network
from gpusim.options.reading import Reading


def edges(tmp_path, *cells):
    path = tmp_path / "edges.tsv"
    path.write_text("from\tto\tw\n" + "".join(f"0\t{n}\t{w}\n" for n, w in enumerate(cells, 1)))
    return path


@pytest.mark.parametrize(
    ("cells", "decimal", "weights"),
    [
        (["1,200", "3"], "point", [1200, 3]),
        (["1,200", "3"], "comma", [1.2, 3]),
        (["1.200", "3"], "point", [1.2, 3]),
        (["1.200", "3"], "comma", [1200, 3]),
        (["1,200", "0.5", "2,000,000"], ".", [1200, 0.5, 2e6]),
        (["1.200", "0,5"], "Comma", [1200, 0.5]),
        # The flag serves every file of a command, and this one plainly has points.
        (["1.200", "0.5"], "comma", [1.2, 0.5]),
    ],
)
def test_weights(tmp_path, cells, decimal, weights):
    graph = gpusim.graph(edges(tmp_path, *cells), weight="w", decimal=decimal)
    assert graph.weights.tolist() == weights


@pytest.mark.parametrize(
    ("cells", "first", "second"),
    [(["1,200"], "point", "comma"), (["1.200", "0,5"], "comma", "point")],
)
def test_the_refusal_names_the_flags_that_give_each_meaning(tmp_path, cli, cells, first, second):
    path = edges(tmp_path, *cells)
    refused = cli("graph", path, "--weight", "w")
    assert refused.code == 2
    assert (
        f"1200 or 1.200. Use --decimal {first} for the first, or --decimal {second}" in refused.err
    )
    read = [gpusim.graph(path, weight="w", decimal=mark).weights[0] for mark in (first, second)]
    assert read == [1200, 1.2]
    assert "point or comma, not 'dot'" in cli("graph", path, "--decimal", "dot").err


def test_side_tables(tmp_path, cli):
    path = tmp_path / "table.csv"
    path.write_text('alpha,beta\n"1,200",1\n')
    solved = cli("solve", "ring:n=3", "--points", path, "--decimal", "comma", "--json").json
    assert solved["points"][0]["alpha"] == 1.2
    path.write_text('degree,count\n0,"1,200"\n2,400\n')
    assert gpusim.solve(path, decimal="point").degrees.mean == pytest.approx(0.5)
    path.write_text('node,value\n0,"1,200"\n')
    for nodes in (path, pd.DataFrame({"node": [0], "value": ["1,200"]})):
        assert load_network("ring:n=3", nodes, Reading(decimal="point")).value.tolist() == [
            1200,
            1,
            1,
        ]


def test_a_workbook_keeps_its_own_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in (["from", "to", "w"], ["a", "b", 1.234], ["a", "c", "1,200"]):
        book.active.append(row)
    book.save(path := tmp_path / "edges.xlsx")
    assert gpusim.graph(path, weight="w", decimal="comma").weights.tolist() == [1.234, 1.2]
