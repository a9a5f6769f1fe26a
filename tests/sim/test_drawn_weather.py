"""Weather that is drawn from a record, and weather that goes together."""

import tomllib
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim
from experiments import drawn_weather
from quaysim.bn.build import study_network
from quaysim.bn.inference import joint
from quaysim.bn.interventions import intervened
from quaysim.bn.joint_weather import with_joint_weather
from quaysim.bn.loading import network_as_given
from quaysim.calibration.api import _with_weather
from quaysim.sim import streams
from quaysim.sim.clock import ticks
from quaysim.sim.conditions import draw_conditions
from quaysim.sim.timeline.diary import Period, draw_diary
from quaysim.sim.timeline.outlook import Outlook
from quaysim.terminal.nodes import WEATHER
from quaysim.terminal.state import State
from quaysim.terminal.weather import read_weather
from quaysim.terminal.weather.days import WeatherDays
from quaysim.terminal.weather.forecast import WeatherForecast
from tests.terminals import UNFAILING, counts, study, timeline_tables

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
DRAW = {"weather.record": "draw"}
SMALL = UNFAILING | counts(2, 4, 2) | {"timeline.containers.mean": 20}
EXAMPLES = files("quaysim") / "examples"
#: Wind is medium 30% of the time, and rain is then heavy in 2 of 3 cases, against 1 in 7 otherwise.
TOGETHER = {
    "priors.wind": {"low": 0.7, "medium": 0.3},
    "priors.rain": {"dry": 0.7, "heavy": 0.3},
    "priors.visibility": {"clear": 0.8, "dense_fog": 0.2},
    "weather.together": {
        "low": {"dry": {"clear": 45, "dense_fog": 15}, "heavy": {"clear": 5, "dense_fog": 5}},
        "medium": {"dry": {"clear": 10}, "heavy": {"clear": 20}},
    },
}
SHARES = np.zeros((3, 4, 4))
SHARES[:2, ::3, ::3] = [[[0.45, 0.15], [0.05, 0.05]], [[0.10, 0], [0.20, 0]]]


def shares_of(codes, weight=None):
    cells = np.ravel_multi_index([np.ravel(codes[node]) for node in WEATHER], SHARES.shape)
    counted = np.bincount(cells, weight, SHARES.size)
    return counted.reshape(SHARES.shape) / counted.sum()


