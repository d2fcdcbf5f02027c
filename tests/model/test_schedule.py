import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim.model.schedule import make_schedule


@pytest.mark.parametrize(
    ("given_times", "times", "kept"),
    [
        ((0.3, 0.1, 0.1), [0, 0.1, 0.2, 0.3], [0.2, 0.3]),
        ((5, 2, 4.5), [0, 2, 4, 5], [5]),
        ((0.5, 1, None), [0, 0.5], [0.5]),
        ((0, 1, None), [0], [0]),
    ],
)
def test_times(given_times, times, kept):
    schedule = make_schedule(*given_times, steady=False)
    assert schedule.times.tolist() == times
    assert schedule.times[schedule.first_kept :].tolist() == kept


def test_the_default_burn_in_is_the_papers():
    assert make_schedule(330, 1, None, steady=False).first_kept == 31
    assert make_schedule(330, 1, None, steady=True).first_kept == 1


@given(st.floats(1e-3, 100), st.floats(0.01, 50), st.floats(0, 0.99), st.floats(1, 7))
def test_times_rise_to_the_end_and_no_window_is_empty(t_end, dt, burnt, window):
    schedule = make_schedule(t_end, dt, burnt * t_end, steady=False)
    assert (np.diff(schedule.times) > 0).all()
    assert schedule.times[-1] == t_end
    assert schedule.times[-2] + schedule.last_interval == pytest.approx(t_end)
    windows = schedule.windows(window * dt)[schedule.first_kept :]
    assert np.bincount(windows).all()
