"""Closures and wind thresholds, from the user's files to the results."""

import pandas as pd
import pytest

import quaysim
from quaysim.reading.clocks import Clock
from quaysim.reading.options import Input
from quaysim.terminal.closures import read_closures
from quaysim.terminal.published import WEATHER_LIMITS
from quaysim.terminal.weather import read_weather
from tests.terminals import study

pytestmark = pytest.mark.filterwarnings("ignore:.*the run is too short", "ignore:by the thesis")


def written(tmp_path, text):
    path = tmp_path / "closures.csv"
    path.write_text(text)
    return path


@pytest.mark.filterwarnings("error")
def test_closures_are_sorted_and_joined(tmp_path):
    text = "Reason,From,To\nc,2025-03-09,2025-03-10\na,2025-03-01,2025-03-05\n"
    text += "within,2025-03-02,2025-03-03\ntouching,2025-03-05,2025-03-06\n"
    spans = read_closures(written(tmp_path, text), Input()).spans
    assert spans.map(lambda time: time.day).to_numpy().tolist() == [[1, 6], [9, 10]]


def test_closures_in_utc_are_put_on_the_terminals_clock(tmp_path):
    path = written(tmp_path, "start,end\n2025-03-01T00:00Z,2025-03-01T02:00Z\n")
    for options, clock in ((Input(timezone="Asia/Seoul"), None), (Input(), Clock.named("+09:00"))):
        spans = read_closures(path, options, clock).spans
        assert [time.hour for time in spans.iloc[0]] == [9, 11]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n2025-03-02,2025-03-01\n", "line 2.*a time after the start"),
        ("start,end\n2025-03-02,2025-03-03\n2025-03-05,\n", "line 3.*end: found nothing"),
        ("start,end\nsoon,2025-03-01\n", "start: found .soon."),
        ("start,reason\n2025-03-02,wind\n", "end"),
    ],
)
def test_a_faulty_closure_is_refused(tmp_path, text, message):
    with pytest.raises(quaysim.InputError, match=message):
        read_closures(written(tmp_path, text), Input())


def test_a_folder_shows_the_closures_and_describes_their_columns(tmp_path):
    path = written(tmp_path, "start,end\n2025-01-03 06:00,2025-01-04 12:00\n")
    terminal = study({"timeline.cranes.per_1000_moves": 2, "timeline.pace_cv": 0.2})
    result = quaysim.timeline(terminal, years=0.02, closures=path, out=tmp_path / "out")
    assert result.shifts["closed_hours"].sum() == 30
    assert {"cranes", "closure"} < set(result.summary["mean_delay_hours_by_cause"])
    dictionary = pd.read_csv(tmp_path / "out" / "dictionary.csv")
    assert dictionary["role"].notna().all()


def test_an_experiment_compares_cases_with_and_without_closures():
    vary = {"timeline.closures.per_year": [0, 200]}
    runs = quaysim.experiment(job="timeline", vary=vary, years=0.03, replications=2, jobs=1).runs
    delays = runs.groupby("timeline.closures.per_year")["mean_delay_hours_by_cause.closure"]
    without, with_closures = delays.mean()
    assert without == 0 < with_closures


def test_wind_is_classed_at_the_studys_speeds():
    assert [study().input.wind_slows, study().input.wind_stops] == WEATHER_LIMITS["wind"]
    times = pd.date_range("2025", periods=5, freq="h")
    record = pd.DataFrame({"time": times, "wind (m/s)": [7.9, 8, 11.9, 12, 17]})
    options = study({"input.wind_slows": 8, "input.wind_stops": 12}).input
    assert read_weather(record, options).codes["wind"].tolist() == [0, 1, 1, 2, 2]
    with pytest.raises(quaysim.InputError, match="at most wind_stops = 9"):
        study({"input.wind_stops": 9})
