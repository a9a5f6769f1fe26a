"""Moments in two columns, durations, centuries, places, headers, and the limits of reading."""

import pandas as pd
import pytest

from quaysim import InputError, InputWarning
from quaysim.reading.moments import read_moments
from quaysim.reading.options import Input
from quaysim.reading.toml import MAX_NESTING, parse_toml
from quaysim.records.failures.log import read_failure_log
from quaysim.terminal.one_clock import read_on_one_clock
from tests.reading.sheets import read_table

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
COLUMNS = {"start": ("from",), "end": ("to",), "duration": ("duration_min",)}


def moments(table, dated_by=None, **options):
    sheet = read_table(pd.DataFrame(table), COLUMNS, Input(**options))
    return read_moments(sheet, ["start", "end"], durations={"duration": "start"}, dated_by=dated_by)


@pytest.mark.parametrize(
    ("dated_by", "start"), [("start", "2024-05-02 23:30"), ("end", "2024-05-01 23:30")]
)
def test_times_that_share_a_date_pass_midnight(dated_by, start):
    with pytest.warns(InputWarning, match="on the day"):
        found = moments({"Day": ["2024-05-02"], "From": ["23:30"], "To": ["1:00"]}, dated_by)
    assert found.hours("start", "end").tolist() == [1.5]
    assert found.local["start"].tolist() == [pd.Timestamp(start)]


def test_a_time_of_day_under_another_header_is_pointed_out_and_can_be_named():
    table = {"Start": ["2024-05-02"], "Logged": ["2024-05-09"], "At": ["14:30"]}
    with pytest.warns(InputWarning, match="start_time=At"):
        moments(table)
    assert moments(table, columns={"start_time": "At"}).local["start"].dt.hour.tolist() == [14]
    with pytest.raises(InputError, match=r"no date was found.*start_date=HEADER"):
        moments(table, columns={"start": "At"})


def test_a_spreadsheets_serial_date_and_fraction_of_a_day_are_one_moment():
    found = moments(
        {"Start": ["45414"], "Start Time": ["0.604166667"]}, columns={"start_time": "Start Time"}
    )
    assert found.local["start"].tolist() == [pd.Timestamp("2024-05-02 14:30")]


@pytest.mark.parametrize(
    "cell", ["1:30", "01:30:00", "90 min", "1,5 h", "1h 30m", "PT1H30M", "0 days 01:30:00"]
)
def test_a_duration_is_time_that_passed_even_when_the_clocks_go_forward(cell):
    found = moments({"Start": ["2024-03-31 01:00"], "Duration": [cell]}, timezone="CET")
    assert found.hours("start", "end").tolist() == [1.5]
    assert found.local["end"].tolist() == [pd.Timestamp("2024-03-31 03:30")]


def test_the_unit_of_a_duration_is_never_guessed():
    table = {"Start": ["2024-05-02 14:30"], "Duration": [45]}
    with pytest.warns(InputWarning, match="input.units.duration"):
        assert moments(table).instants["end"].isna().all()
    with pytest.raises(InputError, match=r"input\.units\.duration"):
        moments(table, columns={"duration": "Duration"})
    assert moments(table, units={"duration": "min"}).hours("start", "end").tolist() == [0.75]


def test_a_stop_that_ends_before_it_starts_spans_the_repeated_hour():
    found = moments({"Start": ["2024-10-27 02:50"], "End": ["2024-10-27 02:20"]}, timezone="CET")
    assert found.hours("start", "end").tolist() == [0.5]


@pytest.mark.parametrize(
    "years",
    [
        range(1915, 1951),
        range(1950, 1914, -1),
        [1950, 1915, 1930, 1920, 1945, 1925],
        [1968, 1969, 2024, 2025],
        [1998, 2003, 1999, 2001],
    ],
)
def test_two_digit_years_make_one_record_in_the_past(years):
    found = moments({"Start": [f"15-Jun-{year % 100:02d}" for year in years]})
    assert found.local["start"].dt.year.tolist() == list(years)


def test_a_record_may_outlast_a_century_and_a_plan_may_lie_ahead():
    now = pd.Timestamp.now().year
    years = list(range(now - 130, now))
    cells = [f"15-Jun-{year % 100:02d}" for year in [*years, now + 2]]
    assert moments({"Start": cells[:-1]}).local["start"].dt.year.tolist() == years
    sheet = read_table(pd.DataFrame({"start": cells[-1:]}), COLUMNS)
    assert [sheet.dates("start", planned=p).dt.year[1] for p in (True, False)] == [
        now + 2,
        now - 98,
    ]


def test_one_setting_chooses_a_terminal_and_a_station():
    calls = pd.DataFrame(
        {"terminal": ["North", "South"], "arrival": "2024-05-02", "containers": [5, 9]}
    )
    weather = pd.DataFrame({"station": ["344", "330"], "date": "2024-05-02", "wind (m/s)": [3, 20]})
    listed, record = read_on_one_clock(calls, weather, Input(place="South, 330"))
    assert (listed.usable["containers"].tolist(), record.codes["wind"].tolist()) == ([9], [2])
    assert read_on_one_clock(calls, weather[:1], Input(place="South"))[1].codes[
        "wind"
    ].tolist() == [0]
    assert len(read_on_one_clock(calls[:1], weather, Input(place="330"))[0].usable) == 1


def test_terminals_share_a_failure_log_only_if_their_units_have_different_names():
    table = pd.DataFrame(
        {"terminal": ["A", "A", "B", "B"], "age": [1, 5, 2, 7], "event": "failure"}
    )
    assert read_failure_log(table.assign(unit=["a", "a", "b", "b"]), Input()).units == 2
    with pytest.raises(InputError, match="2 places"):
        read_failure_log(table.assign(unit="QC1"), Input())


def test_a_file_without_a_header_is_called_so(write):
    with pytest.raises(InputError, match="has no header, as line 1 holds values"):
        read_table(write("t.csv", "2024-01-01,3.5,To\n2024-01-02,4.5,To\n"), COLUMNS)


def test_toml_arrays_keep_to_the_stated_depth():
    def nested(depth):
        return "a = " + "[" * depth + "]" * depth

    assert "a" in parse_toml(nested(MAX_NESTING), "t")
    with pytest.raises(InputError, match="nests deeper"):
        parse_toml(nested(MAX_NESTING + 1), "t")


def test_a_parquet_file_too_large_for_memory_is_not_called_damaged(tmp_path, monkeypatch):
    import pyarrow as pa
    import pyarrow.parquet as pq

    from quaysim.terminal.calls import read_calls

    def fail(*_, **__):
        raise pa.ArrowMemoryError("malloc failed")

    pd.DataFrame({"arrival": ["2024-01-01"]}).to_parquet(tmp_path / "t.parquet")
    monkeypatch.setattr(pq.ParquetFile, "read", fail)
    with pytest.raises(InputError, match="needs more memory"):
        read_calls(tmp_path / "t.parquet", Input())