def numbered_hours(start, days):
    """A record whose visibility tells the hour that it came from."""
    hours, rng = pd.date_range(start, periods=24 * days, freq="h"), np.random.default_rng(1)
    return pd.DataFrame(
        {
            "time": hours,
            "wind (m/s)": rng.gamma(3, 2.5, len(hours) // 6).repeat(6).clip(0, 25).round(1),
            "rain (mm)": rng.choice([0, 0, 0.125, 1], days).repeat(24),
            "visibility (m)": 10_000 + np.arange(len(hours)),
        }
    )


def read(table):
    return read_weather(table, study().input)


class TestDrawnFromARecord:
    def test_rotterdam_keeps_its_months_its_spells_and_its_rain_in_wind(self, real_file):
        record = read(real_file("weather/uurgeg_344_2021-2030.zip"))
        real = drawn_weather.figures(record.codes, record.codes)
        drawn = drawn_weather.figures(drawn_weather.hours_of(record, 60, 7, "draw"), record.codes)
        assert drawn["wet, mean error of a month in points"] < 3  # Without seasons it is 11.
        assert drawn["windy, mean error of a month in points"] < 0.4
        assert max(value for name, value in drawn.items() if "KS" in name) < 0.05
        for name in ("wet, % of windy hours", "heavy rain, % of windy hours"):
            assert drawn[name] == approx(real[name], abs=4)

    def test_days_come_in_runs_from_their_own_season_and_are_equally_likely(self):
        days = WeatherDays(read(numbered_hours("2021-01-01", 730)))
        dates = pd.date_range("2030-01-01", "2149-12-31")
        drawn = days.draw(dates, np.random.default_rng(2))
        apart = np.abs((drawn.day_of_year - dates.day_of_year + 182) % 365 - 182)
        assert apart.max() in (7, 8)  # A leap day adds one.
        assert (np.diff(drawn) == pd.Timedelta(days=1)).mean() == approx(6 / 7, abs=0.04)
        uses = drawn.value_counts().reindex(days.dates, fill_value=0)
        assert uses.groupby(days.hourly.codes["rain"][days.dates]).mean().tolist() == approx(
            [60] * 3, rel=0.03
        )

    def test_a_jump_cuts_no_spell_short(self):
        rain = np.tile(np.repeat([0, 20], 10), 55)[:1095]
        table = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=1095), "rain (mm)": rain})
        days = WeatherDays(read(table))
        drawn = days.draw(pd.date_range("2030-01-01", periods=15_000), np.random.default_rng(3))
        is_wet = table.set_index("date")["rain (mm)"][drawn] > 0
        assert drawn_weather.spell_hours(is_wet).mean() == approx(10, rel=0.06)  # Unmatched: 6.

    @pytest.mark.parametrize(
        ("how", "start"), [("draw", "2040-02-20 06:00"), ("replay", "2021-02-20")]
    )
    def test_the_measurements_are_those_of_one_recorded_hour_and_give_the_states(self, how, start):
        table = numbered_hours("2021-01-01", 120)
        terminal = study(SMALL, {"weather.record": how, "timeline.start": start})
        tables = timeline_tables(terminal, 0.15, weather=table)
        calls, shifts = tables["calls"], tables["shifts"]
        source = table.iloc[calls["visibility_m"].astype(int) - 10_000].reset_index(drop=True)
        assert source["time"].dt.hour.equals(calls["arrival"].dt.hour)
        assert source["time"].equals(calls["arrival"].dt.floor("h")) == (how == "replay")
        assert calls["wind_m_per_s"].equals(source["wind (m/s)"])
        assert calls["rain_mm_per_day"].equals(24 * source["rain (mm)"])
        assert (
            calls["wind"].cat.codes.tolist()
            == np.digitize(source["wind (m/s)"], [10.8, 17.2]).tolist()
        )

        # Of a shift's eight hours, the fourth has the worse of the two middle visibilities.
        whole = shifts[shifts["start"].dt.hour <= 16][:-1]
        hours = whole["visibility_m"].to_numpy(int)[:, None] - 10_003 + np.arange(8)
        assert table["time"].dt.hour[hours[:, 0]].tolist() == whole["start"].dt.hour.tolist()
        winds = np.sort(table["wind (m/s)"].to_numpy()[hours])
        assert whole["wind_m_per_s"].tolist() == winds[:, 4].tolist()
        states = np.ceil(np.median(np.digitize(winds, [10.8, 17.2]), axis=1))
        assert whole["wind"].cat.codes.tolist() == states.tolist()

    def test_a_held_variable_has_no_measurement_and_a_gap_has_an_empty_one(self):
        table = numbered_hours("2021-01-01", 30).drop(range(48, 72))
        shifts = timeline_tables(study(SMALL, {"timeline.given.rain": "dry"}), 0.02, weather=table)[
            "shifts"
        ]
        assert "rain_mm_per_day" not in shifts
        assert shifts["wind_m_per_s"].isna().equals(shifts["start"].dt.day == 3)

    def test_replications_differ_and_a_longer_run_begins_with_the_shorter(self):
        record, start = read(numbered_hours("2021-01-01", 120)), pd.Timestamp("2030-02-01")
        short, long, other = (
            draw_diary(study(DRAW), Period(start, ticks(hours)), record, purpose)
            .measurements_by_shift(np.arange(90))["visibility_m"]
            .tolist()
            for hours, purpose in [(720, "a"), (20_000, "a"), (720, "b")]
        )
        assert short == long != other

    def test_gaps_and_missing_seasons_are_mentioned(self):
        table = numbered_hours("2021-01-01", 59)
        table.loc[[100, 101, 500, 501, 502], "wind (m/s)"] = np.nan
        with pytest.warns(quaysim.InputWarning) as notes:
            quaysim.timeline(study(SMALL, DRAW), years=0.3, weather=table, jobs=1)
        said = " ".join(str(note.message) for note in notes)
        assert "its 58 whole days, and not from 1 with gaps" in said
        assert "no days like some or all of March, April, which" in said

    def test_too_few_whole_days_are_refused(self):
        table = numbered_hours("2021-01-01", 30)
        table.loc[240:, "visibility (m)"] = np.nan
        with pytest.raises(quaysim.InputError, match=r"has 10 whole days.*columns\.visibility"):
            quaysim.timeline(study(SMALL, DRAW), years=0.1, weather=table)


