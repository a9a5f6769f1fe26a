"""A timeline's tables and summary, on days that can be worked out by hand."""

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import quaysim
from tests.terminals import CALM, CONSTANT, UNFAILING, counts, study, timeline_tables

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

#: Each crane lifts a container in two minutes, and never waits for a vehicle.
CLOCKWORK = CONSTANT | UNFAILING | counts(4, 30, 10) | {"qc.moves_per_hour": 30}


def run(calls, settings=None, hours=24, given=None, **options):
    terminal = study(CLOCKWORK, settings or {})
    return quaysim.timeline(
        terminal,
        years=hours / 8760,
        calls=pd.DataFrame(calls),
        given=CALM | (given or {}),
        **options,
    )


def at(*clocks):
    return [f"2025-01-01 {clock}" for clock in clocks]


@pytest.mark.parametrize(("berths", "cranes"), [(1, 4), (2, 2), (3, 2), (4, 1)])
def test_berth_occupancy_counts_each_berth_by_its_cranes(berths, cranes):
    # The vessel's 360 containers take three hours under four cranes, and twelve under one.
    summary = run({"arrival": at("02:00"), "containers": 360}, {"timeline.berths": berths}).summary
    assert summary["mean_discharge_hours"] == approx(12 / cranes)
    assert summary["berth_occupancy"] == approx(3 / 24)


