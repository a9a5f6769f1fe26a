"""Made-up files that stand for real ones which were misread or refused, each with its right answer."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from quaysim import InputError, InputWarning
from quaysim.reading.options import Input
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.log.events import FAILURE
from quaysim.records.moves.direct import operator_rates
from quaysim.records.moves.log import read_moves
from quaysim.sim.clock import MINUTE
from quaysim.terminal.calls import read_calls

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
CASES = Path(__file__).parent / "cases"
QUARTERS = [0.25] * 4
MOSTLY_LOW = [0.75, 0.25, 0]
RUN_IN = ["wind=Max Wind SpeedMPH", "rain=PrecipitationIn", "visibility=Min VisibilityMiles"]
ALL_THREE = {"wind": MOSTLY_LOW, "rain": QUARTERS, "visibility": [1, 0, 0, 0]}


def named(*columns):
    return [word for column in columns for word in ("--column", column)]


@pytest.mark.parametrize(
    ("name", "options", "priors"),
    [
        ("airport_blank_specials", [], {"rain": [0.5, 0, 0, 0.5]}),
        ("airport_specials", [], {"rain": [0.5, 0, 0.5, 0]}),
        ("airport_mixed_reports", [], {"rain": [0.5, 0, 0.5, 0]}),
        ("blank_is_dry", ["--set", "input.blank_rain=dry"], {"rain": [0.8, 0.05, 0.05, 0.1]}),
        ("two_digit_years", ["--from", "2020-01-01"], {"rain": [1, 0, 0, 0]}),
        ("rain_flag", [], {"rain": [0.25, 0.5, 0, 0.25]}),
        ("unit_in_header", named(*RUN_IN), ALL_THREE),
        ("unit_in_header", [], ALL_THREE),
        ("unit_row_above", named("wind=Windgeschwindigkeit"), {"wind": MOSTLY_LOW}),
        ("meteostat_hourly", named("wind=wspd"), {"wind": MOSTLY_LOW}),
        ("meteostat_hourly", [], {"wind": MOSTLY_LOW}),
        ("repeated_flag_header", [], {"rain": QUARTERS}),
        ("visibility_10m", [], {"visibility": [0.5, 0.25, 0, 0.25]}),
    ],
)
def test_weather_gives_the_right_priors(cli, name, options, priors):
    found = cli("fit", "weather", CASES / f"weather/{name}.csv", *options, "--json").json
    assert {node: list(found[node].values()) for node in priors} == priors
    if name == "two_digit_years":
        assert found["records"] == 8


def test_blank_rain_stays_a_gap_but_the_note_names_the_setting(cli):
    run = cli("fit", "weather", CASES / "weather/blank_is_dry.csv", "--json")
    assert list(run.json["rain"].values()) == [0, 0.25, 0.25, 0.5]
    assert "--set input.blank_rain=dry" in run.err


def test_an_unknown_header_is_listed_and_no_row_of_data_is_taken_for_it(cli):
    run = cli("fit", "weather", CASES / "weather/header_missed.csv")
    assert run.refused("CET, Top Wind Kmh, Water mm, Sky", "--column")


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("stops_date_and_time", {}),
        ("stops_date_and_time", {"start": "Start Date", "end": "End Date"}),
        ("stops_with_duration", {}),
    ],
)
def test_stops_keep_their_times_of_day(name, columns):
    log = read_failure_log(CASES / f"failures/{name}.csv", Input(columns=columns))
    assert log.count(FAILURE) == 21
    assert log.repairs["hours"].mean() == pytest.approx(3.13, abs=0.005)


@pytest.mark.parametrize(
    "columns", [{}, {"arrival": "Arrival Date", "departure": "Departure Date"}]
)
def test_calls_keep_their_times_of_day(columns):
    calls = read_calls(CASES / "calls/calls_date_and_time.csv", Input(columns=columns))
    assert calls.usable["recorded_stay_hours"].tolist() == [11.5, 13.5, 12]


def test_one_of_two_terminals_must_be_chosen():
    file = CASES / "calls/two_terminals.csv"
    with pytest.raises(InputError, match=r"2 places \('North', 'South'\).*input.place"):
        read_calls(file, Input())
    assert read_calls(file, Input(place="south")).usable["vessel"].tolist() == ["Plover", "Avocet"]


def gross_rate(table, **options):
    """Return the gross crane rate of a move log, and the notes."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        rates = operator_rates(read_moves(table, Input(**options)).boxes)
    return rates.select_dtypes("number").iloc[0, 0], " ".join(str(note.message) for note in notes)


def clock_change(form):
    table = pd.read_csv(CASES / "moves/clock_change.csv")
    for name in ("Time Completed", "Time of Fetch"):
        in_utc = pd.to_datetime(table[name], utc=True).dt.strftime("%Y-%m-%dT%H:%MZ")
        table[name] = {"offsets": table[name], "utc": in_utc, "local": table[name].str[:16]}[form]
    return table


@pytest.mark.parametrize("timezone", ["", "Europe/Amsterdam"])
@pytest.mark.parametrize("form", ["offsets", "utc", "local"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_change_of_the_clocks_costs_nothing(form, timezone, step):
    plain, _ = gross_rate(CASES / "moves/plain.csv")
    rate, notes = gross_rate(clock_change(form)[::step], timezone=timezone)
    assert rate == plain == pytest.approx(28.1, abs=0.05)
    assert "may be off" not in notes


@pytest.mark.parametrize(("timezone", "words"), [("", "input.timezone"), ("CET", "may be off")])
def test_a_repeated_hour_that_order_does_not_settle_gets_a_note(timezone, words):
    by_wall_clock = clock_change("local").sort_values("Time Completed")
    assert words in gross_rate(by_wall_clock, timezone=timezone)[1]


def test_merged_cells_count_for_all_their_rows():
    assert (
        gross_rate(CASES / "moves/merged_cells.xlsx")[0] == gross_rate(CASES / "moves/plain.csv")[0]
    )


def test_the_legs_of_a_container_are_one_move():
    file = CASES / "moves/row_per_leg.csv"
    with pytest.warns(InputWarning, match="240 rows were joined into 120 moves"):
        log = read_moves(file, Input())
    times = pd.read_csv(file, parse_dates=["Time Completed"]).groupby("Unit Nbr")["Time Completed"]
    minutes = (times.max() - times.min()).dt.total_seconds() / 60
    assert log.moves["load"] == 120
    assert np.array_equal((log.boxes.at_quay - log.boxes.at_stack) / MINUTE, minutes)
    assert min(log.boxes.crane.min(), log.boxes.vehicle.min(), log.boxes.yard_crane.min()) == 0
