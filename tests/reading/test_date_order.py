"""What settles the order of day, month and year, and what only seems to."""

import pandas as pd
import pytest

import quaysim
from quaysim.reading.options import Input
from tests.reading.sheets import read_table


def days(*cells):
    sheet = read_table(pd.DataFrame({"x": cells}), {"x": ()}, Input())
    return sheet.dates("x").dt.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize("cell", ["12/03/2024", "03/12/2024"])
def test_a_twelve_may_be_december_and_so_settles_nothing(cell):
    with pytest.raises(quaysim.InputError, match="may be day first or month first"):
        days(cell, "01/02/2024")


def test_a_thirteen_is_a_day_and_settles_the_whole_column():
    assert days("13/03/2024", "01/12/2024") == ["2024-03-13", "2024-12-01"]
    assert days("03/13/2024", "12/01/2024") == ["2024-03-13", "2024-12-01"]


def test_dates_with_full_stops_are_day_first_unless_the_column_shows_otherwise():
    assert days("03.02.2024", "01.12.2024") == ["2024-02-03", "2024-12-01"]
    assert days("03.02.2024", "01.13.2024") == ["2024-03-02", "2024-01-13"]


def test_navis_stamps_that_make_sense_in_every_order_are_year_first():
    with pytest.warns(quaysim.InputWarning, match="year first"):
        assert days("10-03-04 0600", "10-03-05 0600") == ["2010-03-04", "2010-03-05"]