class TestTogether:
    KEYS = streams.children(np.uint64(5), 0, 40_000)

    @pytest.mark.parametrize("oversample", [False, True])
    def test_windows_have_the_joint_shares(self, oversample):
        codes, weight = draw_conditions(study(TOGETHER), self.KEYS, {}, oversample)
        assert shares_of(codes, weight) == approx(SHARES, abs=0.015)

    def test_seen_rain_tells_of_the_wind_and_rain_that_is_set_does_not(self):
        seen, _ = draw_conditions(study(TOGETHER), self.KEYS, {"rain": "heavy"})
        made, _ = draw_conditions(study(TOGETHER), self.KEYS, {}, do={"rain": "heavy"})
        assert shares_of(seen)[:, 3] == approx(SHARES[:, 3] / 0.3, abs=0.01)
        assert shares_of(made)[:, 3] == approx(SHARES.sum(axis=1), abs=0.01)

    def test_other_priors_keep_the_odds_ratios(self):
        shares = study(
            TOGETHER, {"priors.wind": {"low": 0.5, "medium": 0.4, "high": 0.1}}
        ).joint_weather
        assert shares.sum(axis=(1, 2)) == approx([0.5, 0.4, 0.1])
        assert shares.sum(axis=(0, 2)) == approx([0.7, 0, 0, 0.3], abs=1e-9)
        (a, b), (c, d) = shares[:2, ::3, 0]
        assert a * d / (b * c) == approx(45 * 20 / (5 * 10), rel=0.01)

    def test_a_timeline_without_a_record_has_them_too(self):
        diary = draw_diary(
            study(TOGETHER), Period(pd.Timestamp("2030-01-01"), ticks(800_000)), None
        )
        assert shares_of(diary.codes) == approx(SHARES, abs=0.012)

    def test_the_futures_of_a_forecast_have_them_too(self):
        start, state = (
            pd.Timestamp("2030-01-01"),
            State.model_validate({"time": "2030-01-01T00:00"}),
        )
        shifts, period = ticks(8) * np.arange(40), Period(start, ticks(320))
        outlook = Outlook(study(TOGETHER), state, period, shifts, WeatherForecast("", {}))
        diaries = list(outlook.diaries(1500, "test"))
        codes = {node: [diary.codes[node] for diary in diaries] for node in WEATHER}
        assert shares_of(codes) == approx(SHARES, abs=0.02)

    def test_calibrate_takes_them_from_a_record_only_if_it_is_to_draw(self):
        table = numbered_hours("2021-01-01", 30)
        assert _with_weather(study(), table).joint_weather is None
        shares = _with_weather(study(DRAW), table).joint_weather
        assert shares == approx(shares_of(read(table).codes.astype(int)), abs=1e-4)

    def test_fit_weather_prints_the_shares_that_counting_gives(self):
        path = EXAMPLES / "weather-years.csv"
        table, attrs = pd.read_csv(path), quaysim.fit_weather(path).attrs
        codes = {
            "wind": np.digitize(table["wind (m/s)"], [10.8, 17.2]),
            "rain": np.digitize(table["rain (mm)"], [0, 2, 10], right=True),
            "visibility": np.digitize(table["visibility (km)"], [1, 0.5, 0.2]),
        }
        pasted = quaysim.load_study(
            tomllib.loads(f"{attrs['study_lines']}\n{attrs['joint_lines']}")
        )
        for terminal in (pasted, quaysim.load_study(EXAMPLES / "study-datasets.toml")):
            assert terminal.joint_weather == approx(shares_of(codes), abs=1e-4)
        assert quaysim.fit_weather(table[["date", "rain (mm)"]]).attrs["joint_lines"] == ""

    @pytest.mark.parametrize(
        ("table", "words"),
        [
            ({"calm": {"dry": {"clear": 1}}}, "state of wind"),
            ({"low": {"dry": {"clear": 0}}}, "only zeros"),
        ],
    )
    def test_a_bad_table_is_refused(self, table, words):
        with pytest.raises(quaysim.InputError, match=rf"weather\.together.*{words}"):
            study({"weather.together": table})

    def test_fitted_networks_know_it_and_the_experts_does_not(self):
        terminal = study(TOGETHER, {"network.model": "base", "run.window_hours": 1})
        terminal = quaysim.load_study(
            terminal, {"scenario": [{"name": "all"}], "run.scenario_windows": 50}
        )
        networks = quaysim.calibrate(terminal, windows=600, jobs=1)._networks
        for name, network in networks.items():
            chances = joint(network, ["wind", "rain"])[1]
            assert chances[3] / chances.sum() == approx(
                0.3 if name == "expert" else 2 / 3, abs=1e-3
            )
        assert networks["refined"] is not networks["extended"]

    def test_setting_the_wind_in_such_a_network_leaves_the_rain_alone(self):
        network = with_joint_weather(study_network(study(TOGETHER)), SHARES)
        after = joint(intervened(network, {"wind": "medium"}), ["rain", "visibility"])
        assert after == approx(SHARES.sum(axis=0))

    def test_such_a_network_gives_the_simulation_its_weather_and_takes_a_changed_prior(self):
        model = with_joint_weather(study_network(study(TOGETHER)), SHARES).to_pgmpy()
        assert network_as_given(model, study())[1].joint_weather == approx(SHARES, abs=1e-3)
        network, agreeing = network_as_given(
            model, study({"priors.rain": {"dry": 0.5, "heavy": 0.5}})
        )
        assert joint(network, ["rain"]) == approx([0.5, 0, 0, 0.5], abs=1e-9)
        assert joint(network, list(WEATHER)) == approx(agreeing.joint_weather)
