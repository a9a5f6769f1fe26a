"""Made-up weather files that were misread or refused, and others of their kinds."""

import datetime
import gzip
import io
import json
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import quaysim
from tests.reading.test_tables import zipped
from tests.terminal.weather.test_weather import counts

FILES = Path(__file__).parent / "weather_files"
THREE_WINDS = {"wind": [2, 1, 1]}
CALM_AND_DRY = {"wind": [48, 0, 0], "rain": [2, 0, 0, 0]}


def fitted(file, start=None, end=None, **options):
    """The counts, and all the notes."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        study = quaysim.load_study(None, {"input": options})
        table = quaysim.fit_weather(file, study, start=start, end=end)
    return counts(table), "\n".join(str(note.message) for note in notes)


CASES = {
    "om_showers.csv": ({"rain": [0, 0, 0, 2]}, "not used: columns 'rain (mm)'"),
    "om_daily_snow.csv": ({"rain": [1, 1, 1, 1]}, "snow counts"),
    "om_hour_end.csv": ({"rain": [1, 0, 0, 1]}, ""),
    "hour_2400.csv": ({"rain": [1, 0, 0, 1]}, ""),
    "gap_code_99.csv": (
        {"wind": [8, 0, 0], "rain": [9, 0, 0, 0], "visibility": [0, 0, 2, 0]},
        "'999.9' cannot be a measurement of rain, and was taken as a gap on line 6",
    ),
    "knmi_one_hour_a_day.txt": (
        {"wind": [3, 0, 0], "visibility": [3, 0, 0, 0]},
        "only one hour of each day",
    ),
    "wind_spd.csv": ({**THREE_WINDS, "visibility": [3, 0, 1, 0]}, ""),
    "om_daily_old_name.csv": ({"wind": [0, 0, 2], "rain": [0, 2, 0, 0]}, ""),
    "hidden_first.xlsx": ({"wind": [0, 0, 3]}, "not used: worksheet '2024'"),
    "two_sheets.xlsx": ({"wind": [3, 0, 0]}, "not used: worksheet '2025'"),
    "knmi_bare_hash.txt": ({**THREE_WINDS, "rain": [1, 2, 0, 1], "visibility": [3, 0, 1, 0]}, ""),
    "knmi_no_stn.csv": (
        {"wind": [24, 0, 0], "rain": [0, 0, 0, 1], "visibility": [24, 0, 0, 0]},
        "",
    ),
    "dwd_daily.txt": ({"wind": [1, 1, 0], "rain": [1, 0, 1, 0]}, "whole day's mean wind"),
    "dwd_hourly.txt": (THREE_WINDS, ""),
    "ymd.csv": (THREE_WINDS, ""),
    "trace.csv": ({"rain": [2, 1, 0, 1]}, ""),
    "spaces.txt": ({"wind": [1, 1, 0]}, ""),
    "om_vis_undefined.csv": (CALM_AND_DRY, ""),
    "om_unixtime.csv": ({"wind": [48, 0, 0]}, ""),
    "om_hourly_and_daily.csv": (CALM_AND_DRY, "on lines 55 to 56"),
}


@pytest.mark.parametrize("name", CASES)
def test_each_file_gives_its_counts(name):
    (found, notes), (expected, words) = fitted(FILES / name), CASES[name]
    assert found == expected
    assert words in notes


@pytest.mark.parametrize(
    ("name", "day", "expected"),
    [
        ("om_hour_end.csv", "2025-07-01", {"rain": [0, 0, 0, 1]}),
        ("hour_2400.csv", "2024-05-01", {"rain": [0, 0, 0, 1]}),
        ("serial1904.xlsx", "2025-01-01", {"wind": [1, 0, 0]}),
        ("om_unixtime.csv", "2025-07-01", {"wind": [24, 0, 0]}),
    ],
)
def test_records_fall_on_their_own_day(name, day, expected):
    assert fitted(FILES / name, day, day)[0] == expected


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("monthly.csv", "31 days apart, and so no rain prior"),
        ("formula.xlsx", "line 2: wind .* formulas have no saved values"),
        ("two_places.csv", "2 places .'North', 'South'.*input.place"),
        ("om_two_places.csv", "2 places.*input.place"),
    ],
)
def test_a_refusal_names_its_cause(name, words):
    with pytest.raises(quaysim.InputError, match=words):
        fitted(FILES / name)


def test_a_place_can_be_chosen():
    found, notes = fitted(FILES / "two_places.csv", place="south")
    assert (found, "the records of 'North'" in notes) == ({"wind": [0, 3, 0]}, True)
    assert fitted(FILES / "om_two_places.csv", place=1)[0] == {"wind": [0, 0, 48]}


def lines(head, row, count):
    return "\n".join([head, *map(row, range(count))]) + "\n"


def moment(hours, form="%Y-%m-%dT%H:%M"):
    return f"{datetime.datetime(2025, 7, 1) + datetime.timedelta(hours=hours):{form}}"


def workbook(text):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in text.splitlines():
        cells = row.split(",") if row else []
        book.active.append([pd.Timestamp(c) if c.startswith("2025") else c for c in cells])
    book.save(file)
    return file.getvalue()


BUOY = """#YY  MM DD hh mm WDIR WSPD GST  WVHT   PRES  VIS  TIDE
#yr  mo dy hr mn degT m/s  m/s     m    hPa  nmi    ft
"""
BUOY_YEAR = BUOY + "".join(
    f"2023 01 01 00 {at}0 999 {wind:4} 99.0 99.00 9999.0 {sight:4} 99.00\n"
    for at, (wind, sight) in enumerate([(4.0, 1.6), (5, 99.0), (99.0, 0.2), (12, 99.0), (18, 99.0)])
)
BUOY_COUNTS = {**THREE_WINDS, "visibility": [1, 0, 1, 0]}
METEO = "latitude,longitude,utc_offset_seconds,timezone\n35.1,129.0,32400,Asia/Seoul\n\n"
METEO_TABLES = (
    METEO
    + "time,wind_speed_10m (km/h),precipitation (mm),visibility (m)\n2025-07-01T09:15,90,5,50\n\n"
    + lines("time,wind_speed_10m (mp/h)", lambda h: f"{moment(h)},{'#NUM!' if h == 9 else 30}", 48)
    + "\ntime,rain_sum (inch),showers_sum (inch),snowfall_sum (inch)\n"
    + "2025-07-01,0.2,0.2,0\n2025-07-02,0,0,0.7\n"
)
METEO_COUNTS = {"wind": [0, 47, 0], "rain": [0, 0, 1, 1]}
METEO_JSON = {
    "latitude": 35.1,
    "utc_offset_seconds": 32400,
    "hourly_units": {"time": "iso8601", "wind_speed_10m": "kn", "precipitation": "mm"},
    "hourly": {
        "time": [moment(hour) for hour in range(25)],
        "wind_speed_10m": [None, *[22.0] * 24],
        "precipitation": [*[0.0] * 24, 3.0],
    },
}
DWD_RAIN = lines(
    "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor",
    lambda h: f"  691;{moment(h + 1, '%Y%m%d%H')};    3;  {11.0 * (h == 23)};   0;-999;eor",
    48,
)
LAYOUTS = {
    "buoy, a year gzipped": (gzip.compress(BUOY_YEAR.encode()), BUOY_COUNTS),
    "buoy, two years joined": (
        BUOY_YEAR + BUOY + "2024 01 01 00 00 1 99.0 1 1 1 99.0 1",
        BUOY_COUNTS,
    ),
    "buoy, latest first": (
        BUOY
        + "2025 03 01 01 00 120 12.0 MM MM +0.3 MM MM\n# moved\n2025 03 01 00 50 MM MM MM MM MM MM MM",
        {"wind": [0, 1, 0]},
    ),
    "buoy, before 1999": (
        lines(
            "YY MM DD hh WD   WSPD GST  VIS", lambda h: f"96 02 01 0{h} 10 {6.0 * h} 99.0 99.0", 4
        ),
        THREE_WINDS,
    ),
    "DWD, as zipped": (
        zipped(
            **{
                "Metadaten_Geographie_00691.txt": "Stations_id;Stationshöhe\n691;4".encode(
                    "latin-1"
                ),
                "produkt_rr_stunde_00691.txt": DWD_RAIN + "\x1a",
            }
        ),
        {"rain": [1, 0, 0, 1]},
    ),
    "DWD, visibility": (
        "STATIONS_ID;MESS_DATUM;QN_8;V_VV_I;V_VV;eor\n1;2025010100;3;I;150;eor\n1;2025010101;3;P;-999;eor",
        {"visibility": [0, 0, 0, 1]},
    ),
    "DWD, ten minutes": (
        lines(
            "STATIONS_ID;MESS_DATUM;  QN;RWS_DAU_10;RWS_10;eor",
            lambda n: f"1;{moment(n / 6, '%Y%m%d%H%M')};3;10;0.02;eor",
            144,
        ),
        {"rain": [0, 0, 1, 0]},
    ),
    "KNMI, JSON": (
        json.dumps(
            [
                {
                    "station_code": 344,
                    "date": "2025-01-01T00:00:00.000Z",
                    "hour": h,
                    "FH": 110,
                    "RH": 1,
                }
                for h in range(1, 25)
            ]
        ),
        {"wind": [0, 24, 0], "rain": [0, 0, 1, 0]},
    ),
    "KNMI, four hours a day": (
        lines("# STN,YYYYMMDD,HH,FH,RH", lambda n: f"1,20250101,{6 * n + 6},{60 * n},5", 4),
        THREE_WINDS,
    ),
    "KNMI, daily means": ("# STN,YYYYMMDD,FG\n1,20250101,110", {"wind": [0, 1, 0]}),
    "Open-Meteo, three tables": (METEO_TABLES, METEO_COUNTS),
    "Open-Meteo, xlsx": (workbook(METEO_TABLES), METEO_COUNTS),
    "Open-Meteo, JSON": (json.dumps(METEO_JSON), {"wind": [0, 24, 0], "rain": [0, 0, 1, 0]}),
    "Open-Meteo, two models": (
        METEO + "time,precipitation_probability_a (%),precipitation_sum_a (mm),"
        "wind_speed_10m_max_a (m/s),wind_speed_10m_max_b (m/s)\n2025-07-01,80,1,12,2",
        {"wind": [0, 1, 0], "rain": [0, 1, 0, 0]},
    ),
    "plain, a row of units and a total": (
        "Date;Wind;Rain\n;km/h;mm\n13.01.2024;40;1,5\n14.01.2024;calm;0\nTotal;;1,5",
        {"wind": [1, 1, 0], "rain": [1, 1, 0, 0]},
    ),
    "plain, units in the cells": (
        "Date,Time,Wind Speed,Wind Gust,Visibility\n2024-01-01,12:53 AM,25 mph,50 mph,0.1 mi\n"
        "2024-01-01,12:53 PM,0 mph,0 mph,600 m",
        {"wind": [1, 1, 0], "visibility": [0, 1, 0, 1]},
    ),
    "plain, a date and its parts": (
        "Station Name,Date/Time (LST),Year,Month,Day,Time (LST),Wind Dir (10s deg),Wind Spd (km/h)\n"
        "A,2024-01-01 00:00,2024,01,01,00:00,9,99\nA,2024-01-01 01:00,2024,01,01,01:00,9,M",
        {"wind": [0, 0, 1]},
    ),
    "plain, a rate of rain": (
        lines("time,rain (mm/h)", lambda n: f"{moment(n / 4)},0.25", 96),
        {"rain": [0, 0, 1, 0]},
    ),
    "plain, hours from one to midnight": (
        lines("time  rain (mm)", lambda h: f"{moment(h + 1, '%F %R')}  {6 * (h in (22, 23))}", 48),
        {"rain": [1, 0, 0, 1]},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_other_layouts(write, name):
    content, expected = LAYOUTS[name]
    assert fitted(write("w", content))[0] == expected


def test_open_meteos_days_in_seconds_are_local_days(write):
    midnight = int(pd.Timestamp("2025-07-01 00:00+09:00").timestamp())
    file = write("w.csv", METEO + f"time,rain_sum (mm)\n{midnight},12\n{midnight + 86400},0")
    found, notes = fitted(file, "2025-07-01", "2025-07-01")
    assert found == {"rain": [0, 0, 0, 1]}
    assert "leaves out showers and snowfall" in notes


def test_several_places_in_json(write):
    other = {**METEO_JSON, "hourly": {"time": [moment(0)], "wind_speed_10m": [40]}}
    file = write("w.json", json.dumps([METEO_JSON, {**other, "location_id": 1}]))
    assert fitted(file, place=1)[0] == {"wind": [0, 0, 1]}


def test_nines_that_could_be_measured_are_kept_with_a_note_until_declared(write):
    file = write("w.csv", "date,wind (km/h)\n2024-01-01,99\n2024-01-02,99.0\n2024-01-03,9")
    found, notes = fitted(file)
    assert (found, '"input.missing": "99' in notes) == ({"wind": [1, 0, 2]}, True)
    assert fitted(file, missing=[99])[0] == {"wind": [1, 0, 0]}


def test_the_user_can_say_that_times_end_their_records():
    table = pd.DataFrame({"time": [moment(h) for h in range(49)], "rain (mm)": 0.0})
    table.loc[24, "rain (mm)"] = 12
    assert fitted(table, end="2025-07-01", stamps="end")[0] == {"rain": [0, 0, 0, 1]}
    assert fitted(table, end="2025-07-01")[0] == {"rain": [1, 0, 0, 0]}


def test_a_variable_under_an_unknown_header_is_pointed_out(write):
    _, notes = fitted(write("w.csv", "date,rain (mm),Mast wind (kn)\n2024-01-01,0,40"))
    assert 'study={"input.columns.wind": "Mast wind (kn)"}' in notes
