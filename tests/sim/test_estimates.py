"""A timeline's headline figures, their intervals and warnings, and its table of shifts."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import quaysim
from quaysim.base.formats import with_interval
from quaysim.sim.timeline.estimates import estimates, ratio_interval
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import setting_of
from tests.terminals import CALM, CONSTANT, NO_PM, UNFAILING, counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
HOUR = pd.Timedelta(hours=1)
IDLE = {"timeline.calls_per_year": 0, "run.window_hours": 720}
PORT = counts(11, 60, 30) | {"timeline.berths": 3, "timeline.calls_per_year": 1100}


class TestInterval:
    def coverage(self, draw, truth):
        rng = np.random.default_rng(1)
        ends = np.array([ratio_interval(*draw(rng))[1:] for _ in range(1000)])
        return ((ends[:, 0] <= truth) & (truth <= ends[:, 1])).mean()

    def test_symmetric_replications_get_students_interval(self):
        values = 1e5 + np.array([[1.0], [2], [4], [6], [7]])
        ends = stats.t.interval(0.95, 4, values.mean(), stats.sem(values.ravel()))
        assert ratio_interval(values, np.ones((5, 1))) == pytest.approx((100_004, *ends), abs=1e-3)

    @pytest.mark.parametrize("count", [5, 6, 10, 20])
    def test_chance_skewness_never_throws_an_end_far_beyond_the_data(self, count):
        years = np.random.default_rng(count).normal(484_000, 30_000, (300, count, 1))
        found = np.array([ratio_interval(moves, np.ones((count, 1))) for moves in years])
        students = stats.t.ppf(0.975, count - 1) * stats.sem(years[..., 0], axis=1)
        reach = np.abs(found[:, 1:] - found[:, :1]).max(axis=1) / students
        assert reach.max() < 2
        assert 1 <= np.median(reach) < 1.3

    def test_six_years_with_one_good_one_give_an_interval_within_their_range(self):
        moves, terminal = (
            np.array([453_319.0, 468_209, 475_177, 485_388, 536_163, 487_922]),
            study(IDLE),
        )
        totals = replicate(setting_of(terminal, 0.01), 1)[:6].assign(hours=8760, moves=moves)
        low, high = (
            estimates(terminal, totals).set_index("figure").loc["moves_per_year", ["low", "high"]]
        )
        students = stats.t.interval(0.95, 5, moves.mean(), stats.sem(moves))
        assert low == pytest.approx(students[0])
        assert students[1] < high < moves.max()

    def test_a_little_more_in_one_year_moves_an_end_only_a_little(self):
        years = np.array([[478.0, 455, 490, 470, 481, best] for best in np.arange(470, 600)])
        highs = [ratio_interval(moves[:, None], np.ones((6, 1)))[2] for moves in years]
        assert np.abs(np.diff(highs)).max() < 1.5

    def test_it_covers_a_skewed_ratio(self):
        def draw(rng):
            calls = rng.poisson(50, (10, 1))
            return calls * rng.exponential(3, (10, 1)), calls

        assert 0.92 <= self.coverage(draw, 3) <= 0.98  # Student's covers 0.90

    def test_it_allows_for_correlated_batches(self):
        def draw(rng):
            batches = signal.lfilter([1], [1, -0.5], rng.normal(size=60))[None, -20:]
            return 50 + batches, np.ones((1, 20))

        assert 0.87 <= self.coverage(draw, 50) <= 0.98  # as if independent, 0.75

    def test_digits_follow_the_error(self):
        assert with_interval(1_234_567, 1_100_000, 1_390_123) == (
            "1,230,000",
            "1,100,000 to 1,390,000",
        )
        assert with_interval(0.94321, 0.9391, 0.9474) == ("0.9432", "0.9391 to 0.9474")
        assert with_interval(6.43, np.nan, np.nan) == ("6.430", "")


class TestByHand:
    """Two cranes at 28 an hour, one of which is stopped from 04:00 to 06:00."""

    @pytest.fixture(scope="class")
    @classmethod
    def result(cls):
        calls = pd.DataFrame(
            {"arrival": ["2025-01-01 02:00", "2025-01-01 03:00"], "containers": [280, 140]}
        )
        stops = pd.DataFrame({"unit": ["qc1"], "start_hour": 4.01, "end_hour": 6.01})
        terminal = study(CONSTANT, UNFAILING, counts(2, 20, 8), {"timeline.berths": 1})
        return quaysim.timeline(terminal, years=24 / 8760, calls=calls, stops=stops, given=CALM)

    def test_money(self, result):
        costs = {"repairs": 0, "pm": 2 * 400, "waiting": 5 * 1000, "lost_work": 2 * 1750}
        costs["total"] = sum(costs.values())
        expected = {name: 365 * cost for name, cost in costs.items()}
        assert result.summary["cost_per_year"] == pytest.approx(expected, rel=1e-4)

    def test_what_a_call_finds_on_arrival(self, result):
        found = result.calls[
            ["vessels_waiting", "berths_occupied", "containers_waiting", "qc_down"]
        ]
        # After an hour, each crane has lifted 28, of which the last three are still on the road.
        assert found.to_numpy().tolist() == [[0, 0, 0, 0], [0, 1, 280 - 2 * 25, 0]]

    def test_every_shift_has_a_row_and_its_delay_is_of_the_time_with_a_vessel(self, result):
        shifts = result.shifts
        assert shifts["worked_share"].tolist() == pytest.approx([6 / 8, 2.5 / 8, 0], abs=1e-4)
        assert shifts["containers_arrived"].tolist() == [420, 0, 0]
        assert shifts["containers_waiting"].tolist() == [0, 420 - shifts["moves"][0], 0]
        assert shifts["vessel_wait_hours"].tolist() == pytest.approx([5, 0, 0], abs=1e-4)
        assert shifts["lost_crane_hours"].tolist() == pytest.approx([2, 0, 0], abs=1e-4)
        assert shifts["qc_availability_value"].tolist() == pytest.approx([1 - 2 / 16, 1, 1])
        assert shifts["qc_delay_value"][:2].tolist() == pytest.approx([2 / 12, 0], abs=1e-4)
        assert shifts["total_delay_value"][:2].tolist() == pytest.approx([2 / 12, 0], abs=0.02)
        assert shifts.loc[2, ["total_delay", "total_delay_value"]].isna().all()
        assert result.windows.empty


def test_repairs_cost_their_work_and_not_the_wait_for_a_crew():
    result = quaysim.timeline(study(IDLE, {"timeline.repair_crews": 2}), given=NO_PM)
    failed, end = result.outages.query("event == 'failure'"), result.summary["end"]
    began, rates = failed["start"].fillna(end), {"qc": 724, "ht": 150, "yc": 350}
    work, wait = (failed["end"].fillna(end) - began) / HOUR, (began - failed["down"]) / HOUR
    cost = (work * failed["fleet"].map(rates).astype(float)).sum()
    assert result.summary["cost_per_year"]["repairs"] == pytest.approx(cost)
    assert result.summary["mean_crew_wait_hours"] == pytest.approx(wait.mean())
    assert wait.mean() > 10
    down = [
        ((failed["down"] <= at) & ~(failed["end"] <= at)).sum() for at in result.shifts["start"]
    ]
    assert result.shifts[["qc_down", "ht_down", "yc_down"]].sum(axis=1).tolist() == down


def test_windows_are_the_shifts_that_only_discharge_throughout():
    result = quaysim.timeline(study({"timeline.loads.mean": 300}), years=0.3)
    shifts = result.shifts.set_index("start").loc[result.windows["start"]].reset_index()
    assert 20 < len(shifts) < 0.7 * (result.shifts["worked_share"] == 1).sum()
    common = [name for name in result.windows if name != "weight"]
    pd.testing.assert_frame_equal(shifts[common], result.windows[common])


class TestWarnings:
    def notes(self, *settings, **options):
        return " ".join(quaysim.timeline(study(*settings), **options).summary["notes"])

    def test_two_crews_look_enough_only_in_a_run_that_is_called_too_short(self):
        crews = PORT | {"timeline.repair_crews": 2}
        with pytest.warns(quaysim.InputWarning, match="too short: failures climb"):
            quaysim.timeline(study(crews), years=0.1)
        assert "repair crew is still growing" in self.notes(crews, IDLE | {"run.window_hours": 24})

    def test_a_settled_start_shows_it_at_once(self):
        settings = (
            PORT | IDLE | {"timeline.repair_crews": 2, "timeline.maintenance_years": "staggered"}
        )
        assert (
            quaysim.timeline(study(settings), years=0.1, settled=True).summary[
                "mean_crew_wait_hours"
            ]
            > 50
        )

    def test_too_many_calls_are_a_growing_queue_and_a_long_calm_run_has_no_doubts(self):
        assert "berth is still growing" in self.notes({"timeline.calls_per_year": 1500}, years=0.3)
        light = {"timeline.calls_per_year": 800, "timeline.containers.mean": 100}
        assert self.notes(UNFAILING, light, given=CALM, years=2) == ""


@pytest.mark.parametrize(("years", "ratio"), [("together", 7**1.5 - 6**1.5), ("staggered", 1)])
def test_staggered_years_take_the_false_season_out_of_the_failures(years, ratio):
    instant = {
        "ht.repair": {"mean_hours": 0.01, "sd_hours": 0},
        "timeline.maintenance_years": years,
    }
    outages = quaysim.timeline(study(counts(2, 80, 1), IDLE, instant), given=NO_PM).outages
    failed = outages.query("event == 'failure' and fleet == 'ht'")
    by_seventh = ((failed["down"] - pd.Timestamp("2025")) / HOUR * 7 // 8760).value_counts()
    assert by_seventh[6] / by_seventh[0] == pytest.approx(ratio, rel=0.12)
    assert len(failed) == pytest.approx(80 * (8760 / 350) ** 1.5, rel=0.03)


def test_a_settled_run_opens_with_vessels_and_aged_units_and_keeps_its_calls():
    terminal = study({"maintenance.effect": "kijima2", "timeline.calls_per_year": 650})
    new, settled = (quaysim.timeline(terminal, years=0.05, settled=flag) for flag in (False, True))
    assert new.calls["arrival"].equals(settled.calls["arrival"])
    assert new.shifts["containers_waiting"][0] == 0 < settled.shifts["containers_waiting"][0]
    ages = settled.outages.query("event == 'start'")["time"]
    assert len(ages) == 32
    assert ages.between(0.8 * 8760, 8760).all()


def test_the_folder_gives_each_columns_unit_and_role_and_warns_of_the_false_season(cli, tmp_path):
    run = cli("timeline", "--years", 0.05, "--replications", 2, "--jobs", 1, "--out", "out")
    assert "learn that as a season" in run.err
    assert "95% interval" in run.out
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert "as a season" in summary["notes"][-1]
    low, high = summary["intervals"]["cost_per_year"]["total"]
    assert low < summary["cost_per_year"]["total"] < high
    columns = pd.read_csv(tmp_path / "out/dictionary.csv").set_index(["table", "column"])
    assert columns.notna().all(axis=None)
    assert list(pd.read_csv(tmp_path / "out/shifts.csv")) == list(columns.loc["shifts"].index)
    asked = [("shifts", "wind"), ("calls", "qc_down"), ("calls", "berth"), ("windows", "moves")]
    assert columns.loc[asked, "role"].tolist() == [
        "cause",
        "known in advance",
        "outcome",
        "outcome",
    ]
    cli("simulate", "--windows", 5, "--out", "w.csv")
    about = json.loads((tmp_path / "w.csv.json").read_text())
    assert (about["roles"]["moves"], about["units"]["moves"]) == ("outcome", "containers")


def test_a_timeline_holds_a_factor_in_a_state_or_says_that_it_does_not_use_it():
    slow = {"prior": {"up": 0.9, "down": 0.1}, "set": {"down": {"qc.moves_per_hour": 14}}}
    with_factor = study({"factor.system": slow})
    held = quaysim.timeline(with_factor, years=0.02, given={"system": "down"}).calls
    changed = quaysim.timeline(study({"qc.moves_per_hour": 14}), years=0.02).calls
    pd.testing.assert_frame_equal(held, changed)
    with pytest.warns(quaysim.InputWarning, match="factor system: not used"):
        quaysim.timeline(with_factor, years=0.02)