class TestThreeCalls:
    """At one berth, A stays from 02:00 to 07:00 and B from then past midnight. C is left waiting."""

    @pytest.fixture(scope="class")
    @classmethod
    def result(cls):
        calls = {"vessel": list("ABC"), "arrival": at("02:00", "04:00", "12:00")}
        calls |= {"containers": [600, 6000, 10], "loads": [0, 70, 5]}
        stops = pd.DataFrame({"unit": ["ht1", "yc1"], "start_hour": [0, 0], "end_hour": [1, 1.5]})
        return run(calls, {"timeline.berths": 1}, hours=20, stops=stops)

    def test_the_mean_wait_is_over_vessels_that_berthed_and_the_rest_over_those_that_left(
        self, result
    ):
        expected = {"calls": 3, "unfinished_calls": 2, "mean_wait_hours": (0 + 3) / 2}
        expected |= {"mean_discharge_hours": 5, "mean_delay_hours": 0, "berth_occupancy": 18 / 20}
        assert {name: result.summary[name] for name in expected} == approx(expected, abs=1e-4)

    def test_moves_and_availabilities_are_scaled_by_the_run_and_the_fleet(self, result):
        # Some ten containers are still under way at the end.
        assert result.summary["moves_per_year"] == approx((18 * 120 - 10) * 8760 / 20, rel=0.003)
        expected = {"qc": 1, "ht": 1 - 1 / (30 * 20), "yc": 1 - 1.5 / (10 * 20)}
        assert result.summary["availability"] == approx(expected)

    def test_each_call_keeps_its_name_and_its_moments(self, result):
        calls = result.calls
        assert calls[["call", "vessel", "loads"]].to_numpy().tolist() == [
            [1, "A", 0],
            [2, "B", 70],
            [3, "C", 5],
        ]
        assert calls["berthed"].dt.hour.tolist()[:2] == [2, 7]
        assert calls["departed"].dt.hour[0] == 7
        assert calls["berth"].isna().tolist() == [False, False, True]
        assert calls["departed"].isna().tolist() == [False, True, True]

    def test_the_containers_that_wait_include_those_to_be_loaded(self, result):
        assert result.shifts["containers_arrived"].tolist() == [600 + 6000 + 70, 10 + 5, 0]
        # C comes after ten hours of lifts, and a container is stacked 5.4 minutes after its lift.
        stacked = 4 * ((600 - 5.4) // 2)
        assert result.calls["containers_waiting"][2] == 600 + 6000 + 70 - stacked

    def test_each_shift_has_its_length_its_queues_and_the_work_that_was_possible(self, result):
        shifts = result.shifts
        assert shifts["hours"].tolist() == approx([8, 8, 4])
        assert shifts["moves_possible"].tolist() == approx([6 * 120, 8 * 120, 4 * 120], rel=0.003)
        assert shifts["vessels_waiting"].tolist() == [0, 0, 1]
        assert shifts["berths_occupied"].tolist() == [0, 1, 1]
        assert shifts["vessel_wait_hours"].tolist() == approx([3, 4, 4], abs=1e-4)
        assert shifts["crew_wait_hours"].tolist() == [0, 0, 0]


class TestCausesOfDelay:
    """One vessel has 120 containers for four cranes, which is an hour of plain work."""

    def delays(self, settings, containers=120, given=None):
        calls = {"arrival": at("07:00"), "containers": containers}
        result = run(calls, settings | {"timeline.berths": 1}, given=given)
        hours = result.summary["mean_delay_hours_by_cause"]
        assert hours == approx({c: result.calls[f"delay_{c}_hours"][0] for c in hours})
        return {cause: own for cause, own in hours.items() if own > 1e-4}

    def test_three_cranes_finish_while_the_fourth_lifts_the_odd_container(self):
        assert self.delays({}, containers=121) == approx({"finishing": 3 / 4 * 2 / 60}, abs=1e-4)

    @pytest.mark.parametrize(("share", "cranes"), [(0.5, 2), (0.6, 2), (0.625, 3)])
    def test_drivers_are_rounded_to_the_nearest_crane_and_the_rest_is_lost(self, share, cranes):
        staffed = {
            "operators.staffed": {"high": share, "medium": share},
            "network.model": "complete",
        }
        given = {"strike": "no", "pm_minor": "never", "pm_medium": "never", "pm_major": "never"}
        assert self.delays(staffed, given=given) == approx({"staffing": 4 / cranes - 1}, abs=1e-3)

    def test_a_slow_yard_is_blamed_for_the_vehicles_that_it_holds(self):
        # The last lift begins when the 116th container goes onto a vehicle. Of 30 vehicles, that is
        # the one of the 86th container, which is stacked 5 + 86 × 2.4 minutes after the berthing.
        delays = self.delays({"yc.count": 1})
        assert delays == approx({"yard": (5 + 86 * 2.4 + 2.5 + 2) / 60 - 1}, abs=1e-3)

    def test_too_few_vehicles_are_blamed_themselves(self):
        # Each of four vehicles takes 3 + 2.4 + 2.5 minutes for a turn. The 29th container of a
        # crane is handed over after 28 turns, and the vessel leaves when the 30th has been lifted.
        delays = self.delays({"ht.count": 4})
        assert delays == approx({"vehicles": (2 + 28 * 7.9 + 2) / 60 - 1}, abs=1e-3)


def test_repairs_and_the_wait_for_a_crew_agree_with_the_log_of_outages():
    failing = {"qc.life.scale_hours": 5, "qc.repair": {"mean_hours": 3, "sd_hours": 1}}
    failing |= {"timeline.repair_crews": 1, "timeline.berths": 1}
    result = run({"arrival": at("02:00"), "containers": 600}, failing, hours=48)
    failed = result.outages.query("event == 'failure'")
    down, begun, ended = (failed[n].fillna(result.summary["end"]) for n in ("down", "start", "end"))

    def hours_within(starts, ends, first, last):
        return (ends.clip(first, last) - starts.clip(first, last)).sum() / pd.Timedelta(hours=1)

    shift, call = pd.Timedelta(hours=8), result.calls.iloc[0]
    waits = [hours_within(down, begun, start, start + shift) for start in result.shifts["start"]]
    assert min(waits[1:]) > 1
    assert result.shifts["crew_wait_hours"].tolist() == approx(waits, abs=1e-4)
    stopped = hours_within(down, ended, call["berthed"], call["departed"])
    assert call["delay_repair_hours"] == approx(stopped / 4, abs=1e-4)


def test_a_move_is_stamped_after_its_lift_its_drive_and_its_stacking():
    calls = pd.DataFrame({"arrival": at("02:00"), "containers": 1})
    terminal = study(CLOCKWORK, {"timeline.given": CALM})
    move = timeline_tables(terminal, 8 / 8760, calls=calls)["moves"].iloc[0]
    steps = ["picked", "loaded", "at_yard", "stacked"]
    minutes = [(move[step] - pd.Timestamp(*at("02:00"))).total_seconds() / 60 for step in steps]
    assert minutes == approx([0, 2, 5, 7.4], abs=1e-3)


def test_the_summary_counts_the_hours_for_which_the_weather_record_has_nothing():
    record = pd.DataFrame({"time": pd.date_range("2025", periods=19, freq="h"), "wind (m/s)": 2})
    result = quaysim.timeline(study(CLOCKWORK), years=24 / 8760, weather=record)
    assert result.summary["unrecorded_weather_hours"]["wind"] == approx(24 - 19)


def test_each_replication_is_one_observation_and_skewness_only_widens_students_interval():
    busy = {"timeline.calls_per_year": 3000, "timeline.containers.mean": 60}
    result = quaysim.timeline(study(CLOCKWORK, busy), years=0.01, replications=12, jobs=1)
    yearly = result.shifts.groupby("replication")["moves"].sum() / 0.01
    student = stats.ttest_1samp(yearly, 0).confidence_interval()
    low, high = result.summary["intervals"]["moves_per_year"]
    assert low <= student.low + 1 and student.high - 1 <= high
    # Johnson's (1978) term stretches each end. The upper takes at least a gamma's skewness.
    skewness, cv = stats.skew(yearly, bias=False), stats.variation(yearly, ddof=1)
    stretch = (2 * stats.t.ppf(0.975, 11) ** 2 + 1) / (6 * 12**0.5) * stats.sem(yearly)
    assert low == approx(student.low - stretch * max(-skewness, 0))
    assert high == approx(student.high + stretch * max(skewness, 2 * cv))
    assert high - low < 1.3 * (student.high - student.low)


def test_the_summary_counts_loads_among_the_moves():
    summary = run({"arrival": at("02:00"), "containers": 100, "loads": 40}).summary
    assert (summary["moves"], summary["loads"]) == (140, 40)


def test_windows_are_the_shifts_of_full_discharging_and_blocks_are_fortnights():
    # The vessel stays from 07:00 until 12:00 on the next day, and so throughout three shifts.
    calls = {"arrival": at("07:00"), "containers": 29 * 120}
    result = run(calls, {"timeline.berths": 1}, hours=15 * 24)
    assert result.windows["start"].dt.hour.tolist() == [8, 16, 0]
    assert result.summary["windows"] == 3
    assert result.shifts["block"].tolist() == [0] * (14 * 3) + [1] * 3
