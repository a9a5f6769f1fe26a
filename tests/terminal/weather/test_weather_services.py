"""Made-up files of NOAA's airports, Meteostat and KMA, and guesses that give nonsense."""

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim import InputError
from quaysim.reading.options import Input
from quaysim.terminal.weather import read_weather
from tests.terminal.weather.test_weather_layouts import fitted

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def days(**columns):
    table = pd.DataFrame(columns)
    return table.assign(date=pd.date_range("2024-01-01", periods=len(table)))


def airport(pressure, minutes=(51,)):
    """A day with 20 units of wind, half a unit of visibility, and 0.3 of rain in one hour."""
    rows = [
        (f"2024-05-01T{hour:02d}:{minute}:00", "FM-15", pressure, "0.30s" if hour == 0 else "0.00")
        for hour in range(24)
        for minute in minutes
    ]
    rows += [
        ("2024-05-01T00:20:00", "FM-16", pressure, "0.2"),
        ("2024-05-01T23:59:00", "SOD  ", "", ""),
    ]
    headers = ["DATE", "REPORT_TYPE", "HourlyStationPressure", "HourlyPrecipitation"]
    table = pd.DataFrame(rows, columns=headers).assign(
        HourlyWindSpeed="20", HourlyVisibility="0.40V"
    )
    return pd.concat([table, table["REPORT_TYPE"]], axis="columns")  # NOAA repeats this column


@pytest.mark.parametrize(
    ("pressure", "wind", "rain", "visibility"),
    [
        ("29.92", [24, 0, 0], [0, 0, 1, 0], [0, 24, 0, 0]),  # 8.9 m/s, 7.6 mm, 644 m
        ("1013.2", [0, 0, 24], [0, 1, 0, 0], [0, 0, 24, 0]),  # 20 m/s, 0.3 mm, 400 m
    ],
)
def test_an_airports_pressures_tell_its_units(pressure, wind, rain, visibility):
    found, notes = fitted(airport(pressure))
    assert found == {"wind": wind, "rain": rain, "visibility": visibility}
    assert "states no unit" not in notes and "2 other reports" in notes


def test_routine_reports_within_an_hour_have_running_totals():
    assert fitted(airport("29.92", minutes=(15, 35, 55)))[0]["rain"] == [0, 0, 1, 0]


def test_an_airports_summaries_are_whole_days_if_it_has_nothing_else():
    table = pd.DataFrame({"DATE": ["2024-05-01 23:59", "2024-05-02 23:59"], "REPORT_TYPE": "SOD"})
    weather = read_weather(table.assign(HourlyPrecip="", DailyPrecip=["T", "0.5"]), Input())
    assert weather.codes["rain"].to_dict() == {
        pd.Timestamp("2024-05-01"): 1,
        pd.Timestamp("2024-05-02"): 3,
    }


def test_kma_counts_tens_of_metres_and_midnights_rain_for_the_day_before(write):
    times = pd.date_range("2024-01-01 01:00", periods=48, freq="h")
    rows = [
        f"159,{time:%Y-%m-%d %H:%M},{12 if at == 23 else ''},3.5,{45 if at < 2 else 2000}"
        for at, time in enumerate(times)
    ]
    file = write(
        "k.csv", "\n".join(["지점,일시,강수량(mm),풍속(m/s),시정(10m)", *rows]).encode("cp949")
    )
    assert '{"input.blank_rain": "dry"}' in fitted(file)[1]
    weather = read_weather(file, Input(blank_rain="dry"))
    assert list(weather.counts()["visibility"].values()) == [46, 0, 2, 0]
    assert weather.codes["rain"].iloc[[0, 30]].tolist() == [3, 0]
    assert read_weather(file, Input(timezone="UTC")).codes.index[0].hour == 16


def test_meteostat_is_in_utc_and_known_without_most_of_its_columns():
    table = pd.DataFrame({"time": ["2024-01-01 00:00", "2024-01-01 01:00"], "wspd": [36, 40]})
    weather = read_weather(table.assign(prcp=0, rhum=80), Input(timezone="+09:00"))
    assert weather.codes["wind"].rename(lambda time: time.hour).to_dict() == {9: 0, 10: 1}


@pytest.mark.parametrize(
    ("node", "values", "symptom", "unit"),
    [
        ("visibility", [10, 7, 4, 9], "dense fog 100%", "km"),
        ("visibility", [2000, 1500] * 30, "no visibility beyond 2,000 m", "10m"),
        ("wind", [14, 25, 42, 18], "storms 75%", "km/h"),
        ("wind", [8, 12, 14, 22] * 15, "storms 25%", "km/h"),
        ("rain", [0, 35, 120, 48, 15] * 2, "heavy rain 80%", "0.1mm"),
        ("rain", [0, 0.02, 0.3, 1.1] * 20, "no day with more than 1.1 mm", "in"),
    ],
)
def test_a_guessed_unit_that_gives_nonsense_gives_no_priors(node, values, symptom, unit):
    table = days(**{node: values})
    with pytest.raises(InputError, match=f"{symptom}.*input.units.{node}={unit}"):
        read_weather(table, Input())
    assert symptom not in fitted(table, units={node: unit})[1]
    confirmed = {"wind": "m/s", "rain": "mm", "visibility": "m"}[node]
    assert (symptom in fitted(table, units={node: confirmed})[1]) == (len(values) > 48)


def test_cells_that_contradict_a_multiple_in_the_header_are_refused():
    with pytest.raises(InputError, match=r"'5 mm'.*input.units.rain"):
        read_weather(days(**{"rain (0.1 mm)": ["5 mm", "0 mm"]}), Input())


def test_a_flag_is_not_summed_as_rain():
    with pytest.raises(InputError, match=r"only 0 and 1.*rain=HEADER"):
        read_weather(days(rain=[0, 1, 1, 0]), Input())


def test_what_was_understood_is_shown(cli, write):
    file = write("w.csv", "date,wind (km/h)\n2024-01-01,18\n2024-01-02,36\n2024-01-03,72\n")
    period = "2024-01-01 00:00 to 2024-01-03 00:00"
    wind = "wind ('wind (km/h)' in km/h): median 10 m/s, from 5 to 20"
    assert quaysim.fit_weather(file).attrs["understood"] == [period, wind]
    assert f"read {period}; {wind}" in cli("fit", "weather", file).err


def test_only_empty_cells_are_dry():
    found, _ = fitted(days(**{"rain (mm)": [np.nan, "M", "-999", "5"]}), blank_rain="dry")
    assert found["rain"] == [1, 0, 1, 0]
