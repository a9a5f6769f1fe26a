"""Spellings of dates, numbers and gaps."""

import gzip

import pandas as pd
import pytest

from quaysim import InputError, InputWarning
from quaysim.reading.options import Input
from quaysim.reading.text import read_bytes
from tests.reading.sheets import read_table


def column(*cells, **options):
    return read_table(pd.DataFrame({"x": cells}), {"x": ()}, Input(**options))


def spelled(dates):
    return dates.dt.strftime("%Y-%m-%d %H:%M").tolist()


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["26-May-27 1759", "26-May-28 0000"], "2026-05-27 17:59"),
        (["24-10-02 0000"], "2024-10-02 00:00"),
        (["24-10-02 2400"], "2024-10-03 00:00"),
        (["24-12-31 2300", "25-01-01 0100"], "2024-12-31 23:00"),
    ],
)
def test_dates_as_navis_writes_them_are_year_first_with_a_note(cells, first):
    with pytest.warns(InputWarning, match="input.date_order"):
        assert spelled(column(*cells).dates("x"))[0] == first


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["28-May-2026 18:12"], "auto"),
        (["2026-05-28T18:12"], "auto"),
        (["28/05/2026 1812"], "auto"),
        (["05/28/26 18:12"], "auto"),
        (["28-May-26 1812", "29-May-26 0100"], "auto"),  # not a year apart
        (["28-May-26 1812"], "day-first"),
        (["28-May-26 1812"], "month-first"),
        (["26-May-28 1812", "28-May-2026 18:12", "28/05/2026 18:12"], "year-first"),
    ],
)
def test_the_column_or_the_user_overrules_the_order_of_navis(cells, order):
    dates = column(*cells, date_order=order).dates("x")
    assert spelled(dates)[0] == "2026-05-28 18:12"
    assert (dates.dt.year == 2026).all()


def test_percent_signs_are_read_only_where_a_share_is_expected():
    assert column("35 %", "0,5", "12,5%").numbers("x", percent=True).tolist() == [0.35, 0.5, 0.125]
    with pytest.raises(InputError, match="35%"):
        column("35%").numbers("x")


@pytest.mark.parametrize("cells", [("-999.0", "n.v.", "9.90", "5"), (-999, -999.0, 9.9, 5)])
def test_the_users_codes_are_gaps(cells):
    sheet = column(*cells, missing=[-999, "N.V.", 9.9])
    assert sheet.numbers("x", blank=True).isna().tolist() == [True, True, True, False]
    assert column("9", "up", missing=9).choices("x", ["up"], blank=True).count() == 1


def test_gzip_is_unzipped_within_the_limit(write):
    packed = gzip.compress(b"x" * 2**21)
    assert read_bytes(write("t.gz", packed)) == b"x" * 2**21
    with pytest.raises(InputError, match="unzips to more than the limit of 1 MB"):
        read_bytes(write("t.gz", packed), 2**20)
    with pytest.raises(InputError, match="damaged gzip"):
        read_bytes(write("t.gz", packed[:-20]))
