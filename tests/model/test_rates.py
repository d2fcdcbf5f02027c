import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim import InputError
from gpusim.model.rates import parse_axis, product_grid


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        (0.2, [0.2]),
        (np.float32(0.5), [0.5]),
        (np.array(3), [3]),
        ("0.1, 0.3,0.1", [0.1, 0.3]),
        ("0.1:0.5:0.1", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("0:1:0.3", [0, 0.3, 0.6, 0.9]),
        ("0,log:1e-4:1e-1:4", [0, 1e-4, 1e-3, 1e-2, 1e-1]),
        (range(2), [0, 1]),
    ],
)
def test_axes(axis, values):
    assert parse_axis("alpha", axis) == values


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        (-1, "0 or more"),
        ("nan", "finite"),
        ("inf", "finite"),
        ("1e999", "finite"),
        ("fast", "must be a number"),
        ("", "empty"),
        ([], "empty"),
        ("0.5:0.1:0.1", "empty"),
        ("0:1", "start:stop:step"),
        ("0:1:0", "above 0"),
        ("0:1:1e-12", "larger step"),
        ("log:0:1:5", "above 0"),
        ("log:1:2", "log:start:stop:count"),
    ],
)
def test_bad_axes(axis, message):
    with pytest.raises(InputError, match=message):
        parse_axis("alpha", axis)


@given(st.text("0123456789.:,-elognaifs ", max_size=12))
def test_any_text_gives_rates_or_our_own_error(text):
    try:
        values = np.array(parse_axis("alpha", text))
    except InputError:
        return
    assert (np.isfinite(values) & (values >= 0)).all()


def test_alpha_varies_slowest():
    assert product_grid("1,2", None, "3,4").rows.tolist() == [
        [a, 0.2, g, 0] for a in (1, 2) for g in (3, 4)
    ]
