"""Spares, power, wear by use and warnings agree with theory, and the two engines with each other."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg, stats

import quaysim
from quaysim.sim.timeline.estimates import ratios
from quaysim.sim.timeline.future import SHIFT_CAUSES
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import setting_of
from tests.sim.test_futures import CLOCKWORK, futures
from tests.terminals import (
    CALM,
    EVERY_DOWNTIME,
    FLEETS,
    NO_PM,
    assert_mean,
    counts,
    study,
    timeline_tables,
)

pytestmark = pytest.mark.filterwarnings("ignore:the run is too short", "ignore:by the thesis")
HOUR = pd.Timedelta(hours=1)
#: Nothing happens but what a test adds, in shifts so long that they cost no time.
IDLE = CLOCKWORK | {"run.window_hours": 720}
MINIMAL_REPAIR = {"network.model": "complete", "timeline.given": CALM | NO_PM | {"strike": "no"}}
MINIMAL_REPAIR |= {"operators.staffed": {"medium": 1, "low": 1}}


def failing(fleet, count, mean_hours, repair_hours=1):
    return {
        f"{fleet}.count": count,
        f"{fleet}.life": {"shape": 1, "scale_hours": mean_hours},
        f"{fleet}.repair": {"mean_hours": repair_hours, "sd_hours": 0},
    }


def by_batch(terminal, years):
    """Return each headline figure of each batch of a run."""
    totals = replicate(setting_of(terminal, years), 1)
    return {name: r.numerator / r.denominator for name, r in ratios(terminal, totals).items()}


@pytest.mark.parametrize("stock", [0, 3])
def test_a_store_follows_the_base_stock_formulas(stock):
    # So few of the many cranes are down that their demand is Poisson, at 0.01 parts an hour.
    spares = {"yc.spares": {"share": 0.8, "stock": stock, "lead_hours": 300}}
    seen = by_batch(study(IDLE, failing("yc", 400, 32_000), spares), years=80)
    on_order, shortage = stats.poisson(3), np.arange(60) - stock
    backorders = shortage.clip(0) @ on_order.pmf(np.arange(60))
    if stock:
        assert_mean(seen["fill_rate.yc"], on_order.cdf(stock - 1))
        assert_mean(seen["mean_part_wait_hours.yc"], backorders / 0.01)
        assert_mean(seen["cost_per_year.holding"], 2500 * (stock - 3 + backorders))
    else:
        assert seen["fill_rate.yc"].max() == seen["cost_per_year.holding"].max() == 0
        assert seen["mean_part_wait_hours.yc"].mean() == approx(300, rel=0.01)
    # The wait for a part is neither repair work nor a wait for a crew.
    assert_mean(seen["cost_per_year.repairs"], 350 * 8760 * 400 / 32_000)
    assert seen["mean_crew_wait_hours"].max() == 0


def shares_of_power(lives, repairs, start_failure):
    """Solve the Markov chain of t1, t2, l1, l2, g1 and g2 for the time at no power, and at half."""
    states = list(itertools.product([True, False], repeat=6))
    rates = np.zeros((64, 64))

    def on_standby_power(up):
        return up[0] and not (up[1] and (up[2] or up[3]))

    for row, up in enumerate(states):
        for unit in range(6):
            if unit >= 4 and up[unit] and not on_standby_power(up):
                continue
            after = [*up[:unit], not up[unit], *up[unit + 1 :]]
            rate = 1 / (lives if up[unit] else repairs)[unit // 2]
            starting = [
                g
                for g in (4, 5)
                if on_standby_power(after) and after[g] and not (on_standby_power(up) and up[g])
            ]
            for starts in itertools.product([True, False], repeat=len(starting)):
                for generator, has_started in zip(starting, starts, strict=True):
                    after[generator] = has_started
                chance = math.prod(1 - start_failure if s else start_failure for s in starts)
                rates[row, states.index(tuple(after))] += rate * chance
    chances = linalg.null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    grid = np.array([up[1] and (up[2] or up[3]) for up in states])
    generators = np.array([up[0] * (up[4] + up[5]) for up in states])
    return [chances[~grid & (generators == count)].sum() / chances.sum() for count in (0, 1)]


def test_the_time_without_power_is_that_of_the_supplys_markov_chain():
    lives, repairs = (150, 75, 50), (25, 50, 30)
    supply = {"timeline.power_supply": True, "schedule.generator.start_failure": 0.3}
    for kind, life, repair in zip(
        ("transformer", "line", "generator"), lives, repairs, strict=True
    ):
        supply[f"schedule.{kind}"] = {"mean_life_hours": life, "mean_repair_hours": repair}
    seen = by_batch(study(IDLE, supply), years=50)
    none, half = shares_of_power(lives, repairs, start_failure=0.3)
    assert_mean(seen["power.none"], none)
    assert_mean(seen["power.half"], half)


@pytest.mark.parametrize("cranes", [{}, {"timeline.cranes.per_1000_moves": 1}])
@pytest.mark.parametrize(("wind", "speed"), [("low", 1), ("medium", 0.7)])
def test_planned_stops_of_the_supply_halve_and_then_stop_the_quay(cranes, wind, speed):
    supply = {"timeline.power_supply": True, "schedule.generator.start_failure": 0}
    supply |= {f"schedule.{k}.mean_life_hours": 1e30 for k in ("transformer", "line", "generator")}
    stops = pd.DataFrame({"unit": ["t2", "g1", "g2"], "start_hour": [9, 10, 14], "end_hour": 17})
    calls = pd.DataFrame({"arrival": ["2025-01-01"], "containers": 1200})
    terminal = study(CLOCKWORK, supply, cranes)
    run = quaysim.timeline(terminal, years=0.01, calls=calls, stops=stops, given={"wind": wind})
    # Four hours at half speed and three at none lose five hours of the work that the weather allows.
    call = run.calls.iloc[0]
    assert call["discharge_hours"] == approx(40 / speed + 5, abs=0.06)
    assert call["delay_power_hours"] == approx(5, abs=0.01)
    assert call["delay_weather_hours"] == approx(40 / speed - 40, abs=0.06)
    assert run.shifts["half_power_hours"][:4].tolist() == [0, 4, 0, 0]
    assert run.shifts["no_power_hours"][:4].tolist() == [0, 2, 1, 0]
    assert run.windows["start"].dt.hour[:2].tolist() == [0, 8]
    assert run.windows["start"].dt.day[:2].tolist() == [2, 2]


@pytest.mark.parametrize("cranes", [{}, {"timeline.cranes.per_1000_moves": 1}])
def test_a_crane_that_waits_for_a_part_delays_its_call_by_that_cause(cranes):
    spares = {"qc.spares": {"share": 1, "stock": 0, "lead_hours": 7}}
    terminal = study(CLOCKWORK, failing("qc", 1, 20, repair_hours=2), spares, cranes)
    calls = pd.DataFrame({"arrival": ["2025-01-01"], "containers": 3000})
    run = timeline_tables(terminal, 0.04, calls=calls)
    call, failures = run["calls"].iloc[0], run["outages"].query("event == 'failure'")
    count = (failures["down"] < call["departed"]).sum()
    assert count > 1
    assert [call["delay_parts_hours"], call["delay_repair_hours"]] == approx([7 * count, 2 * count])
    assert set(((failures["part_ready"] - failures["down"]) / HOUR).dropna()) == {7}
    waited = failures["part_ready"].fillna(pd.Timestamp("2025") + 350.4 * HOUR) - failures["down"]
    assert run["shifts"]["part_wait_hours"].sum() == approx(waited.sum() / HOUR)


@pytest.mark.parametrize(("idle_wear", "calls_per_year"), [(0, 146), (0, 438), (0.5, 146)])
def test_a_unit_that_wears_by_use_fails_by_its_operating_hours(idle_wear, calls_per_year):
    # Each call is ten hours of lifting. Failures come so often that a late check would lose some.
    traffic = {"calls_per_year": calls_per_year, "arrival_cv": 0, "season": [1] * 12}
    traffic["containers"] = {"mean": 10, "cv": 0}
    wear = {"qc.idle_wear": idle_wear, "qc.moves_per_hour": 1, "timeline": traffic}
    terminal = study(IDLE, MINIMAL_REPAIR, failing("qc", 1, 4, repair_hours=0.01))
    seen = by_batch(quaysim.load_study(terminal, wear), years=6)
    operating = 10 * calls_per_year
    assert_mean(seen["failures_per_year.qc"], (operating + idle_wear * (8760 - operating)) / 4)


@pytest.mark.parametrize("deferral_hours", [1000, 10])
def test_the_share_of_failures_averted_is_that_of_the_delay_time_model(deferral_hours):
    # The one berth is taken for 80 hours in every 100, and a lull is any other moment.
    traffic = {"calls_per_year": 87.6, "arrival_cv": 0, "season": [1] * 12}
    traffic |= {"containers": {"mean": 1, "cv": 0}, "before_lifts_hours": 80 - 1 / 30}
    warning = {"share": 0.8, "lead_hours": 20, "act": True, "deferral_hours": deferral_hours}
    terminal = study(IDLE, MINIMAL_REPAIR, failing("yc", 100, 10_000), {"yc.warning": warning})
    seen = by_batch(quaysim.load_study(terminal, {"timeline": traffic}), years=40)
    waits = np.minimum((np.arange(10_000) / 100 - 20).clip(0), deferral_hours)
    averted = 0.8 * np.exp(-waits / 20).mean()
    assert_mean(seen["failures_averted.yc"], averted)
    assert_mean(seen["failures_per_year.yc"], 87.6 * (1 - averted))


def test_a_planned_repair_removes_one_failure_and_a_false_warning_only_costs_time():
    # Leads are as long as lives, so a unit that lived its lead over again would fail far more.
    warning = {"share": 0.5, "lead_hours": 500, "false_per_year": 6, "repair_factor": 0.25}
    terminal = study(IDLE, MINIMAL_REPAIR, failing("yc", 20, 500, repair_hours=0.4))
    seen = by_batch(quaysim.load_study(terminal, {"yc.warning": warning | {"act": True}}), years=15)
    defects, false_stops = 20 * 8760 / 500, 20 * 6
    assert_mean(seen["failures_per_year.yc"], defects / 2)
    assert_mean(seen["false_stops_per_year.yc"], false_stops)
    hours = 0.4 * defects / 2 + 0.1 * (defects / 2 + false_stops)
    assert_mean(seen["cost_per_year.repairs"], 350 * hours)


def test_a_unit_that_is_warned_works_on_until_its_part_has_come():
    settings = {"yc.warning": {"share": 1, "lead_hours": 50, "act": True}}
    settings["yc.spares"] = {"share": 1, "stock": 0, "lead_hours": 30}
    outages = timeline_tables(study(IDLE, failing("yc", 100, 10_000), settings), 25)["outages"]
    stops = outages.dropna(subset=["warned", "end"])
    assert ((stops["start"] - stops["warned"]) / HOUR).to_numpy() == approx(30)
    planned = stops["level"] == "warning"
    assert (stops["down"] == stops["start"])[planned].all()
    assert_mean(planned, math.exp(-30 / 50))


def test_warnings_that_are_ignored_and_a_store_that_never_runs_out_change_nothing():
    terminal = study(
        counts(2, 6, 3), {"maintenance.effect": "kijima2", "timeline.containers.mean": 99}
    )
    harmless = {f"{fleet}.warning": {"share": 0.6, "false_per_year": 20} for fleet in FLEETS}
    harmless |= {f"{fleet}.spares": {"share": 0.5, "stock": 500} for fleet in FLEETS}
    plain = quaysim.timeline(terminal, years=0.1)
    watched = quaysim.timeline(quaysim.load_study(terminal, harmless), years=0.1, units=True)
    assert watched.outages["warned"].notna().any()
    for name in ("calls", "outages"):
        before, after = plain.tables[name], watched.tables[name]
        # The way to a failure is cut in two, which may move it by a microsecond.
        for column in before.select_dtypes("datetime"):
            assert (before[column] - after[column]).abs().max() < pd.Timedelta(milliseconds=1)
    assert "warned" not in plain.outages and "part_wait_hours" not in plain.shifts


@pytest.mark.parametrize("cranes", [{}, {"timeline.cranes.per_1000_moves": 3}])
def test_both_engines_agree_with_everything_on(cranes):
    traffic = {
        "timeline.containers.mean": 60,
        "timeline.loads.mean": 30,
        "timeline.repair_crews": 3,
    }
    short_lives = {f"{fleet}.life.scale_hours": 12 for fleet in FLEETS}
    short_lives |= {f"{fleet}.repair": {"mean_hours": 2, "sd_hours": 1} for fleet in FLEETS}
    short_lives |= {f"{fleet}.spares": {"share": 0.7, "lead_hours": 30} for fleet in FLEETS}
    short_lives |= {f"{fleet}.warning.lead_hours": 3 for fleet in FLEETS}
    supply = {"schedule.transformer": {"mean_life_hours": 20, "mean_repair_hours": 10}}
    terminal = quaysim.load_study(
        study(counts(3, 6, 3), traffic, cranes, EVERY_DOWNTIME), short_lives | supply
    )
    fast, simpy = (timeline_tables(terminal, 0.04, engine) for engine in ("fast", "simpy"))
    for name, table in fast.items():
        pd.testing.assert_frame_equal(table, simpy[name], check_exact=True)
    calls, totals = fast["calls"].dropna(), fast["totals"].sum()
    assert (
        min(totals[["no_power_hours", "half_power_hours", "qc_averted", "delay_parts_hours"]]) > 0
    )
    assert (calls.filter(like="delay_") >= 0).all(axis=None)


def test_keys_without_their_share_draw_a_note():
    with pytest.warns(quaysim.InputWarning) as caught:
        setting_of(study({"qc.spares.stock": 5, "ht.warning.act": True}), 1)
    assert [str(note.message).partition(":")[0] for note in caught] == ["qc.spares", "ht.warning"]


def test_an_experiment_counts_owning_and_holding_and_can_vary_the_supply():
    cases = {
        "plain": {},
        "more": {"ht.count": 8, "ht.spares": {"share": 1, "stock": 3}},
        "weak": {"schedule.transformer.mean_life_hours": 10},
    }
    settings = {"costs.owning_per_year.ht": 1000, "timeline.power_supply": True}
    settings["experiment"] = {"job": "timeline", "cases": cases, "years": 0.1, "replications": 2}
    result = quaysim.experiment(study(IDLE, settings), jobs=1)
    means = result.runs.groupby("case", sort=False).mean(numeric_only=True)
    assert means["cost_per_year.holding"].tolist() == approx([0, 1500, 0])
    assert means["cost_per_year.total"].tolist() == approx([6000, 9500, 6000])
    assert means["power.none"]["weak"] > 0.5 > means["power.none"]["plain"]
    assert not any("not used" in note or "not read" in note for note in result.findings)


def test_a_future_begins_without_warnings_and_books_parts_and_power():
    vessel = {"alongside": [{"containers": 2000}]}
    # Nearly every failure within a day has given its warning already, and so has been repaired.
    warning = {"share": 1, "lead_hours": 2000, "act": True, "deferral_hours": 0}
    settings = CLOCKWORK | MINIMAL_REPAIR | failing("qc", 1, 240, repair_hours=4)
    repair = SHIFT_CAUSES.index("repair")
    seen = futures(settings | {"qc.warning": warning}, vessel, count=100)
    assert (seen.lost_crane_hours[:, 0, repair] > 0).mean() < 0.2

    settings = CLOCKWORK | failing("qc", 1, 0.1) | {"qc.spares": {"share": 1, "stock": 0}}
    lost = dict(zip(SHIFT_CAUSES, futures(settings, vessel).lost_crane_hours[0, 1], strict=True))
    assert (lost["parts"], lost["repair"]) == (8, 0)
    dead = {"schedule.transformer": {"mean_life_hours": 1, "mean_repair_hours": 1e6}}
    seen = futures(CLOCKWORK | dead | {"timeline.power_supply": True}, vessel)
    lost = dict(zip(SHIFT_CAUSES, seen.lost_crane_hours[0, 2], strict=True))
    assert (lost["power"], lost["weather"]) == (8, 0)


def test_a_forecast_says_what_it_assumes():
    now = {"time": "2025-03-04 08:00", "down": [{"unit": "qc1"}], "alongside": [{"containers": 50}]}
    terminal = study(counts(2, 6, 3), EVERY_DOWNTIME)
    forecast = quaysim.forecast(terminal, now=now, years=0, futures=4, jobs=1)
    [note] = [note for note in forecast.notes if "assume" in note]
    assert all(words in note for words in ("stores are full", "supply works", "no warning is open"))
    assert {"parts", "power"} < set(forecast.causes["cause"])
