"""A long table takes quicker ways, and must be read just as a short one is."""

import numpy as np
import pandas as pd
import pytest

from quaysim import InputError, InputWarning
from quaysim.reading import cells, long_columns, long_text
from quaysim.reading.tables import open_table

COUNT = 5200
TIMES = pd.Series(
    pd.Timestamp("2024-10-02")
    + pd.to_timedelta(np.sort(np.random.default_rng(1).integers(0, 20 * 86_400_000, COUNT)), "ms")
)
LINES = [f"{n},crane {n % 7},x" for n in range(COUNT)]


@pytest.mark.parametrize(
    ("form", "unit", "hours_ahead"),
    [
        ("%Y-%m-%d %H:%M", "min", None),
        ("%Y-%m-%dT%H:%M:%S.%f", "ms", None),
        ("%y-%m-%d %H%M", "min", None),
        ("%d.%m.%Y %H:%M:%S", "s", None),
        ("%m/%d/%Y %I:%M %p", "min", None),
        ("%Y-%m-%dT%H:%M:%S+09:00", "s", 9),
    ],
)
def test_long_columns_of_times_are_read_as_they_were_written(form, unit, hours_ahead):
    text = TIMES.dt.strftime(form).str.replace(r" 0(\d:\d\d [AP]M)", r" \1", regex=True)
    text[[7, 3000]] = ["", "soon"]
    assert len(long_columns.models_of(text).cells) < 50
    ahead = pd.Timedelta(hours=hours_ahead or 0)
    expected = (TIMES.dt.floor(unit) - ahead).mask(TIMES.index.isin([7, 3000]))
    assert cells.parse_dates(text).equals(expected.astype("M8[us]"))
    offsets = cells.parse_offsets(text)
    assert offsets.count() == (COUNT - 2 if hours_ahead else 0)
    assert (offsets.dropna() == ahead).all()


def read(write, lines):
    path = write("long.csv", "\n".join(["number,unit,note", *lines]))
    with open_table(path, {"number": (), "unit": (), "note": ()}) as sheet:
        return pd.DataFrame({name: sheet.raw(name) for name in ("number", "unit", "note")})


@pytest.mark.filterwarnings("ignore", category=InputWarning)
@pytest.mark.parametrize(
    "odd",
    [
        *('1,"a, b",x', '1, "a, b",x', '1,"a\nb",x', "1,short", "", ",,", "1,a,b,"),
        *("number,unit,note", "Subtotal,5,", "```", "words,only,here"),
    ],
)
def test_an_odd_line_in_a_long_text_is_read_as_in_a_short_one(write, monkeypatch, odd):
    lines = [*LINES[:2000], odd, *LINES[2000:], "Total,12,"]
    quickly = read(write, lines)
    monkeypatch.setattr(long_text, "FEWEST_LINES", 10**9)
    pd.testing.assert_frame_equal(quickly, read(write, lines))


def test_plain_records_are_split_at_once_and_keep_their_lines(write):
    assert len(long_text.split_off_records("\n".join(LINES), ",")[1]) > 0.9 * COUNT
    assert read(write, LINES)["number"].to_dict() == {n + 2: str(n) for n in range(COUNT)}


@pytest.mark.parametrize("at", [3000, COUNT - 3])
def test_a_line_with_too_many_cells_is_refused_by_its_number(write, at):
    with pytest.raises(InputError, match=f"line {at + 2}: found 4 cells"):
        read(write, [*LINES[:at], "1,a,b,c", *LINES[at:]])
