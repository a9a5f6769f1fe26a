import pandas as pd
import pytest

import quaysim

KNMI_DAILY = """SOURCE: a made-up station
FHX = wind, in 0.1 m/s

# STN,YYYYMMDD,   FG,  FHX,   RH,  VVN

  999,20240101,   50,  107,    0,   10
  999,20240102,   50,  108,   -1,    9
  999,20240103,   50,  171,   20,    5
  999,20240104,   50,  172,   21,    4
  999,20240105,   50,     ,  100,    2
  999,20240106,   50,   10,  101,    1
  999,20240107,   50,   10,     ,   60
"""


def counts(table):
    return table.groupby("node", sort=False)["count"].agg(list).to_dict()


def test_knmi_daily_values_fall_on_the_right_side_of_each_limit(write):
    with pytest.warns(quaysim.InputWarning, match="1 of 7 records lack"):
        table = quaysim.fit_weather(write("w.txt", KNMI_DAILY))
    assert counts(table) == {"wind": [3, 2, 1], "rain": [1, 2, 2, 1], "visibility": [2, 2, 2, 1]}
    assert (
        quaysim.fit_weather(write("w.txt", KNMI_DAILY), start="2024-01-02", end="20240104").attrs[
            "records"
        ]
        == 3
    )


def test_knmi_hours_are_named_by_their_end_and_rain_is_summed_by_day(write):
    def rain(day, hour):  # 2.0 mm and traces on the first day, and 2.4 mm on the second
        return 1 if day == 2 else 20 if hour == 24 else -1

    rows = [f"999,2024010{d},{h},30,{rain(d, h)}" for d in (1, 2) for h in range(1, 25)]
    file = write("w.txt", "\n".join(["# STN,YYYYMMDD,HH,FH,RH", *rows]))
    assert counts(quaysim.fit_weather(file)) == {"wind": [48, 0, 0], "rain": [0, 1, 1, 0]}
    assert quaysim.fit_weather(file, end="2024-01-01").attrs["records"] == 24


def test_open_meteo_uses_the_wind_at_ten_metres_in_its_unit(cli, write):
    head = (
        "latitude,longitude\n52,4\n\n"
        "time,wind_speed_100m (km/h),wind_speed_10m (km/h),precipitation (mm)\n"
    )
    rows = [f"2024-01-01T{hour:02d}:00,90,{40 if hour < 6 else 38},0.5" for hour in range(24)]
    answer = cli("fit", "weather", write("w.csv", head + "\n".join(rows)), "--json").json
    assert (answer["records"], answer["visibility"]) == (24, None)
    assert (answer["wind"]["medium"], answer["rain"]["heavy"]) == (0.25, 1)


def test_a_plain_table_with_named_columns_and_units(cli, write):
    file = write("w.csv", "Tag;Böe;RH;visibility_km\n13.01.2024;22;80;0,3\n14.01.2024;34,5;90;12\n")
    names = ["--column", "time=Tag", "--column", "wind=Böe"]
    run = cli("fit", "weather", file, *names, "--set", "input.units.wind=knots")
    study = quaysim.load_study(write("s.toml", run.out[run.out.index("[priors]") :]))
    assert study.priors["wind"] == {"low": 0, "medium": 0.5, "high": 0.5}
    assert study.priors["visibility"]["moderate_fog"] == 0.5
    assert study.priors["rain"] == quaysim.load_study().priors["rain"]  # RH is humidity here
    assert "states no unit" in cli("fit", "weather", file, *names).err


def test_a_day_with_a_gap_has_no_rain_total():
    hours = pd.date_range("2024-01-01", periods=48, freq="h").delete([30, 31])
    with pytest.warns(quaysim.InputWarning, match="lack rain"):
        assert counts(quaysim.fit_weather(pd.DataFrame({"time": hours, "rain (mm)": 0}))) == {
            "rain": [1, 0, 0, 0]
        }


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("# STN,YYYYMMDD,TG\n1,20240101,5", [], ["no wind, rain or visibility", "TG"]),
        (KNMI_DAILY + "998,20240101,1,1,1,1", [], ["line 13", "only station 999"]),
        ("date,wind (m/s)\n2024-01-01,-999", [], ["line 2", "'-999'"]),
        ("date,uur,wind (m/s)\n2024-01-01,1,5\n2024-01-01,2,5", [], ["line 3", "--column hour"]),
        ("date,wind (Bft)\n2024-01-01,5", [], ["unit", "km/h"]),
        (KNMI_DAILY, ["--from", "2025-01-01"], ["2024-01-01 to 2024-01-07"]),
        (KNMI_DAILY, ["--to", "soon"], ["'soon'"]),
    ],
)
def test_unusable_weather_is_refused(cli, write, text, options, words):
    assert cli("fit", "weather", write("w.txt", text), *options).refused(*words)


def test_rotterdam_gives_the_known_counts(real_file):
    table = quaysim.fit_weather(
        real_file("weather/etmgeg_344.zip"), start="2020-01-01", end="2025-04-30"
    )
    assert table.attrs["records"] == 1947
    assert counts(table) == {
        "wind": [1795, 150, 2],
        "rain": [727, 655, 409, 156],
        "visibility": [1685, 70, 93, 99],
    }


def test_rotterdams_hours_add_up_to_its_days(real_file):
    hourly = quaysim.fit_weather(real_file("weather/uurgeg_344_2021-2030.zip"), end="2024-12-31")
    daily = quaysim.fit_weather(
        real_file("weather/etmgeg_344.zip"), start="2021-01-01", end="2024-12-31"
    )
    assert counts(hourly)["rain"] == pytest.approx(counts(daily)["rain"], abs=10)
