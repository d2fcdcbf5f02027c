"""The array parsers give what Python's `int` and `float` give, to the last bit."""

import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gpusim.errors import InputError
from gpusim.io.tables.numbers import NumberReader
from gpusim.io.tables.sheet import Sheet


@pytest.fixture(autouse=True, scope="module", params=[0, 10**9], ids=["pyarrow", "numpy"])
def either_parser(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpusim.io.tables.sheet._BULK", request.param)
        yield


def column(texts):
    return Sheet("t", "".join(f"x\t{text}\n" for text in texts).encode(), "\t")


def numbers(texts):
    sheet = column(texts)
    reader = NumberReader(sheet)
    return [v for b in sheet.blocks() for v in reader.signed(b.column(1), b.lines, "it").tolist()]


def near_midpoints(count):
    """Decimals of 18 digits that lie as close as they can to halfway between two floats."""
    for low in np.random.default_rng(1).uniform(0.1, 99, count).tolist():
        yield f"{(Decimal(low) + Decimal(math.nextafter(low, math.inf))) / 2:.18g}"


@given(st.lists(st.text("0123456789", max_size=20) | st.text("07+-.:/ea", max_size=3), min_size=1))
@example(["9" * 18, "0", "12345678", "123456789"])
@example(["9" * 19])
@example(["1", "0xFF"])
@example(["1", "1_0"])
@example(["1", "-5"])
@example(["1", ""])
def test_whole_numbers_are_those_written_as_they_print(texts):
    (block,) = column(texts).blocks()
    found = block.column(1).whole_numbers()
    if all(text.isdigit() and str(int(text)) == text and len(text) <= 18 for text in texts):
        assert found.tolist() == list(map(int, texts))
    else:
        assert found is None


PLAIN = r"[-+]?([0-9]{1,20}(\.[0-9]{0,20})?|\.[0-9]{1,20})(e-?[0-9])?"


@given(st.lists(st.from_regex(PLAIN, fullmatch=True), min_size=1))
@example(["9007199254740993", "9007199254740992", "900719925474099.3", "5.", ".5", "007"])
@example(["9" * 18, "9" * 19, "9" * 18 + ".9", "0." + "9" * 18, "9." + "9" * 18, "-0"])
def test_any_plain_number(texts):
    assert list(map(repr, numbers(texts))) == [repr(float(text)) for text in texts]


@pytest.mark.parametrize("mark", ".,")
def test_long_decimals(mark):
    printed = map(repr, np.random.default_rng(0).lognormal(0, 5, 5000).tolist())
    texts = [*printed, *near_midpoints(5000)]
    assert numbers([text.replace(".", mark) for text in texts]) == list(map(float, texts))


@pytest.mark.parametrize(
    "text",
    [
        ".",
        "1.2.3",
        "1..",
        "1/2",
        "1-2",
        "1.-2",
        "e",
        "1 2",
        "1_0",
        "nan",
        "inf",
        "0x1p3",
        "+-1",
        "1e",
    ],
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InputError, match=r"line 2: .* is not a number"):
        numbers(["0.5", text])
