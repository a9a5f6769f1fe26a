"""Pauses, pairs, blocks, lorries, loading, groups and weather, each against theory."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim.sim import streams
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.fast import engine as engine_fast
from quaysim.sim.plant import plant_of, steady_paces
from quaysim.sim.script import ENDLESS, Activity, Kind, Script, switches_of
from tests.terminals import (
    CALM,
    CONSTANT,
    MID_AGED,
    NO_PM,
    UNFAILING,
    assert_mean,
    counts,
    study,
    timeline_tables,
)

pytestmark = pytest.mark.filterwarnings("ignore:the run is too short")
# Quay cranes that take no time leave a closed network of the road and the yard.
EXPONENTIAL_YARD = {
    "run.time_law": "gamma",
    "run.warmup_hours": 2,
    "qc.moves_per_hour": 1000,
    "qc.cv": 0,
    "yc.cv": 1,
}
ROAD, STACK = 5.5 / 60, 1 / 25


def windows(*settings, count=400, given=CALM):
    return quaysim.simulate(study(UNFAILING, *settings), windows=count, given=given, jobs=1)


def moves_of(terminal, hours, stops=()):
    rows = np.array(stops, dtype=np.int64).reshape(-1, 5)
    keys, paces = streams.children(np.uint64(5), 0, 1), steady_paces(terminal, 1)
    script = Script(
        plant_of(terminal), ENDLESS, 0, hours * HOUR, keys, paces, *switches_of(rows, 1)
    )
    return pd.DataFrame(engine_fast.record(script)[0].view(np.recarray))


def test_pauses_lengthen_the_cycle_and_are_no_delay():
    table = windows(counts(2, 30, 10), {"qc.pause": {"chance": 0.05, "mean_minutes": 12}})
    assert_mean(table["moves"], 2 * 8 * 60 / (60 / 28 + 0.05 * 12))
    assert table["qc_delay_value"].max() < 0.001
    assert (table["total_delay_value"] == 0).mean() == pytest.approx(0.5, abs=0.1)


def test_a_pause_has_its_law():
    pausing = {"qc.pause": {"chance": 0.3, "mean_minutes": 6, "cv": 1}, "run.time_law": "gamma"}
    lifts = moves_of(study(CONSTANT, counts(1, 20, 8), pausing), 3000).sort_values("picked")
    pauses = (lifts["picked"].to_numpy()[1:] - lifts["loaded"].to_numpy()[:-1]) / MINUTE
    assert_mean(pauses > 0, 0.3)
    assert_mean(pauses[pauses > 0], 6)
    assert stats.kstest(pauses[pauses > 0], stats.expon(scale=6).cdf).pvalue > 0.001


def test_a_pair_takes_one_lift_and_one_trip_but_two_in_the_yard():
    paired = {"qc.paired": 0.4}  # of 8 lifts, 2 have two containers
    assert_mean(windows(counts(2, 40, 16), paired)["moves"], 2 * 8 * 28 * 10 / 8)
    assert_mean(windows(counts(4, 20, 1), paired)["moves"], 8 * 25)
    assert_mean(windows(counts(4, 1, 2), paired)["moves"], 8 * 10 / (8 * ROAD + 10 * STACK))
    trips = moves_of(study(paired), 100).groupby(["vehicle", "loaded"])["kind"].transform("size")
    assert (trips == 2).mean() == pytest.approx(0.4, abs=0.02)


def test_blocks_at_random_agree_with_mean_value_analysis():
    vehicles, cranes, queue = 8, 3, 0.0
    for present in range(1, vehicles + 1):  # Reiser and Lavenberg (1980)
        stay = STACK * (1 + queue)
        rate = present / (ROAD + stay)
        queue = rate / cranes * stay
    table = windows(
        counts(8, vehicles, cranes), EXPONENTIAL_YARD, {"yc.queue": "block"}, count=1000
    )
    assert_mean(table["moves"], 8 * rate)

    weights = np.cumprod(
        [1] + [(vehicles - n) / ROAD / (min(n + 1, cranes) / STACK) for n in range(8)]
    )
    shared = np.average(np.minimum(range(vehicles + 1), cranes), weights=weights) / STACK
    assert shared > 1.15 * rate
    assert_mean(windows(counts(8, vehicles, cranes), EXPONENTIAL_YARD)["moves"], 8 * shared)


@pytest.mark.parametrize("rotation", [0, 0.5, 1])
def test_rotation_sends_that_share_to_the_next_block(rotation):
    terminal = study(counts(1, 20, 5), {"yc.queue": "block", "yc.rotation": rotation})
    blocks = moves_of(terminal, 400).sort_values("loaded")["yard_crane"].to_numpy()
    # Two in a row follow each other if both were in turn, and otherwise once in five.
    assert (np.diff(blocks) % 5 == 1).mean() == pytest.approx(0.2 + 0.8 * rotation**2, abs=0.02)


def test_a_stopped_crane_leaves_its_queue_to_the_others_and_gets_no_more():
    terminal = study(CONSTANT, counts(4, 20, 3), {"yc.queue": "block"})
    moves = moves_of(terminal, 10, [(0, 24, Activity.REPAIR, 2 * HOUR, 8 * HOUR)])
    slow = moves[moves["stacked"] - moves["at_yard"] > HOUR]
    assert slow["yard_crane"].tolist() == [24]  # only the container on its hook
    during = moves[moves["stacked"].between(3 * HOUR, 8 * HOUR)]
    assert set(during["yard_crane"]) == {25, 26}
    assert len(during) == pytest.approx(5 * 2 * 25, rel=0.08)


@pytest.mark.parametrize("queue", ["shared", "block"])
def test_lorries_delay_a_vehicle_as_in_a_mixed_network(queue):
    lorries = {"yc.landside_per_hour": 10, "yc.queue": queue}
    table = windows(counts(1, 1, 1), EXPONENTIAL_YARD, lorries, count=1500)
    assert_mean(table["moves"], 8 / (ROAD + STACK / (1 - 10 * STACK)))


def test_lorries_are_a_poisson_stream_that_stays_away_from_a_stopped_yard():
    terminal = study({"yc.landside_per_hour": 30})
    stops = [(0, unit, Activity.UNSTAFFED, 200 * HOUR, 250 * HOUR) for unit in range(24, 32)]
    came = moves_of(terminal, 260, stops).query(f"kind == {int(Kind.LANDSIDE)}")["at_yard"] / HOUR
    gaps = np.diff(np.sort(came[came < 200]))
    assert_mean(gaps, 1 / 30)
    assert stats.kstest(gaps, stats.expon(scale=1 / 30).cdf).pvalue > 0.001
    assert not came.between(200, 250).any()


class TestLoading:
    def stay(self, fleets, discharge, loads, **settings):
        terminal = study(CONSTANT, UNFAILING, counts(*fleets), {"timeline.berths": 1}, settings)
        calls = pd.DataFrame({"arrival": ["2025-01-01"], "containers": discharge, "loads": loads})
        return quaysim.timeline(terminal, years=0.02, calls=calls, given=CALM).calls.iloc[0]

    @pytest.mark.parametrize(
        ("fleets", "minutes"),
        [
            ((2, 20, 8), 7.9 + 300 * 60 / 28),  # the first trip, and then lifts without a break
            ((2, 1, 8), 600 * 7.9 + 60 / 28),  # every trip, and the last lift
            ((2, 20, 1), 2.5 + 600 * 2.4 + 3 + 60 / 28),
        ],
        ids=["quay", "vehicle", "yard"],
    )
    def test_it_takes_what_the_bottleneck_needs(self, fleets, minutes):
        assert 60 * self.stay(fleets, 0, 600)["discharge_hours"] == pytest.approx(minutes, abs=0.01)

    def test_it_follows_the_discharge_and_its_first_trip_is_the_only_delay(self):
        call = self.stay((2, 20, 8), 280, 140)
        assert call["discharge_hours"] == pytest.approx(5 + 7.9 / 60 + 2.5)
        assert call["delay_hours"] == pytest.approx(7.9 / 60)

    def test_scarce_vehicles_serve_a_loading_and_a_discharging_berth_alike(self):
        calls = pd.DataFrame({"arrival": "2025-01-01", "containers": [500, 0], "loads": [0, 500]})
        terminal = study(UNFAILING, counts(4, 6, 8))
        stays = quaysim.timeline(terminal, years=0.01, calls=calls, given=CALM).calls
        assert stays["discharge_hours"].tolist() == pytest.approx(
            [1000 * 7.9 / 60 / 6] * 2, rel=0.12
        )

    @pytest.mark.parametrize("seed", range(8))
    def test_every_container_goes_its_way_once_however_small_the_fleets(self, seed):
        rng = np.random.default_rng(seed)
        fleets = counts(int(rng.integers(2, 4)), *map(int, rng.integers(1, 3, 2)))
        busy = {"qc.paired": 0.5, "yc.queue": "block", "yc.landside_per_hour": 4, "run.seed": seed}
        fragile = {f"{fleet}.life.scale_hours": 40 for fleet in ("qc", "ht", "yc")}
        calls = pd.DataFrame({name: rng.integers(0, 40, 12) for name in ("containers", "loads")})
        calls = calls.assign(arrival=pd.Timestamp("2025-01-01"), loads=calls["loads"] + 1)
        terminal = study(fleets, busy, fragile, {"network.model": "base"})
        tables = timeline_tables(terminal, 0.3, calls=calls)
        assert tables["calls"]["departed"].notna().all()
        moved = pd.crosstab(tables["moves"]["call"], tables["moves"]["kind"])
        assert (
            moved[["discharge", "load"]].to_numpy().tolist()
            == calls.iloc[:, :2].to_numpy().tolist()
        )
        loads = tables["moves"].query("kind == 'load'")[["at_yard", "picked", "loaded", "stacked"]]
        assert (loads.diff(axis=1).iloc[:, 1:] >= pd.Timedelta(0)).all(axis=None)

    def test_a_list_may_have_calls_that_only_load(self, write):
        text = "arrival,discharge,load\n2025-01-01,,50\n2025-01-02,70,\n2025-01-03,0,0\n2025-01-04,5,x\n"
        with pytest.warns(quaysim.InputWarning, match="skipped 1"):
            result = quaysim.timeline(years=0.02, calls=write("c.csv", text))
        assert result.calls[["containers", "loads"]].to_numpy().tolist() == [[0, 50], [70, 0]]
        assert result.skipped["line"].tolist() == [4, 5]
        assert (result.summary["moves"], result.summary["loads"]) == (120, 50)


class TestGroups:
    def test_each_works_at_its_own_speed(self):
        groups = {
            "qc.groups": {"slow": {"count": 1, "speed": 0.5}, "new": {"count": 2, "speed": 1.25}}
        }
        assert_mean(windows(counts(4, 40, 16), groups)["moves"], 8 * 28 * (1 + 0.5 + 2.5))

    def test_each_fails_by_its_own_age_and_laws_in_both_models(self):
        groups = {
            "worn": {"count": 1, "age": "old"},
            "other": {"count": 2, "life": {"scale_hours": 100}, "repair": {"mean_hours": 30}},
        }
        terminal = study({"network.model": "base", "qc.groups": groups, "qc.repair.sd_hours": 0})
        lives = [
            500 * math.gamma(1 + 1 / 1.5),
            400 * math.gamma(1.5),
            100 * math.gamma(1 + 1 / 1.5),
        ]
        up = np.average(np.array(lives) / np.add(lives, [24, 24, 30]), weights=[1, 1, 2])
        table = quaysim.simulate(terminal, windows=4000, given=MID_AGED, jobs=1)
        assert_mean(1 - table["qc_availability_value"], 1 - up)
        limits = quaysim.load_study(terminal, {"availability.base.qc": [up + 0.025, 0.99]})
        chances = quaysim.query(limits, given=MID_AGED, nodes=["qc_availability"])["probability"]
        assert chances.tolist() == pytest.approx([0, 0.25, 0.75])

    def test_in_a_timeline_each_has_its_own_plan(self):
        group = {
            "count": 1,
            "plan": {"minor": "never", "major": "monthly"},
            "pm_hours": {"major": 5},
        }
        settings = {"network.model": "complete", "qc.groups.a": group, "timeline.calls_per_year": 0}
        given = NO_PM | {"pm_minor": "weekly"}
        stops = quaysim.timeline(study(UNFAILING, settings), given=given).outages.query(
            "event == 'pm'"
        )
        hours = (
            ((stops["end"] - stops["start"]) / pd.Timedelta(hours=1)).groupby(stops["unit"]).sum()
        )
        assert hours[["qc1", "qc3", "qc4"]].tolist() == pytest.approx([104, 104, 60])

    @pytest.mark.parametrize(
        ("setting", "words"),
        [
            ("qc.groups.a.count=5", ["5 units", "count of 4"]),
            ("qc.groups.a={count=1, life.shap=2}", ["group 'a'", "did you mean 'shape'"]),
            ("qc.groups.a={count=1, plan.minor='daily'}", ["'daily'", "weekly"]),
            ("ht.weather.rain.dry=0.9", ["ht.weather.rain", "fair weather"]),
        ],
    )
    def test_a_wrong_one_is_refused(self, cli, setting, words):
        assert cli("query", "--set", setting).refused(*words)


class TestTheThesissConstants:
    def test_weather_slows_vehicles_and_yard_cranes(self):
        slowed = {
            "ht.weather.rain.heavy": 0.8,
            "yc.weather.rain.heavy": 0.5,
            "qc.weather.rain.heavy": 1,
        }
        row = windows(
            CONSTANT, counts(2, 30, 10), slowed, count=1, given=CALM | {"rain": "heavy"}
        ).iloc[0]
        added = {
            "ht_delay_empty": 2.5 / 4 / 30,
            "ht_delay_loaded": (3 / 4 + 2.4) / 30,
            "yc_delay": 2.4 / 10,
        }
        for node, minutes_a_move in added.items():
            assert row[f"{node}_value"] == pytest.approx(56 / 60 * minutes_a_move, rel=0.01)
        assert row["qc_efficiency"] == "bin1"

    @pytest.mark.parametrize(
        ("settings", "given", "certain"),
        [
            (
                {"qc.weather.wind.high": 0.45},
                {"wind": "high"},
                {"qc_operable": "yes", "qc_efficiency": "bin6"},
            ),
            (
                {"qc.weather.visibility.dense_fog": 0},
                {"visibility": "dense_fog"},
                {"qc_operable": "no"},
            ),
            (
                {"yc.weather.wind.medium": 0},
                {"wind": "medium"},
                {"yc_effective_availability": "low"},
            ),
        ],
    )
    def test_both_models_follow_the_weather_factors(self, settings, given, certain):
        terminal, given = study(settings), CALM | given | {"strike": "no"}
        table = quaysim.simulate(terminal, windows=20, given=given, jobs=1)
        answer = quaysim.query(terminal, given=given).set_index(["node", "state"])["probability"]
        for node, state in certain.items():
            assert (set(table[node]), answer[node, state]) == ({state}, pytest.approx(1))
        assert (table["moves"] == 0).all() == (0 in settings.values())

    def test_pm_without_effect_only_takes_its_hours_in_all_three(self):
        none = dict.fromkeys(["minor", "medium", "major"], 0)
        useless = {"maintenance": {"age_removed": none, "shape_effect": none}, "qc.pm_hours": none}
        plan = {"pm_minor": "weekly", "pm_medium": "weekly", "pm_major": "monthly"}
        for effect in ("adjusted-weibull", "kijima2"):
            terminal = study(useless, {"maintenance.effect": effect, "timeline.calls_per_year": 0})
            ours, without = (
                [
                    *quaysim.query(terminal, given=given, nodes=["qc_availability"])["probability"],
                    quaysim.simulate(terminal, windows=200, given=given)[
                        "qc_availability_value"
                    ].mean(),
                    quaysim.timeline(terminal, years=0.2, given=given).summary["availability"][
                        "qc"
                    ],
                ]
                for given in (plan, NO_PM)
            )
            assert ours == pytest.approx(without, abs=1e-6)
