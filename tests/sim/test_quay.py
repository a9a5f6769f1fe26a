"""Shared cranes, fixed hours, a call's pace, regular arrivals and closures, against arithmetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim.sim.clock import HOUR as HOUR_TICKS
from quaysim.sim.clock import ticks
from quaysim.sim.timeline.diary import Period, draw_calls, with_demands
from quaysim.sim.timeline.estimates import estimates
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import setting_of
from quaysim.terminal.calls import read_calls
from tests.terminals import (
    CALM,
    CONSTANT,
    UNFAILING,
    counts,
    random_habits,
    study,
    timeline_tables,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*repeat an earlier", "ignore:timeline.cranes. not used"
)
START, HOUR = pd.Timestamp("2025-01-01"), pd.Timedelta(hours=1)
CENTURY = Period(START, ticks(876_000))
#: Nothing fails or queues, and a crane lifts 30 containers an hour.
STEADY = {
    **CONSTANT,
    **UNFAILING,
    **counts(4, 40, 20),
    **{f"timeline.given.{node}": state for node, state in CALM.items()},
    "qc.moves_per_hour": 30,
    "timeline.start": "2025-01-01",
    "timeline.berths": 6,
    "timeline.cranes": {"per_1000_moves": 10, "exponent": 1, "most": 4},
}
RANDOM_SEEDS = range(24)


def listed(*calls):
    """Return a list of calls from rows of (hour of arrival, containers, loads)."""
    table = pd.DataFrame(calls, columns=["arrival", "containers", "loads"])
    return table.assign(arrival=START + table["arrival"] * HOUR)


def closed(*spans):
    return START + pd.DataFrame(spans, columns=["start", "end"]) * HOUR.to_timedelta64()


def played(calls, settings=None, closures=None, hours=24):
    terminal = study(STEADY, settings or {})
    return timeline_tables(terminal, hours / 8760, calls=listed(*calls), closures=closures)


def played_with_stops(calls, stops, settings=None):
    terminal, tables = study(STEADY, settings or {}), {}
    call_list = read_calls(listed(*calls), terminal.input)
    setting = setting_of(terminal, 24 / 8760, calls=call_list, stops=stops)
    totals = replicate(setting, 1, tables.__setitem__, ["calls"])
    return tables["calls"].iloc[0], totals.sum()


def about(expected, minutes=3):
    return pytest.approx(expected, abs=minutes / 60)


def random_terminal(seed):
    """Return a small terminal that uses each key of the quay more often than not."""
    rng = np.random.default_rng(seed)
    cranes = int(rng.integers(1, 6))
    quay = {
        "timeline.before_lifts_hours": 0.5,
        "timeline.after_lifts_hours": 0.25,
        "timeline.pace_cv": 0.6,
        "timeline.arrival_cv": float(rng.choice([0, 0.4, 2])),
        "timeline.closures": {"per_year": 900, "mean_hours": 1, "cv": 1},
        "timeline.pm_deferral_hours": 2,
        "operators.staffed.high": 0.7 if seed % 6 else 1,
    }
    settings = counts(cranes, int(rng.integers(1, 9)), int(rng.integers(1, 4))) | {
        "timeline.berths": int(rng.integers(1, 8 if seed % 6 else cranes + 1)),
        "timeline.cranes.per_1000_moves": float(rng.uniform(3, 12)) if seed % 6 else 0,
        "timeline.calls_per_year": 3500,
        "timeline.containers.mean": 12,
        "timeline.loads.mean": 12,
        "run.window_hours": 2,
        "run.seed": seed,
        "qc.life.scale_hours": 3,
        "qc.repair": {"mean_hours": 1, "sd_hours": 0.5},
        "network.model": "base" if seed % 2 else "complete",
    }
    habits = {key: value for key, value in quay.items() if rng.random() < 0.75}
    habits["timeline.pace_exponent"] = 0.1 * (seed % 2) * ("timeline.pace_cv" in habits)
    return study(settings, habits, random_habits(rng), CONSTANT if seed % 3 == 1 else {})


@pytest.fixture
def any_reference(monkeypatch):
    """Spare each terminal the two million moves of its reference."""
    reference = setting_of(study(), 1).reference
    monkeypatch.setattr("quaysim.sim.timeline.setting.reference_of", lambda _: reference)


@pytest.mark.usefixtures("any_reference")
class TestRandomTerminals:
    @pytest.mark.parametrize("seed", RANDOM_SEEDS)
    def test_the_engines_agree_to_the_tick(self, seed):
        terminal = random_terminal(seed)
        fast, simpy = (timeline_tables(terminal, 40 / 8760, engine) for engine in ("fast", "simpy"))
        for name in fast:
            pd.testing.assert_frame_equal(fast[name], simpy[name], check_exact=True)

    @pytest.mark.parametrize("seed", RANDOM_SEEDS)
    def test_none_deadlocks_and_every_container_is_moved_once(self, seed):
        rng = np.random.default_rng(seed)
        calls = listed(*np.column_stack([np.arange(12), rng.integers(1, 15, (12, 2))]))
        # More lorries than the yard can serve would make the work crawl, without stopping it.
        terminal = quaysim.load_study(random_terminal(seed), {"yc.landside_per_hour": seed % 2})
        tables = timeline_tables(terminal, 600 / 8760, calls=calls)
        done, moves = tables["calls"].set_index("call"), tables["moves"].dropna(subset="call")
        assert done["departed"].notna().all()
        moved = pd.crosstab(moves["call"], moves["kind"])[["discharge", "load"]]
        assert moved.to_numpy().tolist() == calls[["containers", "loads"]].to_numpy().tolist()
        aboard = moves[moves["kind"] == "load"].groupby("call")["stacked"].max()
        assert (aboard.to_numpy() <= done["departed"].to_numpy()).all()
        assert (done.filter(regex="delay_.+_hours") >= -1e-9).all(axis=None)


@pytest.mark.usefixtures("any_reference")
class TestSharedCranes:
    @pytest.mark.parametrize(
        ("moves", "cranes"), [(30, 1), (130, 1.3), (200, 2), (260, 2.6), (390, 3.9), (900, 4)]
    )
    def test_a_call_is_worked_by_the_cranes_that_it_asks_for(self, moves, cranes):
        call = played([(1, moves, 0)])["calls"].iloc[0]
        assert call["cranes_asked"] == pytest.approx(cranes)
        assert call["discharge_hours"] == about(moves / (30 * cranes))
        assert call["delay_hours"] == about(0)

    def test_a_call_takes_on_cranes_as_they_come_free(self):
        # The second has one crane until the first leaves, and so has 300 moves left for four.
        calls = played([(0, 300, 0), (0, 400, 0)])["calls"]
        assert calls["wait_hours"].tolist() == [0, 0]
        assert calls["discharge_hours"].tolist() == about([10 / 3, 10 / 3 + 2.5])
        assert calls["delay_cranes_hours"].tolist() == about([0, 2.5])

    def test_more_vessels_lie_alongside_than_there_are_cranes_but_not_than_berths(self):
        tables = played([(0, 60, 0)] * 7)
        assert tables["calls"]["wait_hours"].tolist() == about([0] * 6 + [2])
        assert tables["calls"]["discharge_hours"].tolist() == about([2] * 4 + [4, 4, 2])
        figures = estimates(study(STEADY), tables["totals"]).set_index("figure")["estimate"]
        assert figures["berth_occupancy"] == pytest.approx(18 / (6 * 24), rel=0.001)
        # Two hours at anchor cost the same as the four alongside without a crane.
        price = study().costs.waiting_per_vessel_hour
        assert figures["cost_per_year.waiting"] == pytest.approx(6 * 365 * price, rel=0.001)

    def test_each_vessel_at_a_standstill_gets_a_crane_before_any_gets_a_second(self):
        moves = played([(0, 400, 0), (1, 400, 0), (2, 400, 0)])["moves"]
        fifth_hour = moves[moves["picked"].between(START + 4 * HOUR, START + 5 * HOUR)]
        assert fifth_hour.groupby("call")["quay_crane"].nunique().to_dict() == {2: 3, 3: 1}

    @pytest.mark.parametrize("call", [(0, 200, 0), (0, 0, 200)])
    def test_an_idle_crane_replaces_one_that_is_down(self, call):
        row, totals = played_with_stops([call], {"qc1": [(1.01, 20)]})
        assert row["discharge_hours"] == about(10 / 3, minutes=12)
        assert row["delay_pm_hours"] == 0
        assert totals["qc_pm_hours"] == pytest.approx(18.99)

    def test_a_crane_that_none_can_replace_is_the_cause_of_the_delay(self):
        row, totals = played_with_stops([(0, 480, 0)], {"qc1": [(1, 3)]})
        assert row["discharge_hours"] == about(4.5)
        assert [row["delay_pm_hours"], row["delay_cranes_hours"]] == [pytest.approx(0.5), 0]
        assert totals["lost_crane_hours"] == about(2, minutes=8)

    def test_deferred_pm_waits_until_the_crane_is_free(self):
        settings = {"network.model": "complete", "timeline.pm_deferral_hours": 100}
        settings |= {"timeline.given.strike": "no", "operators.staffed": FULLY_STAFFED}
        tables = played([(0, 120 * 50, 0)], settings, hours=60)
        stops = tables["outages"].query("fleet == 'qc' and event == 'pm'")
        assert stops["down"].min() == tables["calls"]["departed"][0]

    def test_rates_and_shifts_count_the_cranes_at_work(self):
        terminal = study(
            STEADY, {"timeline.cranes.exponent": 0, "timeline.cranes.per_1000_moves": 2}
        )
        tables = timeline_tables(terminal, 40 / 8760, calls=listed((0, 960, 0), (8, 1200, 0)))
        figures = estimates(terminal, tables["totals"]).set_index("figure")["estimate"]
        rates = figures[["gross_crane_rate", "berth_rate", "crane_intensity"]]
        assert rates.tolist() == pytest.approx([30, 60, 2], rel=0.02)
        assert tables["shifts"]["worked_share"].tolist() == pytest.approx(
            [0.5, 1, 0.5, 0.25, 0], abs=0.001
        )

    def test_a_vessel_keeps_a_crane_that_can_take_its_loads(self):
        # The only vehicle fetches loads for the first vessel while the other's crane, on leaving,
        # still holds a container. That crane must not be left alone with the first vessel.
        for minute in range(10, 40, 3):
            stops = {"qc1": [(minute / 60, 3)]}
            row, _ = played_with_stops([(0, 0, 20), (0, 2, 0)], stops, counts(2, 1, 1))
            assert row["discharge_hours"] < 6

    def test_its_keys_are_mentioned_if_sharing_is_off(self):
        with pytest.warns(UserWarning, match="timeline.cranes: not used"):
            setting_of(study({"timeline.cranes.most": 3}), 1)

    def test_berths_without_cranes_need_sharing(self):
        with pytest.raises(quaysim.InputError, match=r"timeline\.cranes\.per_1000_moves"):
            played([(0, 1, 0)], {"timeline.cranes.per_1000_moves": 0})


FULLY_STAFFED = {"high": 1, "medium": 1, "low": 1}


@pytest.mark.usefixtures("any_reference")
def test_fixed_hours_hold_the_berth_but_no_crane_and_are_not_delay():
    settings = {"timeline.before_lifts_hours": 2, "timeline.after_lifts_hours": 1}
    tables = played([(0, 480, 0), (4, 480, 0), (4, 480, 0)], settings | {"timeline.berths": 2})
    calls, first = tables["calls"], tables["moves"].query("call == 1")
    assert first["picked"].min() == START + 2 * HOUR
    assert calls["discharge_hours"][:2].tolist() == about([7, 7])
    assert calls["delay_hours"][:2].tolist() == about([0, 0])
    assert calls["wait_hours"][2] == about(3)


class TestPace:
    def test_it_is_lognormal_with_a_mean_of_1(self):
        calls = pd.DataFrame({"containers": 10, "loads": range(20_000)})
        drawn = with_demands(calls, study({"timeline.pace_cv": 0.5}), "test")["slowness"]
        sigma = np.sqrt(np.log(1.25))
        assert stats.kstest(drawn, stats.lognorm(sigma, scale=1.25**-0.5).cdf).pvalue > 0.01

    @pytest.mark.parametrize(("moves", "factor"), [(4000, 0.5), (250, 2), (1, 10**0.5)])
    def test_small_calls_can_vary_more(self, moves, factor):
        calls = pd.DataFrame({"containers": moves, "loads": 0}, index=range(20_000))
        terminal = study({"timeline.pace_cv": 0.2, "timeline.pace_exponent": 0.5})
        drawn = with_demands(calls, terminal, "test")["slowness"]
        assert np.log(drawn).std() == pytest.approx(factor * np.log(1.04) ** 0.5, rel=0.02)
        assert drawn.mean() == pytest.approx(1, abs=0.015)

    @pytest.mark.parametrize("shared", [0, 10])
    def test_it_stretches_lifts_and_pauses_and_is_not_delay(self, shared):
        settings = {"timeline.pace_cv": 0.3, "timeline.berths": 1, "qc.pause.chance": 0.5}
        settings |= {"qc.pause.mean_minutes": 2, "qc.pause.cv": 0}
        settings["timeline.cranes.per_1000_moves"] = shared
        tables = played([(30 * day, 600, 600) for day in range(6)], settings, hours=200)
        calls, shifts = tables["calls"], tables["shifts"]
        assert np.ptp(calls["slowness"]) > 0.4
        expected = calls["slowness"] * 1200 / (4 * 20) + 0.15  # The first load takes nine minutes.
        assert calls["discharge_hours"].tolist() == pytest.approx(expected.tolist(), rel=0.03)
        assert calls["delay_hours"].max() < 0.3
        assert shifts["moves_possible"].sum() == pytest.approx(7200, rel=0.03)
        busy = shifts[shifts["worked_share"] > 0.9]
        assert busy["total_delay_value"].max() < 0.08


@pytest.mark.parametrize("cv", [0.3, 1, 2])
def test_gaps_between_arrivals_are_gamma_at_the_same_rate(cv):
    terminal = study({"timeline.arrival_cv": cv, "timeline.season": [1] * 12})
    gaps = draw_calls(terminal, CENTURY)["arrival"].diff().dropna() / HOUR
    assert len(gaps) == pytest.approx(55_000, abs=4 * cv * 55_000**0.5)
    assert stats.kstest(gaps, stats.gamma(cv**-2, scale=8760 / 550 * cv**2).cdf).statistic < 0.01


@pytest.mark.usefixtures("any_reference")
class TestClosures:
    @pytest.mark.parametrize("shared", [0, 10])
    def test_nothing_berths_and_nothing_is_lifted(self, shared):
        settings = {"timeline.berths": 2, "timeline.cranes.per_1000_moves": shared}
        settings |= {"timeline.cranes.most": 2, "yc.landside_per_hour": 5}
        tables = played([(0, 240, 0), (3, 240, 0)], settings, closed((2, 6), (5, 9), (30, 31)), 32)
        calls, moments = tables["calls"], tables["moves"][["picked", "loaded", "stacked"]].stack()
        assert not moments.between(START + 2 * HOUR, START + 9 * HOUR, inclusive="neither").any()
        assert calls["wait_hours"].tolist() == [0, 6]
        assert calls["discharge_hours"].tolist() == about([11, 4])
        assert calls["delay_closure_hours"].tolist() == pytest.approx([7, 6])
        assert calls["delay_hours"].tolist() == about([7, 6])
        assert tables["shifts"]["closed_hours"].tolist() == [6, 1, 0, 1]

    def test_a_shift_with_a_closure_is_no_window(self):
        windows = played([(0, 9000, 0)], closures=closed((17, 18)), hours=40)["windows"]
        assert ((windows["start"] - START) / HOUR).tolist() == [8, 24, 32]

    @pytest.mark.parametrize("opening", ["new", "settled"])
    def test_one_that_began_before_the_run_holds_at_its_start(self, opening):
        calls = played([(0, 30, 0)], {"timeline.opening": opening}, closed((-5, 2)))["calls"]
        assert calls["wait_hours"].tolist() == [2]

    def test_random_ones_take_the_share_of_an_infinite_server_queue(self):
        terminal = study({"timeline.closures": {"per_year": 200, "mean_hours": 20, "cv": 1}})
        spans = np.array(setting_of(terminal, 100).closed_ticks())
        assert (np.diff(spans.ravel()) > 0).all()
        share = np.diff(spans).sum() / HOUR_TICKS / 876_000
        assert share == pytest.approx(1 - np.exp(-200 * 20 / 8760), rel=0.03)

    def test_a_list_replaces_random_ones_and_what_is_not_used_is_mentioned(self):
        with pytest.warns(UserWarning, match="closures") as notes:
            tables = played([(0, 30, 0)], {"timeline.closures.per_year": 999}, closed((99, 100)))
        assert "0 of its 1 closures fall in the run" in str(notes[0].message)
        assert "timeline.closures: not used" in str(notes[1].message)
        assert tables["shifts"]["closed_hours"].sum() == 0
