"""A forecast is read as measurements, states or probabilities."""

import numpy as np
import pandas as pd
import pytest

from quaysim import InputError, InputWarning
from quaysim.reading.options import Input
from quaysim.terminal.weather.forecast import read_forecast

TIMES = pd.DatetimeIndex(
    ["2025-03-04 05:00", "2025-03-04 06:00", "2025-03-04 13:00", "2025-03-04 18:00"]
)
GAP = [np.nan] * 3


def read(write, header, first, second):
    text = f"time,{header}\n2025-03-04 06:00,{first}\n2025-03-04 12:00,{second}\n"
    return read_forecast(write("forecast.csv", text), Input(), 8)


@pytest.mark.parametrize(
    ("header", "first", "second", "expected"),
    [
        ("wind (m/s)", "5", "14", [[1, 0, 0], [0, 1, 0]]),
        ("Wind", "LOW", "high", [[1, 0, 0], [0, 0, 1]]),
        ("wind", "", "high", [GAP, [0, 0, 1]]),
        ("wind_medium", "0.2", "70%", [[0.8, 0.2, 0], [0.3, 0.7, 0]]),
        ("wind medium (%),wind high (%)", "20,", "60,40", [[0.8, 0.2, 0], [0, 0.6, 0.4]]),
        ("wind=low,wind=high", "1,0", ",", [[1, 0, 0], GAP]),
        ("wind (km/h),rain", "18,dry", "70,heavy", [[1, 0, 0], [0, 0, 1]]),
    ],
)
def test_each_form_gives_probabilities_while_it_lasts(write, header, first, second, expected):
    chances = read(write, header, first, second).at("wind", TIMES)
    np.testing.assert_allclose(chances, [GAP, *expected, GAP])


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("wind_low,wind_high", "0.5,0.2", "line 3: the probabilities of wind .* sum to 0.7"),
        ("wind_medium,wind_high", "0.8,0.4", "sum to 1.2"),
        ("wind_medium,wind_high", "70,0", "found '70', expected a number from 0 up to 1"),
    ],
)
def test_wrong_probabilities_are_refused(write, header, cells, message):
    with pytest.raises(InputError, match=message):
        read(write, header, "1,0", cells)


def test_an_unknown_state_is_refused_and_an_unused_column_named(write):
    with pytest.raises(InputError, match=r"line 3.*'gale'"):
        read(write, "wind", "low", "gale")
    with pytest.warns(InputWarning, match="swell"):
        read(write, "wind,swell", "low,1", "low,2")


def test_a_shift_has_its_median_hour(write):
    forecast = read(write, "wind_high", "0.1", "0.6")
    shifts = forecast.by_shift(pd.date_range("2025-03-04 01:00", periods=4, freq="8h"))
    np.testing.assert_allclose(shifts["wind"], [GAP, [0.4, 0, 0.6], GAP])
